"""The rows of a node table that are no nodes: units, remarks and totals. A doubtful row is a node."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from rapa_env.basics.arrays import Bools, Floats
from rapa_io.tables.names import MISSING, TOTAL, column_key

UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[%$€£¥°#]|in .+|units?|text|string|str|int(eger)?|float|number|count|percent"
    r"|deg(rees)?|k?m|ft|kg|eur|usd|gbp"
)
MARKED_REMARK = re.compile(r"#(?!\d)|\W+$")
WORDED_REMARK = re.compile(
    r"(?i)\*|(sources?|notes?|remarks?|comments?|quelle|stand|author|date)\s*:|notes?$|©"
    r"|(exported|generated|created|printed|updated|last updated|as of|copyright|end of)\b"
)
SENTENCE_WORDS = 5
TOTAL_OF_GROUP = re.compile(
    r"(?i).+\b(sub-?)?totals?\W*|(sub-? ?total|grand total|(totals?|sum) (of|for))\b.+|overall|all"
    r"|total\s*\(.*\)"
    r"|(all|total|total\W+all) (sites|nodes|locations|places|stations|depots|regions|areas|districts)\W*"
)
"""Such as "North total" or "All sites", which hardly any site is called."""
HINT_AT_TOTAL = re.compile(r"(?i)total|\b(sum|summe|gesamt|all|overall)\b")
"""Such as "Total North", but also "All Saints"."""
SUM_TOLERANCE = 1e-3
STALE_SUM = 0.8
"""A total that is out of date is still this share of the sum."""


def is_units_row(name: str, values: Sequence[str], titles: Collection[str]) -> bool:
    """Whether a first row without numbers gives units or further `titles`, and not a site with bad values."""
    words = [value for value in values if value not in ("", *MISSING)]
    if not words:
        return False
    if name in ("", "-"):
        return True
    are_labels = [bool(UNIT.fullmatch(text)) or column_key(text) in titles for text in (name, *words)]
    return are_labels[0] or all(are_labels[1:])


def is_remark(text: str, has_value_columns: bool, is_apart: bool) -> bool:
    """Whether a row without numbers, which begins with `text`, is a remark and not a site with no values.

    A row `is_apart` if it follows a blank row or a total.
    """
    if MARKED_REMARK.match(text):
        return True
    if not has_value_columns:
        return False
    is_sentence = len(text.split()) >= SENTENCE_WORDS
    return bool(WORDED_REMARK.match(text)) or (is_sentence and (is_apart or ": " in text))


@dataclass(frozen=True, kw_only=True)
class NumberRows:
    """What tells a table's totals from its sites. Arrays have a row for each row, and NaN for no value."""

    labels: list[str]
    """Each row's name, or its first cell if that says that it is a total."""
    amounts: Floats
    """The columns that a total would add up."""
    positions: Floats
    is_confirmed: Bools
    """Whether another file names the row as a node."""


def total_rows(rows: NumberRows) -> list[int]:
    """Return the rows whose name and numbers both show a total."""
    totals: list[int] = []
    kept: list[int] = []
    run_start = 0
    n_rows = len(rows.labels)
    for at, label in enumerate(rows.labels):
        is_total = False
        if not rows.is_confirmed[at] and (not label or HINT_AT_TOTAL.search(label)):
            others = [each for each in range(n_rows) if each != at]
            # A total sums the nodes above it, those since the last total, or all others.
            groups = (kept, kept[run_start:], others)
            is_total = any(_is_total_of(rows, at, group) for group in groups) or _is_stale_total(rows, at)
        if is_total:
            totals.append(at)
            run_start = len(kept)
        else:
            kept.append(at)
    return totals


def _is_total_of(rows: NumberRows, at: int, group: list[int]) -> bool:
    """Whether a row is the sum of a group. The less its name says so, the more its numbers must."""
    label = rows.labels[at]
    is_plain = not label or bool(TOTAL.fullmatch(label))
    is_last = at == len(rows.labels) - 1
    fewest_summands = 1 if is_plain and is_last else 2
    if len(group) < fewest_summands or (label and _has_own_position(rows, at, group)):
        return False
    own = rows.amounts[at]
    sums = np.nansum(rows.amounts[group], axis=0)
    # Zeros add up in any row, so they are no evidence.
    is_telling = np.isfinite(own) & ((own != 0) | (sums != 0))
    if not is_telling.any():
        return is_plain and is_last and bool(np.isfinite(own).any())
    agrees = np.isclose(own, sums, rtol=SUM_TOLERANCE)[is_telling]
    if is_plain or TOTAL_OF_GROUP.fullmatch(label):
        return bool(2 * agrees.sum() >= len(agrees))
    if not agrees.all():
        return False
    # One column may add up by chance, and so may its copy. With three different parts that is rare.
    has_varied_parts = len(np.unique(rows.amounts[group][:, is_telling])) > 2
    return len(set(own[is_telling])) > 1 or (has_varied_parts and bool(TOTAL.match(label)))


def _is_stale_total(rows: NumberRows, at: int) -> bool:
    """Whether a last row called "Total" is near the sum and above each part, as a site need not be."""
    above = list(range(at))
    if at < max(len(rows.labels) - 1, 2) or not TOTAL.fullmatch(rows.labels[at]):
        return False
    if not rows.amounts.size or _has_own_position(rows, at, above):
        return False
    own = rows.amounts[at]
    parts = rows.amounts[above]
    if ((own != 0) & (own <= np.nanmax(parts, axis=0, initial=0))).any():
        return False
    return bool(np.isnan(own).all() or (own > STALE_SUM * np.nansum(parts, axis=0)).any())


def _has_own_position(rows: NumberRows, at: int, group: list[int]) -> bool:
    """Whether a row stands somewhere. A spreadsheet may have summed or averaged the coordinates too."""
    own = rows.positions[at]
    if not np.isfinite(own).all() or not own.any():
        return False
    sums = np.nansum(rows.positions[group], axis=0)
    is_sum = np.allclose(own, sums, rtol=SUM_TOLERANCE)
    is_mean = np.allclose(own, sums / len(group), rtol=1e-6)
    return not (is_sum or is_mean)
