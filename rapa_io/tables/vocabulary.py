"""Texts as numbers, so that Python looks at each distinct one only once."""

import numpy as np
import polars as pl

from rapa_env.basics.arrays import Array


class Vocabulary:
    """Numbers the texts of a column, block after block, in the order in which they first appear."""

    def __init__(self) -> None:
        self.words: list[str] = []
        self._codes: dict[str, int] = {}

    def codes(self, cells: pl.Series) -> Array:
        distinct = cells.unique(maintain_order=True)
        texts = distinct.to_list()
        for text in texts:
            if self._codes.setdefault(text, len(self.words)) == len(self.words):
                self.words.append(text)
        known = np.fromiter(map(self._codes.__getitem__, texts), np.int32, len(texts))
        return known[cells.cast(pl.Enum(distinct)).to_physical().to_numpy()]
