"""Cutting time into slots."""

import contextlib
import math
import re
from dataclasses import dataclass

import numpy as np

from rapa_env.basics.arrays import Array
from rapa_io.times.formats import DAY

SECONDS = {"hour": 3600, "day": DAY, "week": 7 * DAY, "month": 30 * DAY, "year": 365 * DAY}
"""How long each unit is, or about how long."""
CALENDAR_TYPES = {"month": "M8[M]", "year": "M8[Y]"}
"""NumPy's types for the units whose length varies."""
SPELLINGS = {
    "h": "hour",
    "hourly": "hour",
    "d": "day",
    "daily": "day",
    "w": "week",
    "weekly": "week",
    "monthly": "month",
    "y": "year",
    "yearly": "year",
}
FIRST_MONDAY = 4 * DAY
"""5 January 1970, in seconds since that year began."""


class DefaultSlot(str):
    """The name of the slot that applies if the user gives none. Its type tells it from one that is given."""


DEFAULT_SLOT = DefaultSlot("week")


@dataclass(frozen=True)
class Slots:
    """Slots of `count` units: hours, days, weeks from Monday, months, years, or with none, plain numbers."""

    count: float
    unit: str | None
    is_default: bool = False
    """Whether the user gave no slot, so that coarse times may have longer ones."""

    @classmethod
    def named(cls, slot: str | float) -> "Slots":
        """Read the option `slot`, such as "week", "6h" or 0.5."""
        with contextlib.suppress(ValueError):
            if 0 < float(slot) < math.inf:
                return cls(count=float(slot), unit=None)
        match = re.fullmatch(r"([1-9]\d{0,3})? ?([a-z]+?)s?", str(slot).strip().lower())
        if match and (unit := SPELLINGS.get(match[2], match[2])) in SECONDS:
            return cls(count=int(match[1] or 1), unit=unit, is_default=isinstance(slot, DefaultSlot))
        raise ValueError(
            f"Unknown slot {slot!r}. Give hour, day, week, month or year, a multiple such as 6h, "
            "or a positive number if the times are plain numbers."
        )

    def __str__(self) -> str:
        if self.unit is None:
            return f"{self.count:g}"
        plural = "s" if self.count > 1 else ""
        return f"{self.count:g} {self.unit}{plural}"

    @property
    def seconds(self) -> float:
        """About how long a slot of hours, days, weeks, months or years is."""
        return self.count * SECONDS[self.unit or "day"]

    def index(self, times: Array) -> Array:
        """Return the number of each time's slot. It is a float, as a wild time may not fit an integer."""
        if self.unit is None:
            ratios = times / self.count
            return np.floor(ratios + 4e-16 * np.abs(ratios))  # so that 0.3 / 0.1 is 3
        if self.unit in CALENDAR_TYPES:
            units = times.astype(np.int64).astype("M8[s]").astype(CALENDAR_TYPES[self.unit]).astype(np.int64)
            return units // float(self.count)
        return np.floor((times - self._origin) / (self.count * SECONDS[self.unit]))

    def starts(self, indices: Array) -> Array:
        """Return when these slots begin, as `datetime64` or as plain numbers."""
        if self.unit is None:
            return indices * self.count
        if self.unit in CALENDAR_TYPES:
            return (indices * self.count).astype(np.int64).astype(CALENDAR_TYPES[self.unit]).astype("M8[s]")
        return (indices * self.count * SECONDS[self.unit] + self._origin).astype(np.int64).astype("M8[s]")

    def show(self, time: float) -> str:
        return (
            f"{time:.12g}"
            if self.unit is None
            else str(np.datetime64(int(time), "s")).removesuffix("T00:00:00")
        )

    @property
    def _origin(self) -> int:
        return FIRST_MONDAY if self.unit == "week" else 0
