"""Names and coordinates that a recording system writes when it does not know the place."""

import re
from collections.abc import Container, Iterable

import numpy as np

from rapa_env.basics.arrays import Bools, Floats
from rapa_io.tables.names import MISSING, name_key, tidy

_WHAT = r"(location|address|place|area|district|site|name|data|value)"
PLACEHOLDER_NAME = re.compile(
    rf"""(?ix)
    [-?.*_/\s]+                                    # only punctuation
    | [(<\[{{\#]? \s* (
        null | nil | n/a | n\.a\. | unk | tbd | blank | empty | missing | undefined | unspecified | unassigned
        | undetermined | unavailable | withheld | redacted | suppressed | ref! | value!
        | ({_WHAT}\s)? unknown (\s{_WHAT})?
        | no \s (fixed\s)? {_WHAT}
        | ({_WHAT}\s)? not \s (available|applicable|given|known|provided|recorded|reported|specified|stated)
        | desconocid[oa] | sin\sdatos? | inconnue? | unbekannt | sconosciut[oa] | desconhecid[oa] | onbekend
    ) \s* [)>\]}}]?
    | [(<\[] (none|na|nan) [)>\]]                  # bare, these are the names of real places too
    """
)
_NINES = ["9" * digits for digits in range(1, 10)]
SENTINELS = np.unique(
    [0, 1, *map(float, _NINES), *(float(f"{whole}.{part}") for whole in _NINES[1:4] for part in _NINES)]
)
"""0, 1, and numbers that are all nines, such as 99, 9999 and 999.99."""
SMALL_PLANE = 1e4
"""Among coordinates up to this size, (0, 0) is a place like any other. In a national grid it is not."""
SAMPLE_ROWS = 10_000


class MissingMarks:
    """The texts that stand for no value. Test a tidy text with `in`.

    With the default marks, a name such as "Unknown", "No Location" or "(null)" is one too. The name of a node
    that another file lists never is.
    """

    def __init__(self, marks: Iterable[str], known_nodes: Container[str]) -> None:
        self._marks = {tidy(mark) for mark in ([marks] if isinstance(marks, str) else marks)}
        self._is_default = self._marks == set(MISSING)
        self._known_nodes = known_nodes

    def __contains__(self, text: object) -> bool:
        text = str(text)
        if not text:
            return True
        is_marked = text in self._marks or (self._is_default and bool(PLACEHOLDER_NAME.fullmatch(text)))
        return is_marked and name_key(text) not in self._known_nodes


def placeholder_points(points: Floats, sites: Floats | None, is_geographic: bool) -> Bools:
    """Mark the points such as (0, 0), (−1, −1) and (−999, −999), unless a listed site stands there.

    A sentinel in one coordinate is enough if it lies well outside the range of the other points. Within
    that range, both coordinates must be sentinels, in a log whose other points are not whole numbers.
    """
    is_marked = np.zeros(len(points), bool)
    others = ordinary_points(points)
    middle = np.median(others if len(others) else points, axis=0)
    if not is_geographic and np.abs(middle).max() <= SMALL_PLANE:
        return is_marked

    suspects = np.flatnonzero(_is_sentinel(points).any(axis=1))
    suspected = points[suspects]
    is_sentinel = _is_sentinel(suspected)
    is_placeholder = ~suspected.any(axis=1)
    if len(others):
        low, high = np.quantile(others, [0.01, 0.99], axis=0)
        margin = np.maximum(high - low, 1.0)
        is_outside = (suspected < low - margin) | (suspected > high + margin)
        is_placeholder |= (is_sentinel & is_outside).any(axis=1)
        if (others % 1).any(axis=1).mean() > 0.5:
            is_placeholder |= is_sentinel.all(axis=1)
    if sites is not None:
        for site in sites[_is_sentinel(sites).any(axis=1)]:
            is_placeholder &= (suspected != site).any(axis=1)
    is_marked[suspects] = is_placeholder
    return is_marked


def ordinary_points(points: Floats) -> Floats:
    """Return a sample of the points that have no sentinel among their coordinates."""
    sample = points[:: 1 + len(points) // SAMPLE_ROWS]
    return sample[~_is_sentinel(sample).any(axis=1)]


def _is_sentinel(values: Floats) -> Bools:
    """Mark the numbers that are 0, 1, or all nines, with either sign."""
    sizes = np.abs(values)
    return SENTINELS.take(SENTINELS.searchsorted(sizes), mode="clip") == sizes
