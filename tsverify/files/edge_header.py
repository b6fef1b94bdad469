"""Which lines of an edge list are edges, and which are titles, a header, counts or units."""

from collections import Counter

from tsverify.errors import InputError
from tsverify.files.cells import (
    counts_up,
    heads_numbering,
    is_default_header,
    is_word,
    named_ends,
    plain_name,
)
from tsverify.files.layout import stating
from tsverify.files.numbers import is_number
from tsverify.files.table import MOST_HEADINGS, Row, Table, usual_width

Grid = list[list[str]]


def find_body(table: Table, grid: Grid, wanted: set[str]) -> tuple[int, list[str]]:
    """The index of the first edge, and any header. `wanted` are names that the study uses."""
    width = usual_width(grid[len(grid) // 2 :])
    if table.layout.header is not None:
        start, header = table.stated_header(width)
    else:
        start, header = _headings(table, grid, width, wanted)
    if header and len(header) == width - 1 and _has_row_names(table, grid, start):
        header = ["", *header]
    return start, header


def _headings(table: Table, grid: Grid, width: int, wanted: set[str]) -> tuple[int, list[str]]:
    commented = table.commented_header(width)
    telling = {"weight", *map(plain_name, wanted)} & set(map(plain_name, commented))
    if not (commented and (telling or named_ends(commented) or heads_numbering(commented[0]))):
        commented = []
    k = 0
    for k, first in enumerate(grid[:MOST_HEADINGS]):
        row, later = table.rows[k], [cells for cells in grid[k + 1 :] if len(cells) > 1]
        nodes = {name for cells in later for name in cells[:2]}
        heads_numbers = bool(later) and any(
            is_word(name) and is_number(below)
            for name, below in zip(first[2:], later[-1][2:], strict=False)
        )
        for ends in named_ends(first)[:1]:
            used = {cells[end] for cells in later for end in ends if end < len(cells)}
            if heads_numbers or used.isdisjoint(first[end] for end in ends):
                return k + 1, first
            if len(first[ends[0]]) > 1:
                raise _header_or_edge(row)
        if (wanted and wanted <= set(first)) or _is_under_an_index(first):
            return k + 1, first
        if is_default_header(first) and len(first) == width and later and not commented:
            if not any(map(is_number, nodes)):
                return k + 1, first
            if _may_be_from_pandas(table, k, later):
                raise _header_or_edge(row, ", as pandas numbers columns that have no names,")
        if table.layout.skip is None and _may_be_counts(first, len(nodes), len(later)):
            raise InputError(
                f"{row.quoted} may be a header that counts the nodes and edges, or an edge. Write "
                f"{stating(skip=row.line)} if it counts them, and header = false if not."
            )
        if not first or not later or not nodes.isdisjoint(first[:2]):
            break
        if not is_word(first[0] or first[1]):
            break
        if len(first) == width - 1 and row.text.startswith('"') and _quoted_names(table, k + 1):
            return k + 1, first
        if len(first) != max(2, width) or named_ends(grid[k + 1]):
            continue  # a title
        if heads_numbers or (is_word(first[1]) and all(map(is_number, nodes))):
            return k + 1, first
        if not any(map(is_number, first[2:])):
            raise _header_or_edge(row)
        break
    return k, commented


def _is_under_an_index(cells: list[str]) -> bool:
    """pandas and R leave the corner above the rows' names empty."""
    if len(cells) < 3 or cells[0]:
        return False
    return all(map(is_word, cells[1:])) or is_default_header(cells[1:])


def _may_be_from_pandas(table: Table, k: int, later: Grid) -> bool:
    """pandas writes no comments. With a space between, '0 1' is the usual first edge."""
    if any(comment.line < table.rows[k].line for comment in table.comments):
        return ["0", "1"] in (cells[:2] for cells in later)
    return table.separator != " " or len(later[-1]) > 2 or ["0", "1"] in later


def _may_be_counts(first: list[str], nodes: int, edges: int) -> bool:
    if not 2 <= len(first) <= 3 or not all(c.isdecimal() and len(c) < 9 for c in first):
        return False
    counts = list(map(int, first))
    if len(counts) == 3:  # as in a Matrix Market file that has lost its banner
        return counts[0] == counts[1] >= nodes and counts[2] == edges
    return edges > 1 and (counts == [edges, nodes] or (counts[0] >= nodes and counts[1] == edges))


def _quoted_names(table: Table, start: int) -> bool:
    return all(row.text.startswith('"') for row in table.rows[start:])


def _has_row_names(table: Table, grid: Grid, start: int) -> bool:
    """R's write.table gives the column of row names no heading."""
    names, tails, heads = (["".join(c[k : k + 1]) for c in grid[start:]] for k in range(3))
    if _quoted_names(table, start):
        return len(set(names)) == len(names)
    meet = len(grid[-1]) > 3 and not set(tails).isdisjoint(heads)
    return table.separator == " " and meet and counts_up(names)


def _header_or_edge(row: Row, reason: str = "") -> InputError:
    return InputError(
        f"{row.quoted} may be a header{reason} or an edge. Write {stating(header=True)}, or "
        "header = false. With titles above it, `skip` those lines too."
    )


def refuse_lines_that_are_no_edges(
    rows: list[Row], grid: Grid, header: list[str], ends: tuple[int, int]
) -> None:
    """Units, totals and a second header: lines unlike the others, on nodes that no other has."""
    uses = Counter(name for cells in grid for name in {cells[ends[0]], cells[ends[1]]})
    sample = grid[len(grid) // 2 :][:200]
    numeric = [
        k for k in range(len(grid[0])) if 2 * sum(is_number(c[k]) for c in sample) > len(sample)
    ]
    linked = max(uses.values()) > 1
    for place, (row, cells) in enumerate(zip(rows, grid, strict=True)):
        tail, head = cells[ends[0]], cells[ends[1]]
        if cells != header and (uses[tail] > 1 or uses[head] > 1):
            continue
        if any(is_number(cells[k]) for k in numeric):
            continue
        beside_header = place == 0 and bool(header) and linked and (tail == head or len(grid) > 3)
        if numeric or cells == header or beside_header:
            raise InputError(
                f"{row.quoted} may be a row of units, a second header or a total, and not an edge. "
                f"Leave it out with {stating(skip=[row.line])}, or write skip = 0 if it is an edge."
            )
