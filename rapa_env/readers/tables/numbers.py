"""Numbers with decimal commas, thousands separators, percent signs and currencies."""

import math
import re
from collections.abc import Iterable

from rapa_env.files.source import Source

PADDING = re.compile("[\\s'\u2019$€£¥]")
PATTERNS = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{point}\d*)?|\{point}\d+)(?:[eE][+-]?\d+)?%?"
    )
    for point, group in (".,", ",.")
}


class Exact(str):
    """A number that the file stored as one, so its point is a decimal point."""

    __slots__ = ()


def number(text: str, decimal: str) -> float | None:
    """Return what `text` means with this decimal mark, or None if it is no number."""
    if isinstance(text, Exact):
        return float(text)
    bare = PADDING.sub("", text).replace("\u2212", "-")
    if bare.lower() in ("inf", "+inf", "infinity", "∞"):
        return math.inf
    if not PATTERNS[decimal].fullmatch(bare):
        return None
    value = float(bare.rstrip("%").replace("," if decimal == "." else ".", "").replace(",", "."))
    return value / 100 if bare.endswith("%") else value


def is_number(text: str) -> bool:
    return number(text, ".") is not None or number(text, ",") is not None


def decimal_mark(source: Source, separator: str | None, cells: Iterable[tuple[int, str]]) -> str:
    """Return the one decimal mark under which all of a file's (line, text) `cells` are numbers."""
    if source.format.decimal:
        return source.format.decimal
    doubtful = None
    for line, text in cells:
        if "." in text or "," in text:
            with_point, with_comma = number(text, "."), number(text, ",")
            if (with_point is None) != (with_comma is None):
                return "." if with_comma is None else ","
            # 1.234 is in doubt only beside semicolons, which go with decimal commas.
            if with_point != with_comma and ("," in text or separator == ";"):
                doubtful = doubtful or (line, text, with_point, with_comma)
    if doubtful:
        line, text, with_point, with_comma = doubtful
        raise source.error(
            f'{text!r} may be {with_point:g} or {with_comma:g}. Settle it with --decimal "." or ",".', line
        )
    return "."
