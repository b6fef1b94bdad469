"""Edge lists: two nodes on each line, then any values."""

import ast
import re
from collections import Counter

from tsverify.errors import InputError
from tsverify.files.edges import WEIGHT, EdgeRecord
from tsverify.files.numbers import is_number, is_whole, whole_number
from tsverify.files.table import NUMBERING_COLUMNS, Row, Table, is_word, plain_name, ragged

_END_COLUMNS = (
    ("source", "target"),
    ("source", "destination"),
    ("from", "to"),
    ("src", "dst"),
    ("tail", "head"),
    ("start", "end"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("fromid", "toid"),
    ("sourceid", "targetid"),
    ("node1", "node2"),
    ("fromnode", "tonode"),
    ("fromnodeid", "tonodeid"),
    ("u", "v"),
    ("i", "j"),
)
_MOST_HEADINGS = 10
# What the SNAP and KONECT collections say in their comments.
_DIRECTION = re.compile(r"#\s*(un)?directed graph\b|%\s*(a)?sym\b", re.IGNORECASE)
_EDGE_COUNT = re.compile(r"#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,15})\b")
_NETWORKX_LINE = re.compile(r"\s*([^\s,]+)[\s,]+([^\s,]+)[\s,]+(\{.*\})\s*")


def parse_edge_list(text: str, origin: str) -> EdgeRecord:
    table, record = Table(text, origin), EdgeRecord(origin)
    record.refuse_too_many_edges(len(table.rows) - _MOST_HEADINGS, origin)
    if _NETWORKX_LINE.fullmatch(table.rows[-1].text):
        edges = [_networkx_edge(row) for row in table.rows]
    else:
        edges = _tabulated_edges(table, record)
    # numpy.savetxt and spreadsheets write node 1 as 1.0.
    numbered = all(is_whole(name) for tail, head, *_ in edges for name in (tail, head))
    for tail, head, values, where in edges:
        ends = [
            str(whole_number(name, where))
            if numbered and not re.fullmatch("[0-9]+", name)
            else name
            for name in (tail, head)
        ]
        for name in ends:
            if name.casefold() in ("", "nan", "n/a", "#n/a"):
                raise InputError(f"{where}: a node is missing ({name!r}). Name both ends.")
            record.meet_node(name, where)
        record.add_edge(ends[0], ends[1], values, where)
    for comment in table.comments:
        if direction := _DIRECTION.match(comment):
            record.directed = bool(direction[2]) if comment[0] == "%" else not direction[1]
        # Some of these files list each announced edge twice, so only a shortage is a fault.
        if (count := _EDGE_COUNT.match(comment)) and len(edges) < int(count[1]):
            record.expect_edges(int(count[1]))
    return record


def _networkx_edge(row: Row) -> tuple[str, str, dict[str, str], str]:
    if match := _NETWORKX_LINE.fullmatch(row.text):
        try:
            values = ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", match[3]))
            return match[1], match[2], {str(k): str(v) for k, v in values.items()}, row.where
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
            pass
    raise InputError(
        f"{row.where}: {row.text[:60]!r} should be two nodes and a dictionary of plain values, "
        "such as 1 2 {'weight': 0.5}."
    )


def _tabulated_edges(
    table: Table, record: EdgeRecord
) -> list[tuple[str, str, dict[str, str], str]]:
    rows, cells = table.rows, [table.cells(row) for row in table.rows]
    start, header = _find_body(rows, cells, record)
    rows, cells = rows[start:], cells[start:]
    if not rows:
        return []
    width = len(header) or _usual_width(cells)
    for row, values in zip(rows, cells, strict=True):
        # Under a header, a short row has left its last values blank.
        if len(values) > width or len(values) < (2 if header else max(2, width)):
            raise ragged(row, len(values), max(2, width))
        values += [""] * (width - len(values))
    _refuse_adjacency_matrix(header, cells, record.origin)

    tail, head = _named_ends(header) or _first_ends(header)
    if len(header) > 2 and tail == 0 and not _named_ends(header):
        _refuse_unknown_id_column(header, cells, record.origin)
    names = header or [WEIGHT if k == 2 else f"column {k + 1}" for k in range(width)]
    others = [k for k in range(width) if k not in (tail, head) and any(row[k] for row in cells)]
    numeric = [k for k in others if any(is_number(row[k]) for row in cells)]
    numeric = [k for k in numeric if plain_name(names[k]) not in NUMBERING_COLUMNS]
    if not header and 2 not in numeric:
        others = [k for k in others if k != 2 or not all(is_word(row[k]) for row in cells)]
    if len(numeric) == 1:
        record.default_weight = names[numeric[0]]
    record.usual_decimal_mark = table.usual_decimal_mark
    return [
        (values[tail], values[head], {names[k]: values[k] for k in others}, row.where)
        for row, values in zip(rows, cells, strict=True)
    ]


def _find_body(
    rows: list[Row], cells: list[list[str]], record: EdgeRecord
) -> tuple[int, list[str]]:
    """The index of the first edge, and the header if there is one."""
    width = _usual_width(cells[len(cells) // 2 :])
    for k, first in enumerate(cells[:_MOST_HEADINGS]):
        later = [row for row in cells[k + 1 :] if len(row) > 1]
        nodes = {name for row in later for name in row[:2]}
        strangers = nodes.isdisjoint(first[:2])
        heads_numbers = bool(later) and any(
            is_word(name) and is_number(below)
            for name, below in zip(first[2:], later[-1][2:], strict=False)
        )
        if ends := _named_ends(first):
            used = {row[end] for row in later for end in ends if end < len(row)}
            if heads_numbers or used.isdisjoint(first[end] for end in ends):
                return k + 1, first
            if len(first[ends[0]]) > 1:
                raise _header_or_edge(rows[k])
        if len(first) > 2 and not first[0] and all(map(is_word, first[1:])):
            return k + 1, first  # pandas leaves the corner above its index empty
        if first == [str(len(nodes)), str(len(later))]:
            raise _header_or_edge(rows[k])  # it may count the nodes and the edges
        if not first or not strangers or not later or not is_word(first[0] or first[1]):
            break
        if len(first) != max(2, width) or _named_ends(cells[k + 1]):
            continue  # a title
        if heads_numbers or (is_word(first[1]) and all(map(is_number, nodes))):
            tail, head = _first_ends(first)
            record.notes.append(
                f"The row {rows[k].text.strip()[:60]!r} was read as a header, with edges from "
                f"column {tail + 1} to column {head + 1}."
            )
            return k + 1, first
        if not any(map(is_number, first[2:])):
            raise _header_or_edge(rows[k])
        break
    return k, []


def _header_or_edge(row: Row) -> InputError:
    return InputError(
        f"{row.where}: {row.text.strip()[:60]!r} may be a heading or an edge. Begin it with # if "
        "it is a heading; if not, put a header with the columns 'node1' and 'node2' above it."
    )


def _refuse_adjacency_matrix(header: list[str], cells: list[list[str]], origin: str) -> None:
    size = len(cells)
    labelled = size > 1 and header[1:] == [row[0] for row in cells]
    square = size == len(cells[0]) > 2 and not _named_ends(header)
    if labelled or (
        square and all(re.fullmatch(r"0([.,]0*(e\+00)?)?", cells[k][k]) for k in range(size))
    ):
        raise InputError(
            f"{origin} looks like an adjacency matrix. List one edge on each line, under a header "
            "that begins with the columns 'source' and 'target'."
        )


def _refuse_unknown_id_column(header: list[str], cells: list[list[str]], origin: str) -> None:
    first, second, third = ({row[k] for row in cells} for k in range(3))
    if len(first) == len(cells) and second & third:
        raise InputError(
            f"{origin}: the edges may run from {header[0]!r} to {header[1]!r}, or from "
            f"{header[1]!r} to {header[2]!r}. Rename their two columns 'source' and 'target'."
        )


def _usual_width(cells: list[list[str]]) -> int:
    return Counter(map(len, reversed(cells))).most_common(1)[0][0]


def _named_ends(header: list[str]) -> tuple[int, int] | None:
    names = [plain_name(name) for name in header]
    for tail, head in _END_COLUMNS:
        if tail in names and head in names:
            return names.index(tail), names.index(head)
    return None


def _first_ends(header: list[str]) -> tuple[int, int]:
    return (1, 2) if len(header) > 2 and plain_name(header[0]) in NUMBERING_COLUMNS else (0, 1)
