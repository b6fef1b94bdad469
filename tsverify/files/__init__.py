"""Readers for graphs, vectors and matrices, in the forms that people have them."""

from tsverify.files.graph import Graph
from tsverify.files.graph_formats import read_graph
from tsverify.files.matrices import read_matrix
from tsverify.files.text import read_text
from tsverify.files.vectors import read_vector

__all__ = ["Graph", "read_graph", "read_matrix", "read_text", "read_vector"]
