"""Times of day that stand in columns of their own, beside the dates."""

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array, Floats
from rapa_io.tables.names import MISSING, tidy
from rapa_io.tables.table import Table
from rapa_io.tables.vocabulary import Vocabulary
from rapa_io.times.column import JOINT
from rapa_io.times.formats import DAY, TimeReader
from rapa_io.times.parts import joiner

SOME_DAY = "2000-01-01"


class ClockColumn:
    """Reads a clock, or an hour and a minute, apart from the date. So a faulty one costs no row its slot."""

    def __init__(self, table: Table, columns: list[int]) -> None:
        self.columns = columns
        self._titles = [table.header[at] for at in columns]
        self._texts = Vocabulary()

    def codes(self, block: pl.DataFrame) -> Array:
        """Return a number for each row's text."""
        joined = block.select(pl.concat_str(map(str, self.columns), separator=JOINT))
        return self._texts.codes(joined.to_series())

    def seconds(self, codes: Array) -> Floats:
        """Return the seconds since midnight. They are NaN for a clock that is blank or unreadable.

        So they are for one with an offset, which can be moved to another zone only together with its date.
        """
        reader = TimeReader()
        rows = [text.split(JOINT, len(self.columns) - 1) for text in self._texts.words]
        distinct_values = [set(column) for column in zip(*rows, strict=True)]
        join = joiner(["date", *self._titles], [{SOME_DAY}, *distinct_values], reader)
        midnight = reader(SOME_DAY)[0]
        seconds = np.full(len(rows), np.nan)
        for code, cells in enumerate(rows):
            time, *_, has_offset = reader(join([SOME_DAY, *cells]))
            if tidy(cells[0]) not in ("", *MISSING) and not has_offset and 0 <= time - midnight <= DAY:
                seconds[code] = time - midnight
        return seconds[codes]
