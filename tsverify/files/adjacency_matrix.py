"""Adjacency matrices. Edges are taken row by row, and from left to right."""

import re

import numpy as np

from tsverify.errors import InputError
from tsverify.files.cells import counts_up, is_default_header, is_word, named_ends
from tsverify.files.edges import WEIGHT, EdgeRecord, Request
from tsverify.files.layout import stating
from tsverify.files.numbers import value
from tsverify.files.table import MOST_HEADINGS, Table, ragged

_NO_EDGE = re.compile(r"|[+-]?0*[.,]?0*(e[+-]?0+)?|inf|infinity|nan|na|false", re.IGNORECASE)


def is_labelled_matrix(table: Table) -> bool:
    """Rows and columns with the same names, and no loops, fit no other reading."""
    header = table.cells(table.rows[0])
    size = len(table.rows) - 1
    if table.layout.columns or size < 2 or len(header) not in (size, size + 1):
        return False
    names = header[-size:]
    for k, row in enumerate(table.rows[1:]):
        cells = table.cells(row)
        if cells[:1] != [names[k]] or not _NO_EDGE.fullmatch("".join(cells[k + 1 : k + 2])):
            return False
        if len(cells) > 1 and is_word(cells[1]):
            return False
    return size > 3 or all(map(is_word, names))


