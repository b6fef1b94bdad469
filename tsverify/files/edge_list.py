"""Edge lists: two nodes on each line, and any values."""

import ast
import itertools
import re
from contextlib import suppress

from tsverify.errors import InputError
from tsverify.files.adjacency_matrix import (
    is_labelled_matrix,
    read_adjacency_matrix,
    refuse_a_matrix,
)
from tsverify.files.cells import heads_numbering, is_missing, is_word, named_ends
from tsverify.files.edge_columns import Column, find_ends
from tsverify.files.edge_header import Grid, find_body, refuse_lines_that_are_no_edges
from tsverify.files.edges import WEIGHT, EdgeRecord, Request
from tsverify.files.layout import find_column, stating
from tsverify.files.numbers import is_number, is_whole, whole_number
from tsverify.files.separators import split
from tsverify.files.table import Row, Table, ragged, usual_width

Edge = tuple[str, str, dict[str, str], str]

# What the SNAP and KONECT collections say in their comments.
_DIRECTION = re.compile(r"#\s*(un)?directed graph\b|%\s*(a)?sym\b", re.IGNORECASE)
_EDGE_COUNT = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,15})\b")
_PLAIN_ENDS = re.compile(r"([^\s,]+)[\s,]+([^\s,]+)")


def parse_edge_list(text: str, request: Request) -> EdgeRecord:
    table, record = Table(text, request.origin, request.layout), EdgeRecord(request.origin)
    if re.search(r"[\s,;]\{.*\}\s*$", table.rows[-1].text[-2000:]) and "{" in table.rows[0].text:
        edges = [_networkx_edge(row, request.layout.separator) for row in table.rows]
        record.remarks.append("with networkx's dictionaries")
    elif request.layout.format is None and is_labelled_matrix(table):
        return read_adjacency_matrix(table, request)
    else:
        edges = _tabulated_edges(table, record, request)
    _add_edges(edges, record)
    for comment in table.comments[:1000]:
        if direction := _DIRECTION.match(comment.text):
            record.directed = bool(direction[2]) if comment.text[0] == "%" else not direction[1]
        # Some of these files list each announced edge twice, so only a shortage is a fault.
        if (count := _EDGE_COUNT.match(comment.text)) and len(edges) < int(count[1]):
            record.expect_edges(int(count[1]))
    return record


def _add_edges(edges: list[Edge], record: EdgeRecord) -> None:
    names = {name for edge in edges for name in edge[:2]}
    # 'NA' may be Namibia, but not among numbers.
    numbered = all(is_whole(name) or is_missing(name) for name in names)
    for tail, head, values, where in edges:
        ends = [tail, head]
        for k, name in enumerate(ends):
            if name.casefold() in ("", "nan", "n/a", "#n/a") or (numbered and not is_whole(name)):
                raise InputError(
                    f"{where}: a node is missing ({name!r}). Name both ends, or leave out a line "
                    "that is no edge, such as a row of units, with `skip`."
                )
            if numbered and not (name.isdecimal() and name.isascii()):
                ends[k] = str(whole_number(name, where))  # numpy.savetxt writes node 1 as 1.0
            record.meet_node(ends[k], where)
        record.add_edge(ends[0], ends[1], values, where)


