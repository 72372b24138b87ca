"""Networks as tables: edge lists, and telling them from cost matrices."""

import ast
import itertools
import re
from collections.abc import Iterator
from typing import Any

from rapa_env.basics.wording import counted
from rapa_env.problem.network import check_size
from rapa_io.files.origin import interpretation
from rapa_io.files.source import Source
from rapa_io.networks.graph import COST_TITLES, LENGTH_TITLES, MEASURE_WORDS, Graph
from rapa_io.networks.matrices import is_cost, matrix_in
from rapa_io.options import option
from rapa_io.tables.names import TOTAL, column_key, look_alike_note, name_key, tidy, title_words
from rapa_io.tables.numbers import decimal_mark, is_number
from rapa_io.tables.sheet import Row
from rapa_io.tables.table import Table, read_table

ORIGIN_TITLES = (
    "source", "from", "src", "origin", "start", "node1", "node 1", "node a", "site a",
    "from node", "from site", "u", "tail",
)  # fmt: skip
END_TITLES = (
    "target", "to", "dst", "destination", "end", "node2", "node 2", "node b", "site b",
    "to node", "to site", "v", "head",
)  # fmt: skip
WITH_ATTRIBUTES = re.compile(r"(.+?)([ ,;\t])(?=[^{]*\2\{)([^{]+)\2(\{.*\})\s*")
"""A line of NetworkX's `write_edgelist`."""

Ends = tuple[str | None, str | None]


def read_link_table(source: Any, ends: Ends) -> Graph:
    """Read an edge list or a cost matrix. Either may have a header or not."""
    titles = {*ORIGIN_TITLES, *END_TITLES, *COST_TITLES, *LENGTH_TITLES, "weight"}
    table = read_table(
        source, titles | {column_key(end) for end in ends if end and not end.isdecimal()}, lambda cells: False
    )
    table.check_computed(at for at in range(len(table.header)) if at not in table.sheet.unreadable)
    rows = [(line, cells) for line, cells in table.rows() if any(map(tidy, cells))]
    first = table.header_row[0], [*table.header_row[1], ""][: len(table.header) + 1]
    origin = table.column(ends[0], "source_column") if ends[0] else table.find(ORIGIN_TITLES)
    end = table.column(ends[1], "target_column") if ends[1] else table.find(END_TITLES)
    is_titled = origin is not None and end is not None
    if not any(ends) and not is_titled:
        body = [row for row in rows if not _is_remark(row[1])]
        if matrix := body and matrix_in(table, [first, *body] if first[1][1:] else body):
            _note_skipped(table, [line for line, cells in rows if _is_remark(cells)])
            return matrix
    if len(table.header) < 2:
        raise source.error('This is no network. An edge list needs the columns "source" and "target".')
    if (
        first[1][1:]
        and (not is_titled or all((name or "").isdecimal() for name in ends))
        and not _has_header(table, rows)
    ):
        rows = [first, *rows]
        table.header = [str(at + 1) for at in range(len(table.header))]
    if origin is None or end is None:
        origin, end = _likely_ends(table, rows, origin, end)
    if table.header[0] == "1" and len(table.header) > 2:  # with no titles, the cost follows the ends
        candidates = [*range(end + 1, len(table.header)), 0, 1, 2]
        cost_at = next(at for at in candidates if at not in (origin, end))
        table.header[cost_at] = "cost"
    return _edge_list(table, rows, origin, end)


def _is_remark(cells: list[str]) -> bool:
    """A matrix's last row may be a name alone, which is shorter than a remark."""
    lead = tidy(cells[0])
    is_alone = bool(lead) and not any(map(tidy, cells[1:]))
    return lead.startswith("# ") or (is_alone and bool(re.search(r"^[#*]|:|^\W+$|( \S+){3}", lead)))


def _note_skipped(table: Table, lines: list[int]) -> None:
    if lines:
        what = (
            f"line {lines[0]:,} is no link, and was"
            if len(lines) == 1
            else f"{len(lines):,} lines are no links (first: line {lines[0]:,}), and were"
        )
        table.source.note(f"{what} skipped.")


def _has_header(table: Table, rows: list[Row]) -> bool:
    if table.sheet.has_titles:
        return True
    if table.source.format.header_line is not None:
        return table.source.format.header_line > 0
    ends = {name_key(cell) for _, cells in rows for cell in cells[:2]}
    names_a_node = any(key and key in ends for key in map(name_key, table.header[:2]))
    return not names_a_node and not any(map(is_number, table.header[2:]))


