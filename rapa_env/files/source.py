"""Opening users' files: limits, encodings and JSON."""

import codecs
import json
import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from rapa_env.basics.checks import one_of
from rapa_env.basics.wording import printable

MAX_STREAMED_BYTES = 8 * 10**9
"""For CSV and JSON Lines, which are read a row at a time."""
MAX_WHOLE_BYTES = 200 * 10**6
"""For JSON, XLSX and networks, which are parsed whole."""
MAX_NESTING = 50

BLOCK = 1 << 20
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "mac_roman", "cp850"]
NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as .xlsx or CSV, with no password",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Export the data as CSV",
    b"PAR1": "a Parquet file. Export it as CSV",
}


@dataclass(frozen=True)
class FileFormat:
    """How files were saved. Each field is detected if None, and settles an ambiguity if not.

    Args:
        encoding: For files that are neither UTF-8 nor UTF-16, such as "cp1250".
        separator: Between the cells of a text table.
        decimal: "." or ",".
        sheet: The name of the sheet in a workbook.
    """

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.separator in ("\\t", "tab"):
            object.__setattr__(self, "separator", "\t")
        if self.separator is not None and len(self.separator) != 1:
            raise ValueError(f"separator must be one character, or tab, not {self.separator!r}.")
        if self.decimal is not None:
            one_of("decimal mark", self.decimal, (".", ","))
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(
                f"Unknown encoding {self.encoding!r}. Give one such as cp1252 or shift_jis."
            ) from None


@dataclass
class Source:
    """A file being read, and what has been assumed about it so far."""

    path: Path
    format: FileFormat = field(default_factory=FileFormat)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.path.is_file():
            raise FileNotFoundError(f"There is no file at {self.path}. Check the path.")
        self.check_size(MAX_STREAMED_BYTES)
        with self.path.open("rb") as file:
            self.head = file.read(4096)
        if len(self.head) < 4096 and not self.head.strip():
            raise self.error("The file is empty. Check that it was exported whole.")
        for mark, what in NOT_TEXT.items():
            if self.head.startswith(mark):
                raise self.error(f"This is {what}.")
        self._encoding: str | None = None

    def error(self, message: str, line: int | None = None) -> ValueError:
        return ValueError(printable(f"{self.path}{f', line {line:,}' if line else ''}: {message}"))

    def note(self, message: str) -> None:
        if (text := printable(f"{self.path.name}: {message}")) not in self.notes:
            self.notes.append(text)

    def check_size(self, limit: int) -> None:
        if (size := self.path.stat().st_size) > limit:
            raise self.error(
                f"The file has {size / 1e6:,.0f} MB, above the limit of {limit / 1e6:,.0f} MB for its kind. "
                "Keep only what is needed. CSV and JSON Lines allow the most."
            )

    def open(self) -> TextIO:
        self._encoding = self._encoding or self._detect_encoding()
        return self.path.open(encoding=self._encoding, newline="")

    def beginning(self, size: int = 1 << 16) -> str:
        with self.open() as file:
            return file.read(size)

    @property
    def is_workbook(self) -> bool:
        return self.head.startswith(b"PK\x03\x04")

    @property
    def is_json(self) -> bool:
        if self.is_workbook:
            return False
        looks_so = re.match(r'[\ufeff\s]*(\{|\[\s*[]["{])', self.beginning(4096))
        return bool(looks_so) or self.path.suffix.lower() in (".json", ".jsonl", ".ndjson")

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
            ) from None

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

    def _detect_encoding(self) -> str:
        marked = next((name for mark, name in MARKS.items() if self.head.startswith(mark)), None)
        if not marked and self.head.count(0) > len(self.head) // 5:
            marked = "utf-16-le" if self.head[1::2].count(0) > self.head[::2].count(0) else "utf-16-be"
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", self.head)
        if (trouble := self._first_undecodable(marked or "utf-8")) is None:
            return marked or "utf-8"
        if marked:
            raise self.error(f"The file begins as {marked} but does not go on so. Save it again as UTF-8.")
        stated = self.format.encoding or (declared and declared[1].decode())
        if stated and self._first_undecodable(stated) is None:
            return stated
        if not self.format.encoding:
            for guess in _guesses(trouble):
                if self._first_undecodable(guess) is None:
                    example = re.findall(r"\w*[^\0-\x7f]+\w*", trouble.decode(guess, "ignore"))[0][:30]
                    self.note(
                        f"not UTF-8, so read as {guess}, which gives {example!r}. "
                        "If that is wrong, set --encoding."
                    )
                    return guess
        raise self.error(
            f"The text is not {self.format.encoding or 'UTF-8, and its code page is unclear'}. "
            "Name the right one with --encoding, such as cp1250, or save the file as UTF-8."
        )

    def _first_undecodable(self, encoding: str) -> bytes | None:
        """Return the lines that are not ASCII in the first block that `encoding` cannot decode, if any."""
        with self.path.open("rb") as file:
            block = b""
            try:
                decoder = codecs.getincrementaldecoder(encoding)()
                while more := file.read(BLOCK):
                    decoder.decode(block := more)
                decoder.decode(b"", final=True)
            except (UnicodeError, LookupError):
                return b"\n".join([line for line in block.splitlines() if not line.isascii()][:200])[
                    : BLOCK // 16
                ]
        return None


def _guesses(sample: bytes) -> list[str]:
    """Return the code pages under which `sample` reads like words.

    Detectors waver on a few short names. So the commonest page comes first whenever it is plausible, and
    then those that give the commonest letters.
    """
    from charset_normalizer import from_bytes

    pages = ["cp1252", *(match.encoding for match in from_bytes(sample, cp_isolation=CODE_PAGES)), "cp1250"]
    readings = {page: sample.decode(page, "replace") for page in pages}
    plausible = [page for page, text in readings.items() if _reads_like_words(text)]
    return sorted(plausible, key=lambda page: page != "cp1252" and max(readings[page]) > "ÿ")


def _reads_like_words(text: str) -> bool:
    words = [word for word in re.findall(r"[A-Za-z\x80-\uffff]+", text) if not word.isascii()]
    odd = 0
    for word in (
        part
        for each in words
        for part in re.split("[\u2013\u2014\u2018\u2019\u201c\u201d\xa0\xb0\xab\xbb\u2026\u20ac]", each)
    ):
        if len(word) > 1 and not word.isascii():
            accented = [
                letter for letter in word if not letter.isascii() and "LATIN" in unicodedata.name(letter, "")
            ]
            capitals = [letter for letter in word[1:] if letter.isupper() and not letter.isascii()]
            stray_capital = bool(capitals) and not word.replace("ß", "").isupper()
            odd += not word.isalpha() or stray_capital or len(accented) == len(word) > 2
    return bool(words) and "\ufffd" not in text and odd <= len(words) // 10
