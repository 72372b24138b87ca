"""What any input has, file or not: how it was saved, notes on what was assumed, and its errors."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rapa_env.basics.checks import one_of, whole
from rapa_env.basics.wording import printable


@dataclass(frozen=True)
class FileFormat:
    """How files were saved. Each field is detected if None, and settles an ambiguity if not.

    Args:
        encoding: For files that are neither UTF-8 nor UTF-16, such as "cp1250".
        separator: Between the cells of a text table.
        decimal: "." or ",".
        sheet: The sheet of a workbook, the file in a ZIP archive, or the list in a JSON file.
        header_line: The line that holds a table's titles, counted from 1. 0 if there is none.
        quote: The mark around cells that hold a separator: '"' by default, "'", or "none".
    """

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    quote: str | None = None

    def __post_init__(self) -> None:
        if self.separator in ("\\t", "tab"):
            object.__setattr__(self, "separator", "\t")
        if self.separator is not None and len(self.separator) != 1:
            raise ValueError(f"separator must be one character, or tab, not {self.separator!r}.")
        if self.decimal is not None:
            one_of("decimal mark", self.decimal, (".", ","))
        if self.quote is not None:
            one_of("quote", self.quote, ('"', "'", "none"))
        if self.header_line is not None:
            whole("header_line", self.header_line, at_least=0, at_most=999)
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(
                f"Unknown encoding {self.encoding!r}. Give one such as cp1252 or shift_jis."
            ) from None


Reading = tuple[str, Sequence[str]]
"""What a file would mean, and the flags that choose that."""


class AmbiguousInputError(ValueError):
    """A file can be read in several ways."""

    def __init__(self, question: str, readings: Iterable[Reading] = ()) -> None:
        self.question = question
        self.readings = list(readings)
        self.afterword = ""
        super().__init__(question, self.readings)

    def explained(self, command: str = "") -> str:
        """Return the question, and each reading with its flags after `command`."""
        lines = (
            f"\n  {meaning}:\n    {f'{command} {shlex.join(flags)}'.strip()}"
            for meaning, flags in self.readings
        )
        return printable(self.question + "".join(lines) + self.afterword)

    def __str__(self) -> str:
        return self.explained()


class Origin:
    """An input that is being read."""

    unit = "line"

    def __init__(self, title: str, file_format: FileFormat | None = None, name: str = "") -> None:
        self.title = title
        self.name = name or title
        self.format = file_format or FileFormat()
        self.notes: list[str] = []

    def _placed(self, message: str, line: int | None) -> str:
        return printable(f"{self.title}{f', {self.unit} {line:,}' if line else ''}: {message}")

    def error(self, message: str, line: int | None = None) -> ValueError:
        return ValueError(self._placed(message, line))

    def doubt(
        self, message: str, readings: Iterable[Reading], line: int | None = None
    ) -> AmbiguousInputError:
        return AmbiguousInputError(self._placed(message, line), readings)

    def note(self, message: str) -> None:
        if (text := printable(f"{self.name}: {message}")) not in self.notes:
            self.notes.append(text)
