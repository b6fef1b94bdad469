"""Choose the reader for a graph file."""

from pathlib import Path

from tsverify.errors import InputError
from tsverify.files.graph import Graph
from tsverify.files.matrix_market import parse_matrix_market
from tsverify.files.text import read_text


def read_graph(path: str | Path, directed: bool | None = None, weight: str | None = None) -> Graph:
    """The graph in a file, with its edges in the file's order."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty. A graph needs at least one edge.")
    return Graph(**parse_matrix_market(text, str(path)).graph_fields(directed, weight))
