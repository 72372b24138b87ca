"""Numbers with decimal commas, thousands separators, percent signs and currencies."""

import contextlib
import math
import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Floats
from rapa_io.files.origin import Origin, interpretation
from rapa_io.options import option
from rapa_io.tables.names import WIDE_DIGITS

PADDING = re.compile("[\\s'\u2019$€£¥]")
PATTERNS = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{point}\d*)?|\{point}\d+)(?:[eE][+-]?\d+)?%?"
    )
    for point, group in (".,", ",.")
}
EXACT = "\u2063"
"""Ends a number that the file stored as one, so that its point is a decimal point. `tidy` removes it."""


def number(text: str, decimal: str) -> float | None:
    """Return what `text` means with this decimal mark, or None if it is no number."""
    if text.endswith(EXACT):
        with contextlib.suppress(ValueError):
            return float(text[:-1])
    bare = PADDING.sub("", text).translate(WIDE_DIGITS).replace("\u2212", "-")
    if bare.lower() in ("inf", "+inf", "infinity", "∞"):
        return math.inf
    if not PATTERNS[decimal].fullmatch(bare):
        return None
    value = float(bare.rstrip("%").replace("," if decimal == "." else ".", "").replace(",", "."))
    return value / 100 if bare.endswith("%") else value


def numbers(cells: pl.Series, decimal: str) -> Floats:
    """Return `number` for a whole column, with NaN for None."""
    if cells.dtype.is_numeric():
        return cells.cast(pl.Float64).to_numpy(writable=True)
    cells = cells.cast(pl.String).fill_null("")
    is_exact = pl.first().str.ends_with(EXACT)
    cell = pl.first().str.strip_suffix(EXACT)
    swapped = pl.when(~cell.str.contains(".", literal=True)).then(cell.str.replace(",", ".", literal=True))
    text = cell if decimal == "." else pl.when(is_exact).then(cell).otherwise(swapped)
    plain = cells.to_frame().select(text.cast(pl.Float64, strict=False)).to_series()
    values = plain.to_numpy(writable=True)
    odd = plain.is_null()
    known = {text: number(text, decimal) for text in cells.filter(odd).unique()}
    values[odd.to_numpy()] = np.array([known[text] for text in cells.filter(odd)], float)
    return values


def is_number(text: str) -> bool:
    return number(text, ".") is not None or number(text, ",") is not None


def decimal_mark(source: Origin, separator: str | None, cells: Iterable[tuple[int, str]]) -> str:
    """Return the one decimal mark under which all of a file's (line, text) `cells` are numbers."""
    if source.format.decimal:
        return source.format.decimal
    ambiguous = None
    for line, text in cells:
        if "." in text or "," in text:
            with_point = number(text, ".")
            with_comma = number(text, ",")
            if (with_point is None) != (with_comma is None):
                return "." if with_comma is None else ","
            # 1.234 is ambiguous only beside semicolons, which go with decimal commas.
            if with_point != with_comma and ("," in text or separator == ";"):
                ambiguous = ambiguous or (line, text, with_point, with_comma)
    if ambiguous:
        line, text, with_point, with_comma = ambiguous
        interpretations = [
            interpretation(f"It is {with_point:g}", decimal="."),
            interpretation(f"It is {with_comma:g}", decimal=","),
        ]
        raise source.ambiguity(
            f"{text!r} may be {with_point:g} or {with_comma:g}. Settle it with {option('decimal')}.",
            interpretations,
            line,
        )
    return "."
