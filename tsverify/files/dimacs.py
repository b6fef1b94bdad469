"""DIMACS graphs: 'p sp' with an 'a' line for each arc, or 'p edge' with 'e' lines."""

from tsverify.errors import InputError
from tsverify.files.edges import EdgeRecord
from tsverify.files.text import numbered_lines

_EDGE_LETTER = {"sp": "a", "edge": "e", "col": "e"}


def parse_dimacs(text: str, origin: str) -> EdgeRecord:
    rows = [
        (f"{origin}, line {number}", line.split())
        for number, line in numbered_lines(text)
        if not line.lstrip().startswith("c")
    ]
    where, problem = rows[0] if rows else (origin, [])
    if len(problem) != 4 or problem[0] != "p" or problem[1] not in _EDGE_LETTER:
        raise InputError(
            f"{where}: {' '.join(problem)[:40]!r} should read 'p sp nodes arcs' or "
            "'p edge nodes edges'. Begin any comment above it with 'c'."
        )
    letter = _EDGE_LETTER[problem[1]]
    record = EdgeRecord(origin, directed=letter == "a")
    edge_count = record.declare_sizes(problem[2], problem[3], where)
    widths = (4,) if record.directed else (3, 4)
    for where, cells in rows[1:]:
        if cells[0] != letter or len(cells) not in widths:
            raise InputError(
                f"{where}: {' '.join(cells)[:40]!r} should read '{letter} tail head weight'. "
                "Complete the line, or begin it with 'c' if it is a comment."
            )
        record.add_numbered_edge(cells[1:], where)
    record.expect_edges(edge_count)
    return record
