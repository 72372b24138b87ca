"""Advice from an agent that reads observations, such as a trained policy. Only an environment makes those."""

from typing import Any

import numpy as np

from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.setup.problem import Problem
from rapa_env.basics.arrays import Array
from rapa_env.engine.spaces import checked_action


def action_after_replay(adviser: AgentSpec, problem: Problem, history: Array) -> Array:
    """Replay `history` in an environment in which nothing moves, and return the agent's next action."""
    # One more slot keeps the episode open for that action. It is never played.
    padded = np.pad(history, ((0, 1), (0, 0)))
    record = {"attacks": padded} if history.dtype == bool else {"incidents": padded}
    env: Any = adviser.with_own_observation(problem).replace(attacker=None, horizon=None, **record).make()
    observation, info = env.reset(seed=0)
    stay = env.unwrapped.to_action(info["allocation"])

    agent = adviser.make(env)
    state = None
    for slot in range(len(padded)):
        if slot > 0:
            observation = env.step(stay)[0]
        is_first = np.array([slot == 0])
        action, state = agent.predict(observation, state=state, episode_start=is_first, deterministic=True)
    return checked_action("action", action, stay.shape)
