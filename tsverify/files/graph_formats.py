"""Choose the reader for a graph file: as the study says, or by its content, or by its suffix."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from tsverify.errors import InputError
from tsverify.files.adjacency_list import parse_adjacency_list
from tsverify.files.adjacency_matrix import parse_adjacency_matrix
from tsverify.files.dimacs import parse_dimacs
from tsverify.files.edge_list import parse_edge_list
from tsverify.files.edges import EdgeRecord, Request
from tsverify.files.gml import parse_gml
from tsverify.files.graph import Graph
from tsverify.files.graphml import parse_graphml
from tsverify.files.layout import GraphLayout, Layout, stating
from tsverify.files.matrix_market import parse_matrix_market
from tsverify.files.metis import is_metis, parse_metis
from tsverify.files.once import announce
from tsverify.files.rocketfuel import ROUTER, parse_rocketfuel
from tsverify.files.text import decode_data, read_bytes
from tsverify.files.tntp import parse_tntp


class _Format(NamedTuple):
    title: str
    parse: Callable[[str, Request], EdgeRecord]
    suffixes: tuple[str, ...] = ()
    signature: str | None = None
    tabular: bool = False  # whether it takes a separator, a header and so on


_DIMACS = (
    r"(?m)^p[ \t]+(sp|edge|col)[ \t]+\d+[ \t]+\d+[ \t]*$"
    r"|\A\s*(c\b.*\n\s*)*+p[ \t]+((edges|min|max|asn|mat|tw|cnf|aux)[ \t]+\w+[ \t]+\w"
    r"|[a-zA-Z]{2,}[ \t]+\d+[ \t]+\d+\s*\n(c\b.*\n\s*)*+[aen][ \t]+\d)"
)
_FORMATS = {
    "matrix-market": _Format(
        "Matrix Market", parse_matrix_market, (".mtx",), r"(?i)\A\s*%+ ?MatrixMarket"
    ),
    "graphml": _Format("GraphML", parse_graphml, (".graphml",), r"\A\s*<(\?xml|!|graphml)"),
    "gml": _Format("GML", parse_gml, (".gml",), r"(?m)^[ \t]*graph\s*\["),
    "dimacs": _Format("DIMACS", parse_dimacs, (".gr",), _DIMACS),
    "tntp": _Format("TNTP", parse_tntp, (), r"(?im)^[ \t]*<(NUMBER OF \w+|END OF METADATA)>"),
    "rocketfuel": _Format("Rocketfuel", parse_rocketfuel, (".intra", ".cch"), ROUTER),
    "metis": _Format("METIS", parse_metis, (".metis",)),
    # networkx begins an adjacency list, and no edge list, with the time of writing.
    "adjacency-list": _Format(
        "an adjacency list", parse_adjacency_list, (".adjlist",), r"\A#.*\n# GMT ", True
    ),
    "adjacency-matrix": _Format("a matrix", parse_adjacency_matrix, tabular=True),
    "edge-list": _Format("an edge list", parse_edge_list, tabular=True),
}
# These could pass for edge lists with odd names.
_UNREAD = {
    "Pajek": r"(?im)^\*(vertices|network)\b",
    "DOT": r"(?im)^(strict )?(di)?graph\b.*\{",
    "JSON, or a printed list": r"\A\s*[{\[]",
    "LEDA": r"(?m)^LEDA\.GRAPH",
    "UCINET DL": r"(?i)\A\s*dl\s+n\s*=",
    "GDF": r"(?i)\A\s*nodedef>",
    "graph6": r"\A>>(graph|sparse)6<<",
    "SteinLib": r"(?i)\A\s*33D32945",
    "TSPLIB": r"(?m)^(EDGE_WEIGHT_TYPE|DIMENSION) *:",
}


def read_graph(
    path: str | Path,
    directed: bool | None = None,
    weight: str | None = None,
    layout: GraphLayout | None = None,
    bipartite: bool = False,
) -> Graph:
    """The graph in a file of any format that docs/files.md lists.

    Edges keep the file's order. `directed=None` takes the file's word, and `weight` names the
    column or attribute to read. `Graph.notes` says what was done with anything irregular.
    """
    layout = layout or GraphLayout()
    text, assumed = decode_data(read_bytes(path), path, layout.encoding)
    if not text or text.isspace():
        raise InputError(f"{path} is empty. A graph needs at least one edge.")
    format = _FORMATS[layout.format or _recognise(text, Path(path), layout)]
    if not format.tabular and (stated := _table_keys(layout)):
        raise InputError(
            f"{path} is {format.title}, which has a layout of its own. Drop `{stated[0]}`, or "
            f"write {stating(format='edge-list')} to read it as a table."
        )
    record = format.parse(text, Request(str(path), layout, weight, bipartite))
    if bipartite and record.separate_sides(layout.sides):
        directed = True  # from left to right
    graph = Graph(**record.graph_fields(directed, weight))
    kind = "directed" if graph.directed else "undirected"
    sizes = f"{len(graph.nodes):,} nodes, {len(graph.tails):,} {kind} edges"
    found = [f"{record.format or format.title}, {sizes}", *record.remarks, *assumed]
    announce(str(path), "; ".join(found))
    return graph


def _table_keys(layout: GraphLayout) -> list[str]:
    return [key for key in vars(Layout()) if key != "encoding" and vars(layout)[key] is not None]


def _recognise(text: str, path: Path, layout: GraphLayout) -> str:
    opening = text[:100_000]
    for name, format in _FORMATS.items():
        if format.signature and re.search(format.signature, opening):
            return name
    for name, format in _FORMATS.items():
        if path.suffix.lower() in format.suffixes:
            return name
    for name, signature in _UNREAD.items():
        if not _table_keys(layout) and re.search(signature, opening[:20_000]):
            raise InputError(
                f"{path} seems to be {name}, a format that is not read. Export it as GraphML, GML "
                f"or an edge list. If it is an edge list, write {stating(format='edge-list')}."
            )
    return "metis" if not _table_keys(layout) and is_metis(text) else "edge-list"
