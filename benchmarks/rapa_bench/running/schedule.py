"""Which episodes a comparison consists of, and playing those that are still to play."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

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


class Position(NamedTuple):
    """The indices of an episode in a schedule."""

    problem: int
    instance: int
    agent: int


class Job(NamedTuple):
    """The indices of a problem and an agent, and the instances that the agent plays in one batch."""

    problem: int
    agent: int
    instances: list[int]


@dataclass(frozen=True)
class Schedule:
    """Every agent plays `instances` episodes of every problem."""

    problems: list[Problem]
    agents: list[AgentSpec]
    instances: int
    seed: int

    def describe(self) -> dict[str, Any]:
        """Return all that decides the results, as JSON values."""
        return {
            "agents": {each.label: each.describe() for each in self.agents},
            "problems": {f"n={each.n_nodes} T={each.horizon}": each.describe() for each in self.problems},
            "instances": self.instances,
            "seed": self.seed,
        }

    def identities(self) -> dict[str, Identity]:
        """Return the identity of each agent and problem, under the keys that `identity_names` returns."""
        agents = {f"agent {each.label}": each.identity() for each in self.agents}
        return agents | {
            f"attacker at n={each.n_nodes} T={each.horizon}": each.identity() for each in self.problems
        }

    def identity_names(self, record: Record) -> tuple[str, str]:
        """Return the keys in `identities` of a record's agent and attacker."""
        agent, n_nodes, horizon, _ = record.key
        return f"agent {agent}", f"attacker at n={n_nodes} T={horizon}"

    def position(self, record: Record) -> Position | None:
        """Return where a record belongs, or None if it is of another run."""
        agent, n_nodes, horizon, instance = record.key
        sizes = [(problem.n_nodes, problem.horizon) for problem in self.problems]
        labels = [spec.label for spec in self.agents]
        if agent not in labels or (n_nodes, horizon) not in sizes or not 0 <= instance < self.instances:
            return None
        return Position(problem=sizes.index((n_nodes, horizon)), instance=instance, agent=labels.index(agent))

    @property
    def columns(self) -> tuple[str, ...]:
        return (*COLUMNS, MINIMAX_REGRET) if any(each.task.is_adaptive for each in self.problems) else COLUMNS

    def play(self, job: Job) -> list[Record]:
        seeds = {instance: evaluation_seed(self.seed, instance) for instance in job.instances}
        return run_episodes(self.problems[job.problem], self.agents[job.agent], seeds)

    def _jobs(self, records: Array) -> Iterator[Job]:
        """Yield jobs for the missing episodes, block by block, so that all agents advance together."""
        for problem_index, problem in enumerate(self.problems):
            for block in batches(range(self.instances), problem, *self.agents):
                jobs = []
                for agent_index, spec in enumerate(self.agents):
                    missing = [each for each in block if records[problem_index, each, agent_index] is None]
                    for batch in batches(missing, problem, spec):
                        jobs.append(Job(problem=problem_index, agent=agent_index, instances=list(batch)))
                yield from sorted(jobs, key=lambda job: job.instances[0])

    def complete(
        self,
        saved: list[Record],
        workers: Workers,
        show: bool,
        save: Callable[[list[Record]], None] | None = None,
    ) -> list[Record]:
        """Return all records in order. Those not `saved` are played, and given to `save`."""
        records = np.full((len(self.problems), self.instances, len(self.agents)), None, object)
        for record in saved:
            records[self.position(record)] = record
        with (
            progress_bar("Episodes", records.size, len(saved), show=show) as advance,
            contextlib.closing(workers.map(self.play, self._jobs(records))) as stream,
        ):
            for played in stream:
                if save:
                    save(played)
                first = self.position(played[0])
                assert first
                for record in played:
                    records[first.problem, record.row["instance"], first.agent] = record
                advance(len(played))
        return records.ravel().tolist()
