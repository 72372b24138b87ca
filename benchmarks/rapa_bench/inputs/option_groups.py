"""The fields of `Inputs`, grouped by what they apply to, and the values of its `measure`."""

FILES = ("node_table", "network", "events", "areas", "reach")
NETWORK_OPTIONS = ("link_cost", "cost_scale", "one_way", "largest_part", "source_column", "target_column")
LOG_OPTIONS = (
    "time_column",
    "node_column",
    "slot",
    "where",
    "since",
    "until",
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
