"""Which rows of a log count: the option `where`."""

import re
from collections.abc import Iterable, Mapping

import polars as pl

from rapa_env.basics.wording import counted
from rapa_io.options import option
from rapa_io.tables.names import name_key, with_nearest
from rapa_io.tables.table import Table

Where = str | Mapping[str, str] | Iterable[str]


def conditions(where: Where) -> list[tuple[str, bool, str]]:
    """Read filters into (column, whether it must equal, value)."""
    if isinstance(where, Mapping):
        return [(column, True, str(value)) for column, value in where.items()]
    found = []
    for text in [where] if isinstance(where, str) else where:
        if not (match := re.fullmatch(r"(.*?[^<>!=])(!=|==?)(.*)", text)):
            raise ValueError(
                f"{option('where', text, quoted=True)} is not COLUMN=VALUE or COLUMN!=VALUE, the only two "
                "forms."
            )
        found.append((match[1], match[2] != "!=", match[3]))
    return found


class RowFilter:
    """Passes rows that meet the conditions on every column. A column may equal any of several values."""

    def __init__(self, table: Table, rules: list[tuple[str, bool, str]]) -> None:
        self._table = table
        self._left_out = 0
        self.columns: dict[int, tuple[set[str], set[str]]] = {}
        for title, equals, value in rules:
            self.columns.setdefault(table.column(title, "where"), (set(), set()))[not equals].add(
                name_key(value)
            )
        self._met: dict[int, set[str]] = {column: set() for column in self.columns}

    def __call__(self, block: pl.DataFrame) -> pl.DataFrame:
        tests = []
        for column, (wanted, unwanted) in self.columns.items():
            keys = {text: name_key(text) for text in block[str(column)].unique()}
            self._met[column] |= (wanted | unwanted) & set(keys.values())
            passing = [
                text for text, key in keys.items() if key not in unwanted and (key in wanted or not wanted)
            ]
            tests.append(pl.col(str(column)).is_in(pl.Series(passing, dtype=pl.String).implode()))
        kept = block.filter(tests) if tests else block
        self._left_out += len(block) - len(kept)
        return kept

    def report(self, kept: int) -> None:
        """Note what the filter did. A value that no row has is an error if nothing is left."""
        table = self._table
        source = self._table.source
        for column, (wanted, unwanted) in self.columns.items():
            if unmet := sorted((wanted | unwanted) - self._met[column]):
                message = (
                    f"{option('where')}: no row has the {table.header[column]} "
                    f"{with_nearest(unmet, table.values(column))}."
                )
                if not kept and wanted:
                    raise source.error(f"{message} Correct the value.")
                source.note(message)
        if self.columns:
            source.note(f"{option('where')} left out {counted(self._left_out, 'row')}.")
