"""Which episodes a comparison consists of, and playing those that are still to play."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rapa_bench.measures.records import COLUMNS, MINIMAX_REGRET, Record
from rapa_bench.running.episodes import batches, run_episodes
from rapa_bench.running.progress import progress_bar
from rapa_bench.running.workers import Workers
from rapa_bench.setup.agent_specs import AgentSpec
from rapa_bench.setup.fingerprints import Identity
from rapa_bench.setup.problem import Problem
from rapa_bench.setup.seeds import evaluation_seed
from rapa_env.basics.arrays import Array

Place = tuple[int, ...]
"""The numbers of an episode's problem, instance and contestant."""
Job = tuple[int, int, list[int]]
"""A problem, a contestant, and the instances that it plays in one batch."""


@dataclass(frozen=True)
class Schedule:
    """Every contestant plays `instances` episodes of every problem."""

    problems: list[Problem]
    contestants: list[AgentSpec]
    instances: int
    seed: int

    def describe(self) -> dict[str, Any]:
        """Return all that decides the results, as JSON values."""
        return {
            "agents": {each.label: each.describe() for each in self.contestants},
            "problems": {f"n={each.n_nodes} T={each.horizon}": each.describe() for each in self.problems},
            "instances": self.instances,
            "seed": self.seed,
        }

    def identities(self) -> dict[str, Identity]:
        """Return the identity of each agent and problem, under the names that `names` gives."""
        agents = {f"agent {each.label}": each.identity() for each in self.contestants}
        return agents | {
            f"attacker at n={each.n_nodes} T={each.horizon}": each.identity() for each in self.problems
        }

    def names(self, record: Record) -> tuple[str, str]:
        agent, n_nodes, horizon, _ = record.key
        return f"agent {agent}", f"attacker at n={n_nodes} T={horizon}"

    def place(self, record: Record) -> Place | None:
        """Return where a record belongs, or None if it is of another run."""
        agent, n_nodes, horizon, instance = record.key
        sizes = [(problem.n_nodes, problem.horizon) for problem in self.problems]
        labels = [contestant.label for contestant in self.contestants]
        if agent not in labels or (n_nodes, horizon) not in sizes or not 0 <= instance < self.instances:
            return None
        return sizes.index((n_nodes, horizon)), instance, labels.index(agent)

    @property
    def columns(self) -> tuple[str, ...]:
        return (*COLUMNS, MINIMAX_REGRET) if any(each.task.is_adaptive for each in self.problems) else COLUMNS

    def play(self, job: Job) -> list[Record]:
        at, who, instances = job
        seeds = {instance: evaluation_seed(self.seed, instance) for instance in instances}
        return run_episodes(self.problems[at], self.contestants[who], seeds)

    def _jobs(self, records: Array) -> Iterator[Job]:
        """Go through the instances in blocks, so that an interrupted run has the same for all agents."""
        for at, problem in enumerate(self.problems):
            for block in batches(range(self.instances), problem, *self.contestants):
                jobs = []
                for who, contestant in enumerate(self.contestants):
                    missing = [instance for instance in block if records[at, instance, who] is None]
                    jobs += [(at, who, list(each)) for each in batches(missing, problem, contestant)]
                yield from sorted(jobs, key=lambda job: job[2][0])

    def complete(
        self,
        saved: list[Record],
        workers: Workers,
        show: bool,
        save: Callable[[list[Record]], None] | None = None,
    ) -> list[Record]:
        """Return all records in order. Those not `saved` are played, and given to `save`."""
        records = np.full((len(self.problems), self.instances, len(self.contestants)), None, object)
        for record in saved:
            records[self.place(record)] = record
        with (
            progress_bar("Episodes", records.size, len(saved), show=show) as advance,
            contextlib.closing(workers.map(self.play, self._jobs(records))) as stream,
        ):
            for played in stream:
                if save:
                    save(played)
                at, _, who = self.place(played[0]) or (0, 0, 0)
                for record in played:
                    records[at, record.row["instance"], who] = record
                advance(len(played))
        return records.ravel().tolist()
