"""Matrix Market coordinate files: entry (i, j) is an edge from node i to node j.

SciPy's reader mirrors a symmetric file's entries, and here each entry must stay one arm.
"""

from tsverify.errors import InputError
from tsverify.files.edges import EdgeRecord, Request
from tsverify.files.numbers import whole_number
from tsverify.files.text import numbered_lines

_VALUES_PER_ENTRY = {"pattern": 0, "integer": 1, "real": 1, "double": 1}
# A general matrix may hold arcs, or undirected edges once or twice each.
_DIRECTED = {"symmetric": False, "general": None}


def parse_matrix_market(text: str, request: Request) -> EdgeRecord:
    origin = request.origin
    lines = ((f"{origin}, line {k}", line.strip()) for k, line in numbered_lines(text, origin))
    field, symmetry = _banner(*next(lines))
    rows = ((where, line.split()) for where, line in lines if not line.startswith("%"))
    where, sizes = next(rows, (origin, []))
    if not sizes:
        raise InputError(f"{origin} ends before its line of sizes. Fetch the whole file again.")
    if len(sizes) != 3 or (sizes[0] != sizes[1] and not request.bipartite):
        raise InputError(
            f"{where}: {' '.join(sizes)[:40]!r} should read 'nodes nodes edges', "
            "since a graph's matrix is square, unless the actions are bipartite matchings."
        )
    record = EdgeRecord(origin, _DIRECTED[symmetry])
    record.two_sided = sizes[0] != sizes[1]
    nodes = max(sizes[:2], key=lambda size: whole_number(size, where))
    edge_count = record.declare_sizes(nodes, sizes[2], where)
    width = 2 + _VALUES_PER_ENTRY[field]
    for where, cells in rows:
        if len(cells) != width:
            raise InputError(
                f"{where}: {' '.join(cells)[:40]!r} should be {width} numbers, since the first "
                f"line says {field!r}. Correct one of the two lines."
            )
        record.add_numbered_edge(cells, where)
    record.expect_edges(edge_count)
    return record


def _banner(where: str, line: str) -> tuple[str, str]:
    match line.lower().lstrip("%").split():
        case ["matrixmarket", "matrix", "coordinate", field, symmetry] if (
            field in _VALUES_PER_ENTRY and symmetry in _DIRECTED
        ):
            return field, symmetry
    raise InputError(
        f"{where}: {line[:70]!r} does not begin a graph. Write '%%MatrixMarket matrix coordinate', "
        "then pattern, integer or real, then symmetric or general. Save a dense adjacency matrix "
        "as a sparse one, or as CSV."
    )
