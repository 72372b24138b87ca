"""Names of nodes and columns, as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\ufeff\u200b\u200e\u200f]")  # colour codes, padding and marks
TOTAL = re.compile(r"(?i)(grand |sub-? ?)?(totals?|sum|summe|gesamt)\b[\s:.\d()]*")
MISSING = ("NA", "N/A", "n/a", "na", "#N/A", "NaN", "nan", "NULL", "null", "None", "-", "?")
"""What a cell may hold in place of a value, besides nothing."""


def tidy(name: str) -> str:
    """Remove stray spaces, and the ".0" that a spreadsheet adds to a whole number."""
    name = " ".join(INVISIBLE.sub("", unicodedata.normalize("NFC", name)).split())
    return re.sub(r"^(\d+)\.0$", r"\1", name)


def name_key(name: str) -> str:
    """Names with one key are one node."""
    return tidy(name).casefold()


def column_key(title: str) -> str:
    """Reduce a column's title to its words, so that "R_min (units)" and "r min" are one."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=\S)\s*[(\[].*?[)\]]", "", name_key(title))))
    return words or name_key(title)


def with_nearest(strangers: Sequence[str], known: Iterable[str], most: int = 10) -> str:
    """List names that were not found, each with the known one that it most resembles."""
    spellings = {name_key(name): name for name in known}
    entries = []
    for name in strangers[:most]:
        nearest = difflib.get_close_matches(name_key(name), spellings, n=1, cutoff=0.3)
        entries.append(f"{name!r}" + (f" (nearest: {spellings[nearest[0]]!r})" if nearest else ""))
    return ", ".join(entries) + (f" and {len(strangers) - most:,} more" if len(strangers) > most else "")
