"""Signs that a log misleads, though every row can be read. Each gets a warning, and no row is dropped."""

import numpy as np

from rapa_env.basics.arrays import Array, Bools, Floats, Ints
from rapa_env.basics.wording import counted
from rapa_io.files.origin import Origin
from rapa_io.options import option
from rapa_io.times.formats import DAY
from rapa_io.times.shifts import HOUR
from rapa_io.times.slots import Slots

SAMPLE_ROWS = 200_000
"""A larger log is checked on every n-th row."""
NAMED = 3
"""The most cases that one warning names."""
MISSED_ROWS = 15
"""A silence counts only if this many rows were expected in it. By chance, 1 in 3 million is so quiet."""
RECURRING = 5
"""What happens more often than this, as nights and weekends do, is the log's pattern and no fault."""

# A pile has at least this many rows, this share of the log, and this many times a usual busy point's rows.
PILE_ROWS = 10
PILE_SHARE = 0.02
PILE_FACTOR = 5
FEWEST_POINTS = 20
"""With fewer distinct points, they are the positions of sites, and rows are meant to share them."""
MIDNIGHT_FACTOR = 2
"""A pile at 00:00 has this many times the mean of the rows at 23:00 and at 01:00, as people round times."""

GAP_FACTOR = 3
"""A gap in the feed is this many times as long as the usual long gap, ..."""
EMPTY_SLOT_FACTOR = 1.8
"""... or this many times, if it leaves a slot empty. One missing month makes a step of 59 days against 31."""

ACTIVE_SLOTS = 3
SILENCE_FACTOR = 3
"""A place has stopped if it was active in ACTIVE_SLOTS, and then silent this many times its longest pause."""


def _sample(rows: Array) -> Array:
    return rows[:: 1 + len(rows) // SAMPLE_ROWS]


def warn_of_piles(source: Origin, points: Floats) -> None:
    """Warn of exact points with far more rows than any usual one, as a geocoder's default has."""
    distinct, counts = np.unique(_sample(points) @ [1, 1j], return_counts=True)
    if len(distinct) < FEWEST_POINTS:
        return
    order = np.argsort(-counts, kind="stable")
    least = max(PILE_ROWS, PILE_SHARE * counts.sum(), PILE_FACTOR * counts[order[RECURRING]])
    for point in distinct[order[counts[order] >= least]]:
        n_rows = np.count_nonzero((points == (point.real, point.imag)).all(axis=1))
        source.warn(
            f"{n_rows:,} of {counted(len(points), 'row')} lie on the one exact point ({point.real:.10g}, "
            f"{point.imag:.10g}). Systems often give such a default to places that they do not know. If that "
            f"is so here, leave those rows out with {option('where')}, by one of their coordinates."
        )


def warn_of_midnight_pile(source: Origin, times: Floats, in_shift: Bools) -> None:
    """Warn if a shift has many rows at exactly 00:00, which is far busier than the full hours beside it."""
    clocks = times % DAY
    n_piled = np.count_nonzero(in_shift & (clocks == 0))
    n_rows = np.count_nonzero(in_shift)
    if n_piled < max(PILE_ROWS, PILE_SHARE * n_rows):
        return
    usual = np.count_nonzero(np.isin(clocks, (HOUR, DAY - HOUR))) / 2
    if np.count_nonzero(clocks == 0) >= MIDNIGHT_FACTOR * usual:
        source.warn(
            f"{n_piled:,} of the shift's {counted(int(n_rows), 'row')} are at exactly 00:00, which systems "
            "often write for a time that they do not know. If that is so here, leave those rows out with "
            f"{option('where')}, or keep midnight out of {option('hours')}."
        )


def warn_of_gaps(source: Origin, times: Floats, since: float, until: float, slots: Slots) -> None:
    """Warn of long stretches with no row at all, up to the ends of a period that the user gave."""
    sample = _sample(times)
    moments = np.unique(np.append(sample, [end for end in (since, until) if np.isfinite(end)]))
    gaps = np.diff(moments)
    if len(gaps) < 3:
        return
    longest_first = np.argsort(-gaps, kind="stable")
    n_candidates = min(RECURRING, len(gaps) // 2)
    usual = gaps[longest_first[n_candidates]]
    slot_length = _slot_length(slots, moments[0])

    found = []
    for at in np.sort(longest_first[:n_candidates]):
        first_slot, last_slot = slots.index(moments[at : at + 2])
        factor = EMPTY_SLOT_FACTOR if last_slot - first_slot > 1 else GAP_FACTOR
        is_long = gaps[at] >= max(factor * usual, slot_length / 2)
        if is_long and _rows_beside(sample, moments[at], moments[at + 1]) >= MISSED_ROWS:
            found.append(f"between {slots.show(moments[at])} and {slots.show(moments[at + 1])}")
    if found:
        source.warn(
            f"there is a gap with no row {', and '.join(found)}. It counts as a time without incidents. If "
            f"the feed was down or a file is missing, add the data, or keep to a complete period with "
            f"{option('since')} and {option('until')}."
        )


def _rows_beside(times: Floats, start: float, end: float) -> int:
    """Return the rows in a stretch as long as this one, just before it or just after, whichever has more."""
    length = end - start
    before = np.count_nonzero((times > start - length) & (times <= start))
    after = np.count_nonzero((times >= end) & (times < end + length))
    return int(max(before, after))


def _slot_length(slots: Slots, time: float) -> float:
    start, end = slots.starts(slots.index(np.array([time])) + np.arange(2))
    return float(np.asarray(end - start).astype(float))


def warn_of_silent_places(source: Origin, counts: Floats, names: tuple[str, ...], starts: Array) -> None:
    """Warn of places that had incidents regularly and then none, while the others went on.

    Args:
        source: The log.
        counts: slots × nodes.
        names: Of the nodes.
        starts: When each slot begins.
    """
    totals = counts.sum(axis=0)
    busy = np.flatnonzero(totals >= MISSED_ROWS)  # a few incidents do not show what is usual for a place
    totals = totals[busy]
    is_active = (counts > 0)[:, busy]
    last_active = len(counts) - 1 - is_active[::-1].argmax(axis=0)
    so_far = counts.sum(axis=1).cumsum()
    # Had it gone on, a place would have kept its share of the incidents.
    others_before = so_far[last_active] - totals
    expected = (
        totals * (so_far[-1] - so_far[last_active]) / np.where(others_before > 0, others_before, np.inf)
    )

    stopped = [
        node
        for node in np.argsort(-expected, kind="stable")[: np.count_nonzero(expected >= MISSED_ROWS)]
        if _has_stopped(np.flatnonzero(is_active[:, node]), len(counts))
    ]
    if not stopped:
        return
    cases = []
    for node in stopped[:NAMED]:
        silent_from = str(starts[last_active[node] + 1]).removesuffix("T00:00:00")
        cases.append(f"{names[busy[node]]!r} (none from {silent_from} on, after {totals[node]:,.12g})")
    more = f", and {counted(len(stopped) - NAMED, 'other place')}" if len(stopped) > NAMED else ""
    source.warn(
        f"incidents stop at {', '.join(cases)}{more}, while they go on elsewhere. Such a place counts as "
        "calm from then on. If it stopped reporting or was renamed, correct the log, or end it earlier "
        f"with {option('until')}."
    )


def _has_stopped(active_slots: Ints, n_slots: int) -> bool:
    if len(active_slots) < ACTIVE_SLOTS:
        return False
    return n_slots - 1 - active_slots[-1] >= SILENCE_FACTOR * np.diff(active_slots).max()
