"""Opening users' files: archives, limits, text and JSON."""

import bz2
import functools
import gzip
import io
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePath
from typing import IO, Any, TextIO

import numpy as np

from rapa_env.basics.wording import listed
from rapa_io.files.encodings import BLOCK, detect_encoding
from rapa_io.files.origin import FileFormat, Origin, interpretation
from rapa_io.options import option

MAX_STREAMED_BYTES = 8 * 10**9
"""For CSV, JSON Lines and Parquet, which are read a block at a time."""
MAX_WHOLE_BYTES = 200 * 10**6
"""For JSON, workbooks and networks, which are parsed whole."""
MAX_NESTING = 50

ZIP = b"PK\x03\x04"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"
SQLITE = b"SQLite format"
SHAPEFILE = b"\x00\x00\x27\x0a"
BZIP2_MARKS = [b"BZh%d1AY" % level for level in range(1, 10)]
PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma} | dict.fromkeys(BZIP2_MARKS, bz2)
WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
NOT_DATA = re.compile(r"(?i)(^|/)(__MACOSX/|\.|read ?me|licen[cs]e)|(/|\.(pdf|md|html?|docx?|png|jpe?g))$")
NOT_TEXT = {
    b"%PDF": "a PDF. Export the data as CSV",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard. Unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
}
UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Source(Origin):
    """A file being read. One that is packed stands for what it holds, in its size too."""

    def __init__(self, path: Path, file_format: FileFormat | None = None) -> None:
        super().__init__(str(path), file_format, path.name)
        if not path.is_file():
            raise FileNotFoundError(f"There is no file at {path}. Check the path.")
        self.path = path
        self.suffix = path.suffix.lower()
        self._size = path.stat().st_size
        self.binary: Callable[[], IO[bytes]] = lambda: path.open("rb")
        self.is_packed = False
        self.has_sheets = False
        self.member: str | None = None
        """The file that is read, if this is a ZIP archive."""
        self.head = self._head()
        self.check_size(MAX_STREAMED_BYTES)
        try:
            self._unpack()
        except UNPACKING_ERRORS as error:
            raise self.error(
                f"This cannot be read as an XLSX workbook, nor unpacked ({error}). Download or save it "
                "again, with no password."
            ) from error
        if len(self.head) < 4096 and not self.head.strip():
            raise self.error("The file is empty. Check that it was exported whole.")
        for mark, what in NOT_TEXT.items():
            if self.head.startswith(mark):
                raise self.error(f"This is {what}.")

    def _head(self) -> bytes:
        with self.binary() as file:
            return file.read(4096)

    def _unpack(self) -> None:
        if packer := next((each for mark, each in PACKERS.items() if self.head.startswith(mark)), None):
            inner = self.path.stem
            self.binary = functools.partial(packer.open, self.path)
        elif self.head.startswith(ZIP) and (member := self._member()):
            inner = self.member = member
            self.binary = functools.partial(_open_member, self.path, member)
        else:
            return
        self.suffix = PurePath(inner).suffix.lower()
        self.head = self._head()
        self.is_packed = True
        self._size = 0
        if self.head.startswith(tuple(PACKERS)) or self.head[257:262] == b"ustar":
            raise self.error("The archive holds another archive. Unpack it first.")
        with self.binary() as file:  # a stated size may be false, so it is counted
            while block := file.read(BLOCK):
                self._size += len(block)
                self.check_size(MAX_STREAMED_BYTES)

    def _member(self) -> str | None:
        """Return the file to read in a ZIP archive, or None if the archive is a workbook."""
        with zipfile.ZipFile(self.path) as archive:
            names = archive.namelist()
        if not WORKBOOK_PARTS.isdisjoint(names):
            return None
        found = [name for name in names if not NOT_DATA.search(name)]
        wanted = self.format.sheet
        named = [name for name in names if wanted in (name, PurePath(name).name)]
        self.has_sheets = bool(named)
        found = [name for name in found if name.lower().endswith(".shp")] or found
        if len(found := named or found) != 1:
            raise self.ambiguity(
                f"The archive holds {listed(found) or 'no data'}. Choose one with {option('sheet')}.",
                [interpretation(f"Read {name}", sheet=name) for name in found[:10]],
            )
        if len(names) > 1:
            self.note(f"read {found[0]!r}, of {listed(names)}.")
        return found[0]

    def check_size(self, limit: int) -> None:
        if self._size > limit:
            size = "unpacks to more" if self.is_packed else f"has {self._size / 1e6:,.0f} MB"
            raise self.error(
                f"The file {size}, above the limit of {limit / 1e6:,.0f} MB for its kind. "
                "Keep only what is needed. CSV, Parquet and JSON Lines allow the most."
            )

    def seekable(self, limit: int = MAX_WHOLE_BYTES) -> Any:
        """Return a path or a buffer, for libraries that jump about in a file."""
        self.check_size(min(limit, MAX_WHOLE_BYTES) if self.is_packed else limit)
        if not self.is_packed:
            return self.path
        with self.binary() as file:
            return io.BytesIO(file.read())

    @functools.cached_property
    def encoding(self) -> str:
        try:
            encoding, note = detect_encoding(self.binary, self.head, self.format.encoding)
        except UnicodeError as error:
            raise self.error(str(error)) from error
        if note:
            self.note(note)
        return encoding

    def open(self) -> TextIO:
        """Return the text, with every line ending as a newline."""
        encoding = self.encoding
        return io.TextIOWrapper(self.binary(), encoding)

    def beginning(self, size: int = 1 << 16) -> str:
        with self.open() as file:
            return file.read(size)

    @property
    def is_workbook(self) -> bool:
        return self.head.startswith((ZIP, OLD_WORKBOOK))

    @property
    def is_layer(self) -> bool:
        """Whether this is a GeoPackage or a shapefile, as far as its first bytes tell."""
        return self.head.startswith((SQLITE, SHAPEFILE))

    @property
    def is_text(self) -> bool:
        return not self.head.startswith((ZIP, OLD_WORKBOOK, PARQUET, SQLITE, SHAPEFILE))

    @property
    def is_json(self) -> bool:
        if not self.is_text:
            return False
        looks_so = re.match(r'[\ufeff\s]*(\{|\[\s*[]["{])', self.beginning(4096))
        return bool(looks_so) or self.suffix in (".json", ".jsonl", ".ndjson", ".geojson")

    def text(self, limit: int = MAX_WHOLE_BYTES) -> str:
        self.check_size(limit)
        with self.open() as file:
            return file.read().lstrip("\ufeff \t\r\n").rstrip("\x1a\0")

    def json(self, text: str, line: int | None = None) -> Any:
        self.check_nesting(text, line)
        try:
            return json.loads(text, strict=False)
        except json.JSONDecodeError as error:
            raise self.error(
                f"This is not valid JSON: {error.msg}. Mend it, or export it again.", line or error.lineno
            ) from error

    def check_nesting(self, text: str, line: int | None = None) -> None:
        """Refuse brackets that nest too deeply, before a recursive parser meets them."""
        if text.count("[") + text.count("{") > MAX_NESTING:
            brackets = re.sub(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[^][{}"]++', "", text).encode()
            depth = 0
            for start in range(0, len(brackets), BLOCK):
                block = np.frombuffer(brackets[start : start + BLOCK], np.uint8)
                depths = depth + np.where(np.isin(block, tuple(b"[{")), 1, -1).cumsum()
                self.check_depth(depths.max(), line)
                depth = depths[-1]

    def check_depth(self, depth: int, line: int | None = None) -> None:
        if depth > MAX_NESTING:
            raise self.error(f"The data nest more than {MAX_NESTING} levels deep. Export them flat.", line)


def _open_member(path: Path, member: str) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:  # the file stays open for as long as the member is
        return archive.open(member)
