"""Playing a schedule into a folder, from wherever an earlier run stopped."""

import functools
from pathlib import Path
from typing import Any

from rapa_bench.measures.records import Record
from rapa_bench.running.episodes import EpisodeError
from rapa_bench.running.schedule import Schedule
from rapa_bench.running.workers import Workers
from rapa_bench.storage import journal
from rapa_env.basics.wording import listed

ERROR_FILE = "error.txt"


def forget_mended(settings: dict[str, Any], notes: list[str], folder: Path, old: dict[str, Any]) -> bool:
    """After an error an agent's code may be mended. Its episodes are then played again, and no others."""
    agents, then = settings["agents"], old.get("agents", {})
    digests = {label: agent.get("sha256") for label, agent in agents.items() if label in then}
    edited = [label for label, digest in digests.items() if then[label].get("sha256") != digest]
    mended = old | {"agents": then | {label: then[label] | {"sha256": digests[label]} for label in edited}}
    if not (edited and mended == settings and (folder / ERROR_FILE).exists()):
        return False
    journal.write_records(
        folder, [each for each in journal.read_records(folder) if each.row["agent"] not in edited]
    )
    notes.append(f"The code of {listed(edited)} changed after an error, so its episodes were played again.")
    return True


def saved_records(schedule: Schedule, folder: Path) -> list[Record]:
    """Return the episodes that need not be played again."""
    records = journal.read_records(folder)
    if stray := next((each for each in records if schedule.place(each) is None), None):
        raise ValueError(
            f"{folder} holds an episode of another run: {stray.key}. Remove it, or use --overwrite."
        )
    return records


def finish(
    schedule: Schedule, saved: list[Record], folder: Path, workers: Workers, show: bool
) -> list[Record]:
    """Play the other episodes, saving each as it ends. An error's traceback is saved too."""
    journal.write_records(folder, saved)  # drops a line that was cut short
    try:
        records = schedule.complete(saved, workers, show, functools.partial(journal.append_record, folder))
    except EpisodeError as error:
        (folder / ERROR_FILE).write_text(f"{error}\n\n{error.details}", encoding="utf-8")
        error.message += (
            f"\nFinished episodes are kept in {folder}, and the traceback is in {ERROR_FILE} there."
        )
        raise
    (folder / ERROR_FILE).unlink(missing_ok=True)
    journal.write_records(folder, records)
    return records