def refuse_a_matrix(table: Table, grid: list[list[str]]) -> None:
    """Stop if what would be read as an edge list may be a matrix, under any headings."""
    width = max(map(len, grid[len(grid) // 2 :]))
    for start in range(min(MOST_HEADINGS, len(grid) - 1)):
        body, above = grid[start:], grid[start - 1] if start else []
        names = [cells[0] for cells in body if cells]
        if 1 < len(names) == width - 1 and above[-len(names) :] == names and not named_ends(above):
            raise _matrix_or_list(table)
        if named_ends(above):  # which may also be the names of nodes
            diagonal = ("".join(cells[k : k + 1]) for k, cells in enumerate(body))
            if len(body) == width > 3 and all(map(_NO_EDGE.fullmatch, diagonal)):
                raise _matrix_or_list(table)
            return
        indexed = len(body) == width - 1 and (counts_up(names) or all(map(is_word, names)))
        for first in (0, 1)[: 1 + indexed]:
            if _looks_like_a_matrix(
                [cells[first:] for cells in body[:200]], len(body), width - first
            ):
                raise _matrix_or_list(table)
        if not (is_default_header(grid[start]) or any(map(is_word, grid[start][-1:]))):
            return


def _looks_like_a_matrix(rows: list[list[str]], height: int, width: int) -> bool:
    if width < 3 or height < 2:
        return False
    entries = np.zeros((len(rows), min(width, 200)))
    for i, cells in enumerate(rows):
        for j, cell in enumerate(cells[: entries.shape[1]]):
            if not _NO_EDGE.fullmatch(cell):
                entries[i, j] = 1 if cell.lower() == "true" else value(cell)
    if np.isnan(entries).any():
        return False
    zeros = int(np.count_nonzero(entries == 0))
    if height == width:
        symmetric = np.array_equal(entries, entries.T)
        return bool(symmetric or width > 4 or zeros > width or not entries.diagonal().any())
    # A rectangular one would begin some lines with the loop '0 0', or '1 1'.
    loops = entries[entries[:, 0] == entries[:, 1], 0]
    binary = np.isin(entries, (-1, 0, 1)).all()
    return bool(binary and loops.size) or (0 in loops and 3 * zeros > entries.size)


def _matrix_or_list(table: Table) -> InputError:
    return InputError(
        f"{table.origin} may be an adjacency matrix or an edge list. Write "
        f'{stating(format="adjacency-matrix")}, or format = "edge-list".'
    )


def parse_adjacency_matrix(text: str, request: Request) -> EdgeRecord:
    table = Table(text, request.origin, request.layout)
    if request.bipartite and request.layout.sides != "shared" and not is_labelled_matrix(table):
        return _read_two_sided(table, request)
    return read_adjacency_matrix(table, request)


def _read_two_sided(table: Table, request: Request) -> EdgeRecord:
    """A row for each node on the left, and a column for each on the right."""
    record = EdgeRecord(table.origin, format="a biadjacency matrix")
    first, headed = table.cells(table.rows[0]), request.layout.header
    if headed is None:
        headed = is_word("".join(first[-1:]))
        if len(first) > 1 and counts_up(first[not first[0] :]):
            raise InputError(
                f"{table.rows[0].quoted} may be a header or weights. Write {stating(header=True)}, "
                "or header = false."
            )
    grid = [(row, table.cells(row)) for row in table.rows[headed:]]
    indexed = (headed and first[:1] == [""]) or any(is_word("".join(c[:1])) for _, c in grid)
    width = max((len(cells) for _, cells in grid), default=0) - indexed
    names = first[indexed and len(first) > width :] if headed else list(map(str, range(width)))
    for k, (row, cells) in enumerate(grid):
        if width > len(names) or (table.separator == " " and len(cells) - indexed < len(names)):
            raise ragged(row, len(cells) - indexed, len(names))
        _add_row(record, cells[0] if indexed else str(k), names, cells[indexed:], row.where)
    record.two_sided, record.numbers = True, table.number_reader()
    record.remarks += table.remarks(int(headed), first if headed else [])
    return record


def _add_row(
    record: EdgeRecord, node: str, others: list[str], cells: list[str], where: str
) -> None:
    absent = set(filter(_NO_EDGE.fullmatch, set(cells)))
    record.meet_node(node, where)
    for other, cell in zip(others, cells, strict=False):
        if cell not in absent:
            record.meet_node(other, where)
            record.add_edge(node, other, {WEIGHT: "1" if cell.lower() == "true" else cell}, where)


def read_adjacency_matrix(table: Table, request: Request) -> EdgeRecord:
    """Entry (i, j) is the weight of an edge from i to j. Zero, a blank or infinity is no edge."""
    record, rows = EdgeRecord(table.origin, format="an adjacency matrix"), table.rows
    first, width = table.cells(rows[0]), max(len(table.cells(row)) for row in rows[:2] + rows[-2:])
    headed = request.layout.header
    if headed is None:
        headed = first[:1] == [""] and all(first[1:]) and width == len(rows)
        headed |= is_word("".join(first[-1:])) or (len(rows) == width + 1 and counts_up(first))
    rows = rows[headed:]
    starts = [cell for row in rows for cell in table.cells(row)[:1]]
    indexed = width > len(rows) or any(map(is_word, starts))
    names = starts if indexed else first if headed else _numbered(len(rows), request)
    labels = first[-len(rows) :] if headed else names
    if len(names) != len(rows) or (labels != names and not set(labels).isdisjoint(names)):
        raise InputError(
            f"{table.origin}: an adjacency matrix needs the same nodes in its rows and columns, in "
            "the same order. Check `header` and `skip`, and that the file is whole."
        )
    for name, row in zip(names, rows, strict=True):
        record.declare_node(name, row.where)
    for name, row in zip(names, rows, strict=True):
        cells = table.cells(row)[indexed:]
        if len(cells) > len(names) or (table.separator == " " and len(cells) < len(names)):
            raise ragged(row, len(cells), len(names))
        _add_row(record, name, names, cells, row.where)
    record.numbers = table.number_reader()
    record.remarks += table.remarks(int(headed), first if headed else [])
    return record


def _numbered(count: int, request: Request) -> list[str]:
    if (first := request.layout.first_node) is None:
        raise InputError(
            f"{request.origin}: this adjacency matrix does not name its nodes. Say what the first "
            f"is called: {stating(format='adjacency-matrix', first_node=0)}, or first_node = 1."
        )
    return [str(first + k) for k in range(count)]
