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
    links: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """The web address that a report's cell leads to, by its row and column."""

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
    """A PNG file with its caption."""

    path: Path
    caption: str
    svg: bytes | None = None
    """The same picture, for a page to show in its place, so that the browser draws the text."""

    @property
    def source(self) -> str:
        """The picture as a data URL."""
        kind = "svg+xml" if self.svg else "png"
        data = base64.b64encode(self.svg or self.path.read_bytes()).decode()
        return f"data:image/{kind};base64,{data}"


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs (strings), bullet lists (lists of strings), tables and pictures."""

    heading: str
    blocks: list[str | list[str] | ReportTable | Picture] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class FirstPage:
    """What a report opens with. It fills one screen, and prints on one sheet."""

    subtitle: str
    advice: Sequence[str]
    picture: Picture
    table: ReportTable


def write_page(
    path: Path, title: str, sections: Sequence[Section], first_page: FirstPage | None = None
) -> None:
    """Write a report. Warnings among the items of its lists are moved into a box at its top."""
    lists = [block for section in sections for block in section.blocks if isinstance(block, list)]
    warnings = list(dict.fromkeys(item for items in lists for item in items if item.startswith(WARNING)))
    source = resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    page = template.render(
        title=title,
        warnings=warnings,
        first_page=first_page,
        sections=sections,
        versions=versions(),
        colour=colour,
    )
    replace_text(path, page)