def _networkx_edge(row: Row, separator: str | None) -> Edge:
    nodes, brace, rest = row.text.partition("{")
    nodes = nodes.strip()
    mark = separator or (nodes[-1] if nodes.endswith((",", ";")) else " ")
    ends = split(nodes, "\t" if "\t" in nodes and not separator else mark, row.where)
    if len(ends) == 1 and (match := _PLAIN_ENDS.fullmatch(nodes)):
        ends = list(match.groups())
    with suppress(ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        tail, head = ends
        values = ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", brace + rest.rstrip()))
        return tail, head, {str(k): str(v) for k, v in values.items()}, row.where
    raise InputError(
        f"{row.quoted} should be two nodes and a dictionary of plain values, such as 1 2 "
        "{'weight': 0.5}. If names hold spaces, write the file with another `separator`."
    )


def _choose_separator(table: Table) -> None:
    """Names may hold commas, as 'Perth,+Australia'. Split there, no two edges would meet."""
    if table.layout.separator or table.separator in " \t":
        return
    sample = table.rows[len(table.rows) // 20 :][:2000]
    if re.search(rf"{re.escape(table.separator)} | {re.escape(table.separator)}", sample[-1].text):
        return

    def reading(separator: str) -> tuple[bool, bool, bool]:
        """Whether the rows are equally wide, whether edges meet, and whether numbers follow."""
        grid = [split(row.text, separator, row.where) for row in sample]
        if len(set(map(len, grid))) > 1 or len(grid[0]) < 2:
            return False, False, False
        columns = [set(column) for column in zip(*(cells[:3] for cells in grid), strict=True)]
        meet = any(one & other for one, other in itertools.pairwise(columns))
        return True, meet, all(is_number(cells[-1]) for cells in grid[len(grid) > 1 :])

    even, meet, numbers = reading(table.separator)
    for other in [mark for mark in ", " if mark != table.separator and not numbers]:
        _, they_meet, they_end_in_numbers = reading(other)
        if they_meet and not meet:
            table.separator = other
            return
        if (they_meet and meet) or (they_end_in_numbers and even and not meet):
            raise InputError(
                f"{sample[-1].quoted} may be split at {table.separator!r} or at {other!r}. "
                f"State which, as in {stating(separator=other)}."
            )


def _tabulated_edges(table: Table, record: EdgeRecord, request: Request) -> list[Edge]:
    layout = request.layout
    _choose_separator(table)
    grid = table.all_cells()
    wanted = {name for name in layout.columns or () if isinstance(name, str)}
    if layout.format is None and layout.columns is None:
        refuse_a_matrix(table, grid)
    start, header = find_body(table, grid, wanted)
    if not header and layout.header is None and request.weight:
        commented = table.commented_header(len(grid[-1]))
        header = commented if request.weight in commented else []
    rows, grid = table.rows[start:], grid[start:]
    if not rows:
        return []
    _square_up(rows, grid, header)
    columns = list(zip(*grid, strict=True))
    tail, head = find_ends(columns, header, layout, table.origin)
    if layout.skip is None and len(grid) > 1 and (header or layout.header is None):
        refuse_lines_that_are_no_edges(rows, grid, header, (tail, head))

    names = [name or f"column {k + 1}" for k, name in enumerate(header or [""] * len(columns))]
    record.remarks += table.remarks(start, header)
    record.remarks.append(f"edges from {names[tail]!r} to {names[head]!r}")
    others = [k for k, column in enumerate(columns) if k not in (tail, head) and any(column)]
    if layout.columns and len(layout.columns) == 3:
        others = [find_column(layout.columns[2], header, len(columns), table.origin)]
        record.stated_weight = names[others[0]]
    elif (weight := _usual_weight(columns, header, others)) is not None:
        record.default_weight = names[weight]
        record.aliases |= {} if header else {WEIGHT: names[weight]}
    if header and not start:  # a header in a comment leaves the columns their numbers as names
        record.aliases |= {f"column {k + 1}": name for k, name in enumerate(names)}
        record.aliases |= {WEIGHT: names[2]} if others == [2] else {}
    if len({names[k] for k in others}) < len(others):
        names = [
            f"{name}.{k + 1}" if names.count(name) > 1 else name for k, name in enumerate(names)
        ]
    record.numbers = table.number_reader()
    return [
        (cells[tail], cells[head], {names[k]: cells[k] for k in others}, row.where)
        for row, cells in zip(rows, grid, strict=True)
    ]


def _usual_weight(columns: list[Column], header: list[str], others: list[int]) -> int | None:
    """The only column of numbers or, with no header, the third, unless that holds parallel keys."""
    numeric = [k for k in others if any(map(is_number, columns[k][:2000]))]
    numeric = [k for k in numeric if not (header and heads_numbering(header[k]))]
    if not header and others[:1] == [2] and not all(map(is_word, columns[2])):
        mostly_zero = 2 * columns[2].count("0") > len(columns[2])
        return None if mostly_zero and len(numeric) > 1 else 2
    return numeric[0] if len(numeric) == 1 and (header or min(others) > 1) else None


def _square_up(rows: list[Row], grid: Grid, header: list[str]) -> None:
    """Under a header, a short row has left its last values blank."""
    width = max(2, len(header) or usual_width(grid))
    listing = f" If it is an adjacency list, write {stating(format='adjacency-list')}."
    if all(cells and cells[0].endswith(":") for cells in grid):
        raise InputError(f"{rows[0].quoted} does not begin with a node, but a heading.{listing}")
    for row, cells in zip(rows, grid, strict=True):
        if len(cells) > width or len(cells) < (2 if header else width):
            raise ragged(row, len(cells), width, "" if named_ends(header) else listing)
        cells += [""] * (width - len(cells))