def _likely_ends(table: Table, rows: list[Row], origin: int | None, end: int | None) -> tuple[int, int]:
    """Ends are titled so, or else are two columns that name the same nodes and measure nothing."""
    words = [set(title_words(title)) for title in table.header]
    values = [[name_key(cells[at]) for _, cells in rows] for at in range(len(words))]

    def can_be(at: int) -> bool:
        is_own_id = not words[at].isdisjoint(
            {"edge", "link", "arc", "fid", "osmid", "key", "index"}
        ) or words[at] in (set(), {"id"})
        is_fraction = any(re.fullmatch(r"-?\d*[.,]\d+", value) for value in values[at])
        is_measure = not words[at].isdisjoint(
            MEASURE_WORDS | {"x", "y", "lat", "lon", "latitude", "longitude"}
        )
        return not (is_measure or (is_own_id and len(words) > 2) or (is_fraction and at > 1))

    possible = list(filter(can_be, range(len(words))))

    def candidates(given: int | None, usual_titles: tuple[str, ...]) -> list[int]:
        if given is not None:
            return [given]
        return [at for at in possible if words[at] & set(usual_titles)] or possible

    starts = candidates(origin, ORIGIN_TITLES)
    stops = candidates(end, END_TITLES)
    pairs = [(a, b) for a in starts for b in stops if a != b and (a < b or starts != stops)]
    is_serial = values[0] in ([str(at + first) for at in range(len(rows))] for first in (0, 1))
    if table.header[0] == "1" and not (is_serial and len(words) > 3) and (0, 1) in pairs:
        pairs = [(0, 1)]
    shared = {
        (a, b): len({*values[a]} & {*values[b]}) / len({*values[a], *values[b]} or {0}) for a, b in pairs
    }
    pairs = [pair for pair in pairs if 2 * shared[pair] >= max(shared.values())]
    if max(shared.values(), default=1) == 0:
        pairs = [pair for pair in pairs if not any(all(map(is_number, values[at])) for at in pair)] or pairs
    if len(pairs) != 1:
        offered = pairs[:6] if rows else []
        raise table.source.ambiguity(
            "It is not plain which columns hold the ends of the links. Name them with "
            f"{option('source_column')} and {option('target_column')}.",
            [
                interpretation(
                    f"The first link is from {values[a][0]!r} to {values[b][0]!r}",
                    source_column=table.title(a),
                    target_column=table.title(b),
                )
                for a, b in offered
            ],
        )
    ((origin, end),) = pairs
    table.source.note(
        f"links go from the column {table.title(origin)!r} to {table.title(end)!r} "
        f"({option('source_column')}, {option('target_column')})."
    )
    return origin, end


def _edge_list(table: Table, rows: list[Row], origin: int, end: int) -> Graph:
    graph = Graph(is_directed=None)
    source = table.source
    skipped = list[int]()
    others = [at for at, title in enumerate(table.header) if at not in (origin, end) and title]
    certain_names = {
        name_key(cells[at])
        for _, cells in rows
        if not cells[0].lstrip().startswith("#")
        for at in (origin, end)
    }
    for line, cells in rows:
        names = (tidy(cells[origin]), tidy(cells[end]))
        has_numbers = any(is_number(cells[at]) for at in others)
        lead = name_key(cells[0])
        # "#1 Dock" is a name. A comment has a space after its mark, no numbers, or a known name.
        is_comment = lead.startswith("#") and lead not in certain_names and (
            lead[1:2] in ("", " ", "#") or lead[1:] in certain_names or (others and not has_numbers)
        )  # fmt: skip
        is_units = (
            not graph.links
            and others
            and not any(is_cost(cells[at]) for at in others)
            and all(re.fullmatch(r"-*|[(\[].*[)\]]", name) for name in names)
        )
        if is_comment or is_units or list(map(tidy, cells[:-1])) == table.header or not all(names):
            if (
                any(names)
                and not (all(names) or is_comment or is_units)
                and has_numbers
                and not TOTAL.fullmatch("".join(names))
            ):
                raise source.error("The link has only one end. Complete the row, or remove it.", line)
            skipped.append(line)
        elif tidy(cells[-1]):
            raise source.error(
                "The row has more cells than the header. Put names and decimal commas in quotes.", line
            )
        else:
            _add_link(graph, names, {table.header[at]: cells[at] for at in others})
    _note_skipped(table, skipped)
    priced = [at for at in others if column_key(table.header[at]) in (*COST_TITLES, *LENGTH_TITLES, "weight")]
    in_use = ((line, re.sub(r"\s*[a-z]+$", "", cells[at])) for line, cells in rows for at in priced or others)
    graph.decimal = decimal_mark(source, table.sheet.separator, in_use)
    if note := look_alike_note(attributes["label"] for attributes in graph.nodes.values()):
        source.note(note)
    return graph


def _add_link(graph: Graph, names: tuple[str, str], attributes: dict[str, Any]) -> None:
    for name in names:
        graph.nodes.setdefault(name_key(name), {"label": name})
    check_size(len(graph.nodes))
    graph.links.append((name_key(names[0]), name_key(names[1]), attributes))


def networkx_edge_list(source: Source) -> Graph | None:
    """Read two names and a dictionary on each line, if the file begins so."""

    def lines(text: str) -> Iterator[tuple[int, str]]:
        return (
            (at, line)
            for at, line in enumerate(text.split("\n"), start=1)
            if line.strip()[:1] not in ("", "#")
        )

    if not any(WITH_ATTRIBUTES.fullmatch(line) for _, line in itertools.islice(lines(source.beginning()), 1)):
        return None
    graph = Graph(is_directed=None)
    text = source.text()
    source.check_nesting(text)
    for at, line in lines(text):
        try:
            first, mark, second, data = WITH_ATTRIBUTES.fullmatch(line).groups()  # type: ignore[union-attr]
            attributes = dict(ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", data)))
        except (AttributeError, ValueError, TypeError, SyntaxError, RecursionError, MemoryError) as error:
            raise source.error(
                "This is not two names and their attributes. Mend or remove it.", at
            ) from error
        if mark in second:
            raise source.error("The names cannot be told apart. Write the list with delimiter=';'.", at)
        _add_link(graph, (tidy(first), tidy(second)), attributes)
    if comments := len(re.findall(r"(?m)^\s*#", text)):
        source.note(f"skipped {counted(comments, 'comment')}.")
    return graph
