"""One pass over a log's rows, into compact arrays."""

from array import array
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from rapa_env.basics.arrays import Array, Bools
from rapa_env.basics.wording import counted
from rapa_env.readers.logs.columns import RowFilter
from rapa_env.readers.logs.times import UNREAD
from rapa_env.readers.tables.names import TOTAL, tidy
from rapa_env.readers.tables.rows import Several
from rapa_env.readers.tables.table import Table

MAX_SPELLINGS = 200_000
CACHED_TIMES = 100_000


@dataclass
class Skipped:
    """Rows that were left out: how many for each reason, and the first of them."""

    counts: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)

    def add(self, reason: str, line: int, text: str = "", count: int = 1) -> None:
        self.counts[reason] += count
        if reason not in self.examples:
            self.examples[reason] = f"line {line:,}" + (f", {text[:40]!r}" if text else "")

    def lines(self) -> list[str]:
        return [
            f"skipped {counted(count, 'row')} {reason} ({'first: ' * (count > 1)}{self.examples[reason]})."
            for reason, count in self.counts.items()
        ]


@dataclass
class Incidents:
    """The rows that have a time and a node."""

    lines: Array
    times: Array  # (2, rows): read day first, and month first
    codes: Array  # into `spellings`
    spellings: list[str]

    def keep(self, rows: Bools) -> None:
        if not rows.all():
            self.lines, self.times, self.codes = self.lines[rows], self.times[:, rows], self.codes[rows]


def scan(
    table: Table,
    time_at: list[int],
    node_at: int,
    read_time: Callable[[str], tuple[float, float]],
    is_wanted: RowFilter,
    missing: Collection[str],
    skipped: Skipped,
) -> Incidents:
    lines, codes, times = array("I"), array("i"), array("d")
    code_of: dict[str, int] = {}
    time_of: dict[str, tuple[float, float]] = {}
    width, (first_at, *more_at), has_filter, unwanted = len(table.header), time_at, bool(is_wanted), 0
    for line, cells in table:
        if len(cells) != width:
            if any(map(tidy, cells[width:])):
                skipped.add(
                    "with more cells than the header",
                    line,
                    table.separator.join(cells) if table.separator else "",
                )
                continue
            cells = table.padded(cells)
        if has_filter and not is_wanted(cells):
            unwanted += any(map(tidy, cells))
            continue
        when, name = cells[first_at], cells[node_at]
        if more_at:
            when = " ".join(
                [
                    when.removesuffix("T00:00:00"),
                    *(cells[at] for at in more_at if tidy(cells[at]) not in missing),
                ]
            )
        if (readings := time_of.get(when)) is None:
            if len(time_of) > CACHED_TIMES:
                time_of.clear()
            readings = time_of[when] = read_time(when)
        if readings[0] == readings[1] == UNREAD:
            if any(map(tidy, cells)):
                skipped.add(_fault(cells, when, missing), line, tidy(when))
            continue
        if (code := code_of.get(name)) is None:
            if isinstance(name, Several):
                raise table.source.error(
                    f"One record has several nodes, {name[:60]}. Give each its own record.", line
                )
            code = code_of[name] = -1 if tidy(name) in missing else len(code_of)
            if len(code_of) > MAX_SPELLINGS:
                raise table.source.error(
                    f"The column {table.header[node_at]!r} has over {MAX_SPELLINGS:,} names. "
                    "Check --node-column."
                )
        if code < 0:
            skipped.add(_no_node(tidy(name)), line)
            continue
        lines.append(line)
        codes.append(code)
        times.extend(readings)
    if has_filter:
        is_wanted.report(unwanted, len(lines))
    return Incidents(
        np.frombuffer(lines, np.uint32),
        np.frombuffer(times).reshape(-1, 2).T,
        np.frombuffer(codes, np.int32),
        list(code_of),
    )


def _fault(cells: list[str], when: str, missing: Collection[str]) -> str:
    if any(TOTAL.fullmatch(tidy(cell)) for cell in cells):
        return "of totals"
    return "without a time" if tidy(when) in missing else "whose time cannot be read"


def _no_node(name: str) -> str:
    return (
        f"whose node is {name!r}, taken as missing; if it is a name, set --missing"
        if name
        else "without a node"
    )
