"""Playing a policy by its own random draws, which an episode's seed decides."""

import contextlib
import random
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from rapa_agents.agent import Agent
from rapa_agents.binding import Binding
from rapa_env.basics.arrays import Array


class StochasticPolicy:
    """Asks an agent for `deterministic=False`, whatever it is itself asked for."""

    def __init__(self, agent: Agent, env: Any) -> None:
        self.agent = agent
        self._binding = Binding(env)
        self.knows = getattr(agent, "knows", "history")

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        snapshots = self._binding.snapshots("history", batched=True)
        keys = [key for each in snapshots for key in each.keys.tolist()]
        slots = [slot for each in snapshots for slot in each.slots.tolist()]
        seed = int(np.random.SeedSequence(keys + slots).generate_state(1)[0])
        with _seeded(seed):
            model: Any = getattr(self.agent, "model", self.agent)
            if getattr(model, "use_sde", False):  # its noise is drawn ahead of the action
                getattr(model.policy, "actor", model.policy).reset_noise(len(keys))
            return self.agent.predict(
                observation, state=state, episode_start=episode_start, deterministic=False
            )


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators that policies draw from, and put them back afterwards."""
    with contextlib.ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        yield
