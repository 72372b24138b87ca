"""Finding the files of a log: those in a list, a folder or a ZIP archive."""

import copy
import os
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rapa_env.basics.wording import counted
from rapa_io.files.origin import WARNING, FileFormat, Origin
from rapa_io.files.source import MAX_STREAMED_BYTES, NOT_DATA, WORKBOOK_PARTS, ZIP, Source
from rapa_io.options import Readable
from rapa_io.tables.table import InMemory, origin_of

LINES_PER_FILE = 10**10
"""In a log of many files, line n of the k-th file has the number k * LINES_PER_FILE + n."""
COMPANIONS = re.compile(
    r"(?i)\.(dbf|shx|prj|cpg|qix|qmd|sb[nx]|xml|crc|gif|svg)$|(^|/)(~\$[^/]*|thumbs\.db|desktop\.ini|_SUCCESS)$"
)
"""Files that programs leave beside the data, such as the lesser parts of a shapefile."""
LICENCE_TABLE = re.compile(r"(?i)(^|/)licen[cs]e[^/.]+\.(csv|tsv|xlsx?|ods|parquet|\w*jsonl?)(\.\w+)?$")
"""A table such as licensed-premises.csv is data, though its name begins like that of a licence."""
PARTICULARS = re.compile(r"'[^']*'|\d[\d,]*|s\b")
"""What may differ between two files' notes of one kind: quoted text, numbers and plurals."""

Part = Source | InMemory


class LogFiles(Origin):
    """Several files or DataFrames that are read as one log. Its line numbers tell the file too."""

    def __init__(self, parts: list[Part], title: str, file_format: FileFormat | None) -> None:
        super().__init__(title, file_format, name=Path(title).name)
        self.parts = parts

    def __copy__(self) -> "LogFiles":
        return LogFiles([copy.copy(part) for part in self.parts], self.title, self.format)

    @property
    def has_sheets(self) -> bool:
        """Whether the sheet that the user named was found in some file."""
        return self.format.sheet is not None and any(
            isinstance(part, Source) and part.has_sheets and part.format.sheet == self.format.sheet
            for part in self.parts
        )

    def position(self, line: int) -> str:
        index, line = divmod(int(line), LINES_PER_FILE)
        part = self.parts[index]
        return f"{part.unit} {line:,} of {part.name}"

    def gather_notes(self) -> None:
        """Put the files' own notes before the log's, with one note for all that say much the same."""
        kinds: dict[str, list[str]] = {}
        for part in self.parts:
            for note in part.notes:
                kind = PARTICULARS.sub("", note.replace(f"{part.name}: ", "", 1))
                kinds.setdefault(note if note.startswith(WARNING) else kind, []).append(note)
        gathered = []
        for first, *others in kinds.values():
            likewise = f" Likewise in {counted(len(others), 'other file')}." if others else ""
            gathered.append(first + likewise)
        self.notes = gathered + self.notes

    def _with_position(self, message: str, line: int | None) -> str:
        if not line:
            return super()._with_position(message, line)
        index, line = divmod(int(line), LINES_PER_FILE)
        return str(self.parts[index].error(message, line))


def log_origin(given: Readable, file_format: FileFormat | None) -> Part | LogFiles:
    """Open a file, a DataFrame, a folder, a ZIP archive, or a list of any of these."""
    if isinstance(given, LogFiles):
        return given
    entries = list(given) if isinstance(given, list | tuple | Iterator) else [given]
    if not entries:
        raise ValueError("The list of the log's files is empty. Give at least one path or DataFrame.")
    parts = [part for entry in entries for part in _parts_of(entry, file_format)]
    if len(parts) == 1:
        return parts[0]
    names = [part.name for part in parts]
    for number, part in enumerate(parts, start=1):
        if isinstance(part, InMemory):
            part.title = f"DataFrame {number}"
            part.name = part.title
        elif names.count(part.name) > 1:
            part.name = part.title
    title = str(entries[0]) if len(entries) == 1 else "the log"
    return LogFiles(parts, title, file_format)


def parts_of(origin: object) -> list[object]:
    """Return the files of a log that has many, or else a list of just this input."""
    return list(origin.parts) if isinstance(origin, LogFiles) else [origin]


def _parts_of(entry: Readable, file_format: FileFormat | None) -> list[Part]:
    if not isinstance(entry, str | os.PathLike):
        return [origin_of(entry, file_format)]
    path = Path(entry)
    if path.is_dir() and entry != "":  # Path takes an empty text for the current folder
        files = _files_in(path)
        if not files:
            raise ValueError(f"The folder {path} holds no data files. Check the path.")
        return [part for file in files for part in _parts_of(file, file_format)]
    members = _members(path, file_format.sheet if file_format else None)
    if len(members) < 2:
        return [origin_of(path, file_format)]
    return [_open_member(path, member, file_format or FileFormat()) for member in members]


def _is_data(name: str) -> bool:
    if LICENCE_TABLE.search(name):
        return True
    return not (NOT_DATA.search(name) or COMPANIONS.search(name))


def _files_in(folder: Path) -> list[Path]:
    """Return the data files in a folder and its subfolders, in the order of their names."""
    if _is_output_folder(folder):
        raise ValueError(
            f"The folder {folder} holds the results of a run, which would be read as incidents. Name the "
            "log's files, or keep them in a folder of their own."
        )
    files = []
    for path in sorted(folder.iterdir()):
        if not _is_data(path.name):
            continue
        if not path.is_dir():
            files.append(path)
            continue
        is_link_to_parent = folder.resolve().is_relative_to(path.resolve())
        if not (is_link_to_parent or _is_output_folder(path)):
            files += _files_in(path)
    return files


def _is_output_folder(folder: Path) -> bool:
    settings = folder / "settings.json"
    return folder.name == "rapa-results" or (
        settings.is_file() and b'"format_version"' in settings.read_bytes()
    )


def _members(path: Path, wanted: str | None) -> list[str]:
    """Return the data files in a ZIP archive. There are none in other files, or if the user chose one."""
    try:
        with path.open("rb") as file:
            if file.read(len(ZIP)) != ZIP:
                return []
        with zipfile.ZipFile(path) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
    except (OSError, zipfile.BadZipFile):
        return []  # opening it as one file says what is wrong
    if not WORKBOOK_PARTS.isdisjoint(sizes) or any(wanted in (name, Path(name).name) for name in sizes):
        return []
    members = sorted(filter(_is_data, sizes))
    if len(members) > 1 and sum(sizes[name] for name in members) > MAX_STREAMED_BYTES:
        raise Origin(str(path)).error(
            f"The archive unpacks to more than the limit of {MAX_STREAMED_BYTES / 1e6:,.0f} MB. Keep only "
            "what is needed."
        )
    return members


def _open_member(archive: Path, member: str, file_format: FileFormat) -> Source:
    title = f"{archive}/{member}"
    try:
        source = Source(archive, replace(file_format, sheet=member))
    except ValueError as error:
        raise ValueError(str(error).replace(str(archive), title, 1)) from error
    source.title = title
    source.name = Path(member).name
    source.notes.clear()  # it has noted that the other members are not read
    return source
