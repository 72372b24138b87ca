"""The fields of `Inputs`, grouped by what they apply to, and the values of its `measure`."""

import re
from numbers import Real
from pathlib import Path

FILES = ("node_table", "network", "events", "areas", "reach")
NETWORK_OPTIONS = ("link_cost", "cost_scale", "one_way", "largest_part", "source_column", "target_column")
LOG_OPTIONS = (
    "time_column",
    "node_column",
    "slot",
    "where",
    "since",
    "until",
    "days",
    "hours",
    "date_order",
    "timezone",
    "missing",
    "count_column",
    "id_column",
    "cell",
    "x_column",
    "y_column",
    "keep_outliers",
)
NODE_OPTIONS = ("weight", "r_min", "r_max", "budget", "budget_level")
MEASURES = ("presence", "count", "severity")


def is_distance(reach: object) -> bool:
    """Whether `reach` is a distance, such as 8 or "1km", and not a table or the path of one."""
    if isinstance(reach, str):
        return (
            bool(re.fullmatch(r"\s*-?[\d.,]+(e[+-]?\d+)?\s*[a-zA-Z]*\s*", reach))
            and not Path(reach).is_file()
        )
    return isinstance(reach, Real)
