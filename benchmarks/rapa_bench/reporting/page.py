"""Self-contained HTML reports. The template escapes all text."""

import base64
import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path

import jinja2

from rapa_bench.reporting.style import colour
from rapa_bench.storage.folders import replace_text, versions
from rapa_io.files.origin import WARNING


@dataclass(frozen=True)
class ReportTable:
    """Text in rows and columns, for a report or the terminal. The first `labels` columns are not numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def marked(self, ignored: Mapping[str, list[str]]) -> "ReportTable":
        """Add a column with the rules that each row's agent ignores, if any agent does."""
        if not ignored:
            return self
        rows = [[*row, " and ".join(ignored.get(row[0], []))] for row in self.rows]
        return replace(self, header=[*self.header, "Ignores"], rows=rows)

    def markdown(self) -> str:
        alignments = ["---" if column < self.labels else "--:" for column in range(len(self.header))]
        lines = [_markdown_row(row) for row in (self.header, alignments, *self.rows)]
        return f"{html.escape(self.title)}\n\n" + "".join(lines)


def _markdown_row(cells: Sequence[str]) -> str:
    escaped = [html.escape(cell).replace("|", "&#124;") for cell in cells]
    return f"| {' | '.join(escaped)} |\n"


@dataclass(frozen=True)
class Picture:
    path: Path
    caption: str

    @property
    def data(self) -> str:
        return base64.b64encode(self.path.read_bytes()).decode()


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs (strings), bullet lists (lists of strings), tables and pictures."""

    heading: str
    blocks: list[str | list[str] | ReportTable | Picture] = field(default_factory=list)


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    """Write a report. Warnings among the items of its lists are moved into a box at its top."""
    lists = [block for section in sections for block in section.blocks if isinstance(block, list)]
    warnings = list(dict.fromkeys(item for items in lists for item in items if item.startswith(WARNING)))
    source = resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    page = template.render(
        title=title, warnings=warnings, sections=sections, versions=versions(), colour=colour
    )
    replace_text(path, page)
