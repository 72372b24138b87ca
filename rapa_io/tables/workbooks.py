"""XLSX, XLS and ODS, by calamine. What it does not tell, such as hidden rows, is looked up in the XML."""

import datetime
import html
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rapa_env.basics.wording import counted, listed
from rapa_io.files.source import ZIP, Source
from rapa_io.options import option
from rapa_io.tables.names import name_key
from rapa_io.tables.ods_limits import check_growth
from rapa_io.tables.sheet import TOP_ROWS, Row, Sheet, cell_text, sheet_of_rows

MAX_UNPACKED_BYTES = 2 * 10**9
MAX_CELLS = 50_000_000
PIECE = 1 << 22
STYLES = "xl/styles.xml"
MAX_STYLE_TAGS = 600_000
TAG = rb"<(?:\w+:)?"
PLACE = re.compile(TAG + rb'c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
ODD_CELL = re.compile(
    TAG + rb'c (?=[^>]*\br="([A-Z]+)(\d+)")([^>]*)(?<!/)>\s*(' + TAG + rb"f\b[^>]*(?:/>|>[^<]*<[^>]*>))?\s*"
    rb"(?:" + TAG + rb"v>([^<]*))?"
)
HIDDEN_ROW = re.compile(
    TAG + rb'(?:row [^>]*hidden="(?:1|true)"|table-row [^>]*visibility="(?:collapse|filter)")'
)
FROM_1904 = re.compile(rb'date1904="(?:1|true)"|null-date[^>]*"1904-|\x22\x00\x02\x00\x01\x00')


@dataclass
class _Markup:
    """What a sheet's XML says beyond its values."""

    hidden_rows: int = 0
    has_spans: bool = False
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    uncomputed: list[tuple[int, int]] = field(default_factory=list)


def workbook_sheets(source: Source) -> list[Sheet]:
    """Return the chosen sheet, or each visible one."""
    content = source.seekable()
    try:
        _check_unpacked(source, content)
        with _open(content) as book:
            return [_sheet(source, content, book, name) for name in _chosen(source, book)]
    except BaseException as error:  # each layer has its own errors, and a panic in Rust is no Exception
        if isinstance(error, KeyboardInterrupt | SystemExit) or str(error).startswith(source.title):
            raise
        raise source.error(
            f"This cannot be read as an XLSX, XLS or ODS workbook ({error}). Save it as .xlsx or CSV, "
            "with no password."
        ) from error


def has_sheet(source: Source) -> bool:
    """Whether the workbook has the sheet that was asked for. One that cannot be read is reported later."""
    try:
        _check_unpacked(source, content := source.seekable())
        with _open(content) as book:
            return name_key(source.format.sheet or "") in map(name_key, book.sheet_names)
    except Exception:
        return True


def _open(content: Any) -> CalamineWorkbook:
    if hasattr(content, "seek"):
        content.seek(0)
        return CalamineWorkbook.from_filelike(content)
    with content.open("rb") as file:  # by its path, calamine would go by the suffix
        return CalamineWorkbook.from_filelike(file)


def _check_unpacked(source: Source, content: Any) -> None:
    if source.head.startswith(ZIP):
        with zipfile.ZipFile(content) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise OverflowError(f"it unpacks to more than {MAX_UNPACKED_BYTES / 1e9:g} GB")
            if damaged := archive.testzip():  # this finds a false size too
                raise OverflowError(f"{damaged} in it is damaged")
            styles = _pieces(archive, STYLES, b">") if STYLES in archive.namelist() else ()
            if sum(piece.count(b"<") for piece in styles) > MAX_STYLE_TAGS:
                raise OverflowError("it has far more styles than a spreadsheet program allows")
            if "content.xml" in archive.namelist():
                with archive.open("content.xml") as sheets:
                    check_growth(sheets, MAX_CELLS)


def _chosen(source: Source, book: CalamineWorkbook) -> list[str]:
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    wanted = source.format.sheet
    if wanted and not source.has_sheets:
        source.has_sheets = True
        if named := [each.name for each in sheets if name_key(each.name) == name_key(wanted)]:
            return named
        raise source.error(
            f"There is no sheet {wanted!r}. Give {option('sheet')} one of {listed(book.sheet_names)}."
        )
    return [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible] or book.sheet_names


def _sheet(source: Source, content: Any, book: CalamineWorkbook, name: str) -> Sheet:
    if source.head.startswith(ZIP):
        with zipfile.ZipFile(content) as archive:
            settings, markup = _markup(archive, name)
    else:
        with source.binary() as file:
            settings = file.read(1 << 13)
            markup = _Markup()
    page = book.get_sheet_by_name(name)
    grid: list[list[Any]] = page.to_python(skip_empty_area=False)
    for (row, column), text in (markup.errors | dict.fromkeys(markup.uncomputed, "=…")).items():
        grid += [[] for _ in range(row + 1 - len(grid))]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = text
    sheet_notes = []
    if merged := _fill_merged(grid, page.merged_cell_ranges or []):
        sheet_notes.append(
            f"{counted(merged, 'empty cell')} took the value of the merged cell that they are part of."
        )
    if markup.has_spans:
        sheet_notes.append(
            "a cell that is merged over several rows counts in the first alone. Save it as .xlsx to "
            "fill them."
        )
    if markup.hidden_rows:
        sheet_notes.append(
            f"{counted(markup.hidden_rows, 'hidden or filtered row')} were read too. To leave rows "
            "out, delete them."
        )
    sheet = sheet_of_rows(
        name,
        lambda: _rows(grid),
        notes=sheet_notes,
        uncomputed={column: row + 1 for row, column in reversed(markup.uncomputed)},
    )
    if FROM_1904.search(settings):
        sheet.day_zero = datetime.datetime(1904, 1, 1)
    return sheet


def _rows(grid: list[list[Any]]) -> Iterator[Row]:
    """Yield the rows as text. Below the top ones, blank rows are passed over, as there may be a million."""
    for line, cells in enumerate(grid, start=1):
        if line <= TOP_ROWS or cells.count("") < len(cells):
            yield line, list(map(cell_text, cells))


def _fill_merged(grid: list[list[Any]], ranges: list[Any]) -> int:
    """Give each row of a merged range its value. Only a number also fills the columns, as text is a title."""
    filled = 0
    for (top, left), (bottom, right) in ranges:
        value = grid[top][left] if top < len(grid) and left < len(grid[top]) else ""
        is_number = isinstance(value, int | float)
        if value == "" or not (is_number or left == right):
            continue
        for cells in grid[top : bottom + 1]:
            for column in range(left, min(right + 1, len(cells))):
                filled += cells[column] == ""
                cells[column] = value
    return filled


def _markup(archive: zipfile.ZipFile, name: str) -> tuple[bytes, _Markup]:
    """Return the workbook's settings, and a sheet's markup. A sheet too large for calamine is an error."""
    markup = _Markup()
    names = archive.namelist()
    if "content.xml" in names:
        for piece in _pieces(archive, "content.xml", b"</table:table-row>"):
            markup.hidden_rows += len(HIDDEN_ROW.findall(piece))
            markup.has_spans |= bool(re.search(rb'number-rows-spanned="(?!1")', piece))
        return next(_pieces(archive, "content.xml", b">")), markup
    if "xl/workbook.xml" not in names:
        return b"", markup
    settings = archive.read("xl/workbook.xml")
    height = 0
    width = 0
    # Libraries that compute nothing store 0 for each formula, and ask for a recalculation.
    unset = (b"", b"0") if re.search(rb'fullCalcOnLoad="(1|true)"', settings) else (b"",)
    for piece in _pieces(archive, _part(archive, settings, name), b"row>"):
        markup.hidden_rows += len(HIDDEN_ROW.findall(piece))
        if places := PLACE.findall(piece):
            width = max(width, *map(_column, {letters for letters, _ in places}))
            height = max(height, *map(int, {line for _, line in places}))
        if height * width > MAX_CELLS:
            raise OverflowError(f"the sheet {name!r} reaches over more than {MAX_CELLS:,} cells")
        has_formula_or_error = re.search(TAG + rb'f\b|t="e"', piece)
        if not has_formula_or_error:
            continue
        for letters, line, kind, formula, value in ODD_CELL.findall(piece):
            place = int(line) - 1, _column(letters) - 1
            if b't="e"' in kind:
                markup.errors[place] = value.decode()
            elif formula and value in unset and b't="str"' not in kind and b't="inlineStr"' not in kind:
                markup.uncomputed.append(place)
    return settings, markup


def _part(archive: zipfile.ZipFile, settings: bytes, name: str) -> str:
    """Return the file in the archive that holds a sheet."""

    def elements(text: bytes, tag: bytes) -> Iterator[dict[str, str]]:
        for element in re.findall(TAG + tag + rb" [^>]*>", text):
            pairs = re.findall(r"""(\w+)=(["'])(.*?)\2""", element.decode())
            yield {key.lower(): html.unescape(value) for key, _, value in pairs}

    link = next(each["id"] for each in elements(settings, b"sheet") if each["name"] == name)
    links = elements(archive.read("xl/_rels/workbook.xml.rels"), b"Relationship")
    target = next(each["target"] for each in links if each["id"] == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _pieces(archive: zipfile.ZipFile, part: str, end: bytes) -> Iterator[bytes]:
    """Yield a part's text in pieces that stop after `end`, where there is one."""
    with archive.open(part) as file:
        left = b""
        while more := file.read(PIECE):
            whole, found, rest = (left + more).rpartition(end)
            piece, left = (whole + found, rest) if found else (rest, b"")
            yield piece
        yield left


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
