"""CSV files in which users' text stays text when a spreadsheet opens them."""

from pathlib import Path
from typing import Any

import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that would be taken for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    text = table.map(as_text).rename(columns=as_text).to_csv(index=False, lineterminator="\n")
    # Excel needs a byte-order mark to read UTF-8. Other programs are better off without one.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
