"""The dates that a plan is for, and those that it is made from."""

import contextlib
from datetime import datetime, timedelta

import numpy as np

from rapa_bench.planning.report.words import details_of, slot_word
from rapa_bench.planning.scene import Scene
from rapa_io.times.slots import Slots


def period_line(scene: Scene) -> str:
    """Say which slot and shift the plan is for, and what period its log covers."""
    log = scene.places.log
    details = details_of(scene)
    if log is None or details is None:
        return "For the next period. No log was given, so the plan has no dates."

    shift = f", only {details.shift_name}" if details.shift_name else ""
    if np.issubdtype(log.starts.dtype, np.datetime64):
        planned = _next_slot(Slots.named(details.slot_name), log.starts[-1], slot_word(scene))
        logged = f"{_logged_day(details.first_time)} to {_logged_day(details.last_time)}"
    else:
        planned = f"the period after the one that begins at {log.starts[-1]:.12g}"
        logged = f"{details.first_time} to {details.last_time}"
    return f"For {planned}{shift}. Based on the log from {logged}."


def _next_slot(slots: Slots, last_start: np.datetime64, word: str) -> str:
    """Name the slot after the one that begins at `last_start`."""
    last_index = slots.index(np.array([last_start], "M8[s]").astype(float))
    start, end = slots.starts(last_index + np.array([1, 2])).tolist()
    if not isinstance(end, datetime):  # Python's dates end with the year 9999
        return f"the next {word}"
    if word == "year":
        return f"the year {start.year}"
    if word == "month":
        return f"{start:%B %Y}"
    if word == "day":
        return f"{start:%A} {_day(start)}"
    if slots.unit == "hour":
        return f"the {word} from {start:%H:%M} on {start:%A} {_day(start)}"
    return f"the {word} from {_day(start)} to {_day(end - timedelta(days=1))}"


def _logged_day(moment: str) -> str:
    with contextlib.suppress(ValueError):
        return _day(datetime.fromisoformat(moment))
    return moment


def _day(moment: datetime) -> str:
    return f"{moment.day} {moment:%B %Y}"
