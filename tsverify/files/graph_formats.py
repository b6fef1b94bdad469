"""Choose the reader for a graph file: by its content where that tells, or else by its suffix."""

import re
from collections.abc import Callable
from pathlib import Path

from tsverify.errors import InputError
from tsverify.files.dimacs import parse_dimacs
from tsverify.files.edge_list import parse_edge_list
from tsverify.files.edges import EdgeRecord
from tsverify.files.gml import parse_gml
from tsverify.files.graph import Graph
from tsverify.files.graphml import parse_graphml
from tsverify.files.matrix_market import parse_matrix_market
from tsverify.files.text import read_text

_FORMATS = (
    (parse_matrix_market, ".mtx", r"(?i)\A\s*%+ ?MatrixMarket"),
    (parse_graphml, ".graphml", r"\A\s*<(\?xml|!|graphml)"),
    (parse_gml, ".gml", r"(?m)^[ \t]*graph\s*\["),
    (parse_dimacs, ".gr", r"(?m)^p[ \t]+(sp|edge|col)[ \t]+\d+[ \t]+\d+[ \t]*$"),
)
# Pajek, DOT and JSON could pass for edge lists with odd names.
_OTHER_FORMAT = re.compile(r"(?im)^\*vertices\b|^(strict )?(di)?graph\b.*\{[ \t]*$|\A\s*[{\[]")


def read_graph(path: str | Path, directed: bool | None = None, weight: str | None = None) -> Graph:
    """The graph in a Matrix Market, DIMACS, GML, GraphML or edge-list file.

    Edges keep the file's order. `directed=None` takes the file's word, and `weight` names the
    column or attribute to read. `Graph.notes` says what was done with anything irregular.
    """
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty. A graph needs at least one edge.")
    record = _parser(text, Path(path))(text, str(path))
    return Graph(**record.graph_fields(directed, weight))


def _parser(text: str, path: Path) -> Callable[[str, str], EdgeRecord]:
    opening = text[:20_000]
    for parse, _, signature in _FORMATS:
        if re.search(signature, opening):
            return parse
    for parse, suffix, _ in _FORMATS:
        if path.suffix.lower() == suffix:
            return parse
    if _OTHER_FORMAT.search(opening):
        raise InputError(
            f"{path} seems to be Pajek, DOT or JSON. Export it as GraphML, GML or an edge list."
        )
    return parse_edge_list
