"""Names of nodes and columns, as people type them."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\ufeff\u200b\u200e\u200f\u2063]")  # colour codes and marks
TOTAL = re.compile(r"(?i)(grand |sub-? ?)?(totals?|sum|summe|gesamt)\b[\s:.\d()]*")
PLACEHOLDER = re.compile(r"Unnamed: \d+(_level_\d+)?|\.\.\.\d+")
"""What pandas and R call a column that has no title."""
WIDE_DIGITS = {code: code - 0xFEE0 for code in (0xFF0E, *range(0xFF10, 0xFF1A))}
"""From the full-width digits and point of East Asian text to ASCII."""
INSIGNIFICANT = re.compile(r"(?<!\d)0+(?=\d)|(?<=[^\W\d])[\W_]+(?!\d)|(?<=[^\W\d])[ _-](?=\d)")
"""Leading zeros, punctuation after a letter, and a gap between a letter and a digit."""
MISSING = ("NA", "N/A", "n/a", "na", "#N/A", "NaN", "nan", "NULL", "null", "None", "-", "?")
"""What a cell may hold in place of a value, besides nothing."""


def tidy(name: str) -> str:
    """Remove stray spaces, and the ".0" that a spreadsheet adds to a whole number."""
    name = " ".join(INVISIBLE.sub("", unicodedata.normalize("NFC", name).translate(WIDE_DIGITS)).split())
    return re.sub(r"^(\d+)\.0$", r"\1", name)


def name_key(name: str) -> str:
    """Names with one key are one node."""
    return tidy(name).casefold()


def column_key(title: str) -> str:
    """Reduce a column's title to its words, so that "R_min (units)" and "r min" are one."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=\S)\s*[(\[].*?[)\]]", "", name_key(title))))
    return words or name_key(title)


def title_words(title: str) -> list[str]:
    """Return those words, with "startDate" as two."""
    return column_key(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", title)).split()


def unaccented(text: str) -> str:
    """Remove the accents from letters, so that "Länge" is "Lange"."""
    return "".join(each for each in unicodedata.normalize("NFKD", text) if not "\u0300" <= each < "\u0370")


def look_alike_note(names: Iterable[str]) -> str:
    """Point out nodes that differ only in leading zeros, accents or punctuation, or return nothing."""
    groups = defaultdict(list)
    for name in names:
        plain = unaccented(name_key(name))
        groups[INSIGNIFICANT.sub("", plain)].append(name)
    alike = [" and ".join(map(repr, sorted(group)[:3])) for group in groups.values() if len(group) > 1]
    if not alike:
        return ""
    more = f", and {len(alike) - 5:,} more such pairs," if len(alike) > 5 else ""
    return f"{'; '.join(alike[:5])}{more} are separate nodes. If they are one, spell them alike."


def with_nearest(unmatched: Sequence[str], known: Iterable[str], most: int = 10) -> str:
    """List names that were not found, each with the known one that it most resembles."""
    spellings = {name_key(name): name for name in known}
    entries = []
    for name in unmatched[:most]:
        nearest = difflib.get_close_matches(name_key(name), spellings, n=1, cutoff=0.3)
        entries.append(f"{name!r}" + (f" (nearest: {spellings[nearest[0]]!r})" if nearest else ""))
    return ", ".join(entries) + (f" and {len(unmatched) - most:,} more" if len(unmatched) > most else "")
