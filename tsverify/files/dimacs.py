"""DIMACS graphs: 'p kind nodes edges', then a line for each edge. The kind fixes its values."""

from tsverify.errors import InputError
from tsverify.files.edges import WEIGHT, EdgeRecord, Request
from tsverify.files.numbers import whole_number
from tsverify.files.text import numbered_lines

_UNDIRECTED = ("edge", "edges", "col")
_VALUES = {
    "sp": [WEIGHT],
    "min": ["low", "capacity", "cost"],
    "max": ["capacity"],
    "asn": ["cost"],
} | {kind: [WEIGHT] for kind in _UNDIRECTED}


def parse_dimacs(text: str, request: Request) -> EdgeRecord:
    origin = request.origin
    rows = (
        (f"{origin}, line {number}", line.split())
        for number, line in numbered_lines(text, origin)
        if not line.lstrip().startswith("c")
    )
    where, problem = next(rows, (origin, []))
    if len(problem) != 4 or problem[0] != "p" or (kind := problem[1].lower()) not in _VALUES:
        raise InputError(
            f"{where}: {' '.join(problem)[:40]!r} does not begin a DIMACS graph. It should read "
            f"'p kind nodes edges', with one of the kinds {', '.join(_VALUES)}. Begin any comment "
            "above it with 'c', or state another `format`."
        )
    names, directed = _VALUES[kind], kind not in _UNDIRECTED
    if names != [WEIGHT] and request.weight is None:
        raise InputError(
            f"{where}: 'p {kind}' is a DIMACS flow or assignment problem, whose arcs have no "
            f"lengths. To take its graph alone, set weight to one of: {', '.join(names)}."
        )
    letter, record = "a" if directed else "e", EdgeRecord(origin, directed)
    edge_count = record.declare_sizes(problem[2], problem[3], where)
    for where, cells in rows:
        if cells[0] == "n":  # a node's supply, side or weight
            continue
        if cells[0] != letter or len(cells) not in (3 + len(names), 3 + len(names) * directed):
            raise InputError(
                f"{where}: in this DIMACS file, {' '.join(cells)[:40]!r} should read "
                f"'{letter} tail head {' '.join(names)}'. Complete the line, or begin it with 'c' "
                "if it is a comment."
            )
        tail, head = (str(whole_number(cell, where)) for cell in cells[1:3])
        record.add_edge(tail, head, dict(zip(names, cells[3:], strict=False)), where)
    record.expect_edges(edge_count)
    return record
