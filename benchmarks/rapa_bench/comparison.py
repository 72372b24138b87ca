"""Comparing agents on the same instances and attacks."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rapa_agents.learned.loading import Trained
from rapa_bench import journal
from rapa_bench.contestants import AgentSpec, Contestant, line_up
from rapa_bench.episodes import EpisodeError, Record, run_episode, warm_up
from rapa_bench.folders import claim, default_folder
from rapa_bench.opponents import can_meet
from rapa_bench.problem import Problem
from rapa_bench.progress import progress_bar
from rapa_bench.regret import regret_note
from rapa_bench.results import Results
from rapa_bench.seeds import check_seed, evaluation_seed
from rapa_bench.workers import Workers
from rapa_env.arrays import listed, whole

DEFAULT_AGENTS = ("lookahead", "ppo", "un-mean", "kn-mean", "greedy", "oracle", "optimal", "hold", "random")
AGAINST_ADAPTIVE = ("lookahead", "ppo", "un-mean", "greedy", "oracle", "minimax", "hold", "random")
DEFAULT_INSTANCES = 50
ERROR_FILE = "error.txt"
OUTPUTS = (
    journal.EPISODES_FILE,
    journal.CURVES_FILE,
    "summary.csv",
    "report.html",
    "comparison.png",
    "regret.png",
    ERROR_FILE,
)


class Comparison:
    """Agents on the same instances and attacks.

    Args:
        agents: Names, each perhaps with options ("un-mean:alpha=0.1"), "module:factory" or factories;
            or a mapping from labels to these. By default the built-in agents that suit the problem.
        problems: One `Problem`, or several that differ in their nodes or horizon.
        instances: For each problem. By default 50, or 1 when all would be the same.
        seed: Decides the instances and attacks.
        options: For every agent that takes them, such as `{"alpha": 0.1}`.
    """

    def __init__(
        self,
        agents: Iterable[AgentSpec] | Mapping[str, AgentSpec] | None = None,
        problems: Problem | Sequence[Problem] | None = None,
        *,
        instances: int | None = None,
        seed: int = 0,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self._problems = [problems] if isinstance(problems, Problem) else list(problems or [Problem()])
        if len({(each.n_nodes, each.horizon) for each in self._problems}) < len(self._problems):
            raise ValueError("Two problems have the same nodes and horizon. Run them one after the other.")
        attackers = [problem.task.attacker for problem in self._problems]
        suited = AGAINST_ADAPTIVE if any(attacker.adaptive for attacker in attackers) else DEFAULT_AGENTS
        self._contestants = line_up(suited if agents is None else agents, options)
        for each, attacker in itertools.product(self._contestants, attackers):
            if not can_meet(each, attacker):
                raise ValueError(
                    f"{each.label} has no meaning against {type(attacker).__name__}, which adapts to the "
                    "defender and so has no true probabilities to tell. Leave it out; minimax is the "
                    "yardstick here."
                )
        is_one_episode = all(problem.is_one_episode for problem in self._problems)
        if instances is None:
            instances = 1 if is_one_episode else DEFAULT_INSTANCES
        notes = (note for each in self._problems for note in (*each.notes, regret_note(each.task)))
        self._notes = list(dict.fromkeys(notes))
        if is_one_episode and whole("instances", instances) > 1:
            self._notes.append("Every instance would replay the same log, so there is one.")
            instances = 1
        self._instances, self._seed = whole("instances", instances), check_seed(seed)
        self.settings: dict[str, Any] = {
            "agents": {each.label: each.describe() for each in self._contestants},
            "problems": {f"n={each.n_nodes} T={each.horizon}": each.describe() for each in self._problems},
            "instances": self._instances,
            "seed": self._seed,
        }

        for label, agent in self.settings["agents"].items():
            trained_on = [each["attacker"]["name"] for each in agent.get("training", {}).get("problems", [])]
            if "Replay" in trained_on and is_one_episode:
                self._notes.append(
                    f"{label} was trained on a log. If it was this one, leave out that part with --since."
                )

    @property
    def default_folder(self) -> Path:
        """The folder that `rapa bench` uses for these settings."""
        return default_folder("bench", self.settings)

    def run(
        self,
        out: str | Path | None = None,
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        overwrite: bool = False,
        progress: bool = False,
        command: str | None = None,
    ) -> Results:
        """Play all episodes. The results, times aside, do not depend on the workers.

        Args:
            out: A folder for the records and the report. Episodes are saved as they finish, and those
                that are there already are not played again. None writes nothing.
            jobs: The number of local processes.
            scheduler: The address of a Dask cluster, instead.
            overwrite: Replace what `out` holds from an earlier run.
            progress: Show a bar.
            command: Recorded in `settings.json` as the way to repeat the run.
        """
        workers = Workers(jobs, scheduler)
        # Bad options and policies that do not fit fail before anything is written.
        for contestant in self._contestants:
            warm_up(contestant)
            for problem in self._problems if isinstance(contestant.factory, Trained) else ():
                contestant.make(problem.make())
        if out is None:
            return Results(self.settings, self._notes, None, self._complete([], workers, None, progress))
        from rapa_bench.reporting.bench import write_report

        inputs = [path for problem in self._problems for path in problem.files]
        about = {"notes": self._notes, "command": command}
        with claim(
            out,
            "bench",
            self.settings,
            OUTPUTS,
            inputs=inputs,
            overwrite=overwrite,
            reconcile=self._replay_mended,
            **about,
        ) as folder:
            records = journal.read_records(folder)
            journal.write_records(folder, records)  # drops a line that was cut short
            reused = f"{len(records):,} episodes were in {folder} already; --overwrite plays them again."
            notes = [*self._notes, *[reused] * bool(records)]
            try:
                records = self._complete(records, workers, folder, progress)
            except EpisodeError as error:
                (folder / ERROR_FILE).write_text(f"{error}\n\n{error.details}", encoding="utf-8")
                error.message += (
                    f"\nFinished episodes are kept in {folder}, and the traceback is in {ERROR_FILE} there."
                )
                raise
            (folder / ERROR_FILE).unlink(missing_ok=True)
            journal.write_records(folder, records)
            results = Results(self.settings, notes, folder, records)
            write_report(results, folder)
        return results

    def _replay_mended(self, folder: Path, old: dict[str, Any]) -> bool:
        """After an error an agent's code may be mended. Its episodes are then played again, and no others."""
        agents, then = self.settings["agents"], old.get("agents", {})
        edited = [
            label
            for label in agents
            if label in then and then[label].get("sha256") != agents[label].get("sha256")
        ]
        mended = old | {
            "agents": then
            | {label: then[label] | {"sha256": agents[label].get("sha256")} for label in edited}
        }
        if not (edited and mended == self.settings and (folder / ERROR_FILE).exists()):
            return False
        journal.write_records(
            folder, [each for each in journal.read_records(folder) if each.row["agent"] not in edited]
        )
        self._notes.append(
            f"The code of {listed(edited)} changed after an error, so its episodes were played again."
        )
        return True

    def _complete(
        self, saved: list[Record], workers: Workers, folder: Path | None, show: bool
    ) -> list[Record]:
        """Return the records in the order of problem, instance and agent, playing those not `saved`."""
        shape = (len(self._problems), self._instances, len(self._contestants))
        records = np.full(shape, None, object)
        sizes = [(problem.n_nodes, problem.horizon) for problem in self._problems]
        labels = [contestant.label for contestant in self._contestants]

        def keep(record: Record) -> None:
            agent, n_nodes, horizon, instance = record.key
            if agent not in labels or (n_nodes, horizon) not in sizes or not 0 <= instance < self._instances:
                raise ValueError(
                    f"{folder} holds an episode of another run: {record.key}. Remove it, or use --overwrite."
                )
            records[sizes.index((n_nodes, horizon)), instance, labels.index(agent)] = record

        for record in saved:
            keep(record)
        missing = (place for place, record in np.ndenumerate(records) if record is None)
        play = functools.partial(_play, self._problems, self._contestants, self._seed)
        with (
            progress_bar("Episodes", records.size, len(saved), show=show) as advance,
            contextlib.closing(workers.map(play, missing)) as stream,
        ):
            for record in stream:
                if folder:
                    journal.append_record(folder, record)
                keep(record)
                advance(1)
        return records.ravel().tolist()


def _play(
    problems: list[Problem], contestants: list[Contestant], seed: int, place: tuple[int, ...]
) -> Record:
    at, instance, who = place
    return run_episode(problems[at], contestants[who], instance, evaluation_seed(seed, instance))
