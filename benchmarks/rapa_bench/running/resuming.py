"""Playing a schedule into a folder, from wherever an earlier run stopped."""

import collections
import copy
import math
from pathlib import Path
from typing import Any

import numpy as np

from rapa_bench.measures.records import MEASURES, Record
from rapa_bench.measures.regret import has_whole_curve
from rapa_bench.running.episodes import EpisodeError
from rapa_bench.running.schedule import Job, Schedule
from rapa_bench.running.workers import Workers
from rapa_bench.storage import journal
from rapa_bench.storage.folders import check_same, versions
from rapa_env.basics.wording import listed

ERROR_FILE = "error.txt"
SAMPLE = 4
"""How many of an agent's episodes are replayed, to check a folder that holds no identities."""


def drop_stale(
    schedule: Schedule, record: dict[str, Any], notes: list[str], folder: Path, stored: dict[str, Any]
) -> dict[str, Any]:
    """Set aside the saved episodes that are not known to come out the same now, and add a note on them.

    `stored` is the folder's `settings.json`, and `record` is what this run would write there.
    Return `stored` as it should be compared with `record`.
    """
    if stored["kind"] == record["kind"] and (folder / ERROR_FILE).exists():
        stored = _allow_fixed_agents(stored, record)
    check_same(folder, stored, record)
    saved = saved_records(schedule, folder)
    changed = _changed(stored, record) if "identities" in stored else _not_reproduced(schedule, saved, stored)

    def is_stale(each: Record) -> bool:
        return not changed.isdisjoint(schedule.identity_names(each))

    if stale := list(filter(is_stale, saved)):
        journal.set_aside(folder, stale)
        journal.write_records(folder, [each for each in saved if not is_stale(each)])
        notes.append(
            f"The episodes of {listed(list(dict.fromkeys(each.row['agent'] for each in stale)))} were played "
            "again, as the code or data behind them is not known to be the same. The earlier rows are in "
            f"{journal.REPLACED_FILE}."
        )
    return stored


def _allow_fixed_agents(stored: dict[str, Any], record: dict[str, Any]) -> dict[str, Any]:
    """Return `stored` with today's digests of agents' code, so that a run can go on after a fix."""
    updated = copy.deepcopy(stored)
    for label, agent in updated["settings"].get("agents", {}).items():
        digest = record["settings"]["agents"].get(label, agent).get("sha256")
        if agent.get("sha256") != digest:
            agent["sha256"] = digest
            updated.setdefault("identities", {})[f"agent {label}"] = {"definition": None, "behaviour": None}
    return updated


def _changed(stored: dict[str, Any], record: dict[str, Any]) -> set[str]:
    """Return the agents and attackers whose behaviour may differ from that in the stored run."""
    then = stored.get("versions", {})
    now = versions()
    is_upgraded = any(then[package] != now[package] for package in then.keys() & now.keys())
    return {
        name
        for name, identity in record["identities"].items()
        if is_upgraded or identity["behaviour"] is None or stored["identities"].get(name) != identity
    }


def _not_reproduced(schedule: Schedule, saved: list[Record], stored: dict[str, Any]) -> set[str]:
    """Return the agents whose episodes a replayed sample does not confirm. 1.0.0 stored no identities."""
    groups = collections.defaultdict(list)
    for record in saved:
        groups[schedule.identity_names(record)].append(record)

    def repeats(record: Record) -> bool:
        position = schedule.position(record)
        assert position
        job = Job(problem=position.problem, agent=position.agent, instances=[position.instance])
        (again,) = schedule.play(job)
        then = [record.row[name] for name in MEASURES]
        now = [again.row[name] for name in MEASURES]
        return record.row.keys() == again.row.keys() and np.allclose(
            then, now, rtol=1e-9, atol=1e-9, equal_nan=True
        )

    is_released = stored.get("versions", {}).get("rapa-env") == "1.0.0"
    unconfirmed = set()
    for (agent, _), records in groups.items():
        sample = records[:: math.ceil(len(records) / SAMPLE)]
        if not (is_released and all(map(repeats, sample))):
            unconfirmed.add(agent)
    return unconfirmed


def saved_records(schedule: Schedule, folder: Path) -> list[Record]:
    """Return the episodes that need not be played again."""
    records = journal.read_records(folder)
    if stray := next((each for each in records if schedule.position(each) is None), None):
        raise ValueError(
            f"{folder} holds an episode of another run: {stray.key}. Remove it, or use --overwrite."
        )
    return list(filter(has_whole_curve, records))


def finish(
    schedule: Schedule, saved: list[Record], folder: Path, workers: Workers, show: bool
) -> list[Record]:
    """Play the other episodes, saving each as it ends. An error's traceback is saved too."""
    journal.write_records(folder, saved, schedule.columns)  # drops a line that was cut short
    try:
        with journal.appending(folder, schedule.columns) as append:
            records = schedule.complete(saved, workers, show, append)
    except EpisodeError as error:
        (folder / ERROR_FILE).write_text(f"{error}\n\n{error.details}", encoding="utf-8")
        error.message += (
            f"\nFinished episodes are kept in {folder}, and the traceback is in {ERROR_FILE} there."
        )
        raise
    (folder / ERROR_FILE).unlink(missing_ok=True)
    journal.write_records(folder, records)
    return records
