"""Playing a schedule into a folder, from wherever an earlier run stopped."""

import collections
import copy
from pathlib import Path
from typing import Any

import numpy as np

from rapa_bench.measures.records import MEASURES, Record
from rapa_bench.measures.regret import has_whole_curve
from rapa_bench.running.episodes import EpisodeError
from rapa_bench.running.schedule import Schedule
from rapa_bench.running.workers import Workers
from rapa_bench.storage import journal
from rapa_bench.storage.folders import check_same, versions
from rapa_env.basics.wording import listed

ERROR_FILE = "error.txt"
SAMPLE = 4


def drop_stale(
    schedule: Schedule, record: dict[str, Any], notes: list[str], folder: Path, stored: dict[str, Any]
) -> dict[str, Any]:
    """Set aside the episodes that are not known to come out the same now. `claim` describes the rest."""
    if stored["kind"] == record["kind"] and (folder / ERROR_FILE).exists():
        stored = _with_mended(stored, record)
    check_same(folder, stored, record)
    saved = saved_records(schedule, folder)
    changed = _changed(stored, record) if "identities" in stored else _disproved(schedule, saved, stored)

    def is_stale(each: Record) -> bool:
        return not changed.isdisjoint(schedule.names(each))

    if stale := list(filter(is_stale, saved)):
        journal.set_aside(folder, stale)
        journal.write_records(folder, [each for each in saved if not is_stale(each)])
        notes.append(
            f"The episodes of {listed(list(dict.fromkeys(each.row['agent'] for each in stale)))} were played "
            "again, as the code or data behind them is not known to be the same. The earlier rows are in "
            f"{journal.REPLACED_FILE}."
        )
    return stored


def _with_mended(stored: dict[str, Any], record: dict[str, Any]) -> dict[str, Any]:
    """After an error an agent's code may be mended. That is then no other setting, only other behaviour."""
    mended = copy.deepcopy(stored)
    for label, agent in mended["settings"].get("agents", {}).items():
        digest = record["settings"]["agents"].get(label, agent).get("sha256")
        if agent.get("sha256") != digest:
            agent["sha256"] = digest
            mended.setdefault("identities", {})[f"agent {label}"] = {"definition": None, "behaviour": None}
    return mended


def _changed(stored: dict[str, Any], record: dict[str, Any]) -> set[str]:
    then = stored.get("versions", {})
    now = versions()
    is_upgraded = any(then[package] != now[package] for package in then.keys() & now.keys())
    return {
        name
        for name, identity in record["identities"].items()
        if is_upgraded or identity["behaviour"] is None or stored["identities"].get(name) != identity
    }


def _disproved(schedule: Schedule, saved: list[Record], stored: dict[str, Any]) -> set[str]:
    """Release 1.0.0 stored no identities. An agent's episodes count if a sample plays to the same numbers."""
    groups = collections.defaultdict(list)
    for record in saved:
        groups[schedule.names(record)].append(record)

    def repeats(record: Record) -> bool:
        at, instance, who = schedule.place(record) or (0, 0, 0)
        (again,) = schedule.play((at, who, [instance]))
        then, now = ([each.row[name] for name in MEASURES] for each in (record, again))
        return record.row.keys() == again.row.keys() and np.allclose(then, now, 1e-9, 1e-9, equal_nan=True)

    is_released = stored.get("versions", {}).get("rapa-env") == "1.0.0"
    return {
        agent
        for (agent, _), records in groups.items()
        if not (is_released and all(map(repeats, records[:: -(-len(records) // SAMPLE)])))
    }


def saved_records(schedule: Schedule, folder: Path) -> list[Record]:
    """Return the episodes that need not be played again."""
    records = journal.read_records(folder)
    if stray := next((each for each in records if schedule.place(each) is None), None):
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
