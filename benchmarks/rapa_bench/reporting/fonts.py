"""Installed fonts that can draw users' text in a picture."""

import functools
import unicodedata

import matplotlib as mpl
from matplotlib import font_manager

DEFAULT_FAMILY = "DejaVu Sans"
"""It comes with Matplotlib."""
CAN_SHAPE = mpl.__version_info__ >= (3, 11)
"""Whether Matplotlib joins letters and writes from right to left."""


def families_for(text: str) -> list[str] | None:
    """Return font families that together draw a text properly, or None if those installed cannot."""
    if not CAN_SHAPE and any(map(_needs_shaping, text)):
        return None
    families = [DEFAULT_FAMILY]
    for letter in text.replace("\n", ""):
        if any(_has_glyph(family, letter) for family in families):
            continue
        found = next((family for family in _installed_families() if _has_glyph(family, letter)), None)
        if found is None:
            return None
        families.append(found)
    return families


def _needs_shaping(letter: str) -> bool:
    return unicodedata.bidirectional(letter) in ("R", "AL") or unicodedata.category(letter) == "Mc"


@functools.cache
def _installed_families() -> dict[str, str]:
    """Return the file of each family's regular face, with the sans-serif families first."""
    files = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        # Matplotlib's Last Resort font has a box for every letter.
        if font.style == "normal" and font.weight in (400, "normal") and "Last Resort" not in font.name
    }
    return dict(sorted(files.items(), key=lambda font: ("Sans" not in font[0], font[0])))


@functools.cache
def _has_glyph(family: str, letter: str) -> bool:
    try:
        font = font_manager.get_font(_installed_families()[family])
    except (OSError, RuntimeError):  # Matplotlib's list may hold a font that is gone or unreadable
        return False
    return font.get_char_index(ord(letter)) != 0
