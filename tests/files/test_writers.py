"""What other tools write is read rightly or refused, and is always read with its layout stated."""

import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.io import mmwrite

from tsverify.errors import InputError
from tsverify.files import read_graph, read_matrix, read_vector
from tsverify.files.layout import GraphLayout, MatrixLayout, VectorLayout

NAMINGS = {
    "from 0": str,
    "from 1": lambda k: str(k + 1),
    "words": lambda k: "abcdefgh"[k] * 3,
    "places": lambda k: f"{'ABCDEFGH'[k]}ton,+Land{k}",
}


def random_edges(chance, naming):
    """A connected graph with a cycle, in any order. Its weights are whole, or all fractions."""
    size = chance.randint(4, 8)
    pairs = {(chance.randrange(k), k) for k in range(1, size)}
    while len(pairs) < size + chance.randint(0, 2):
        pairs.add(tuple(sorted(chance.sample(range(size), 2))))
    pairs = sorted(pairs)
    if chance.random() < 0.5:
        chance.shuffle(pairs)
    part = chance.choice([0, 0.25])
    return [(naming(u), naming(v), chance.randint(1, 9) + part) for u, v in pairs]


def frame(edges, columns=None):
    return pd.DataFrame(edges, columns=columns)


def as_networkx(edges):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(edges)
    return graph


def r_table(edges, path, names):
    rows = [f'"{k}" "{u}" "{v}" {w}' for k, (u, v, w) in enumerate(edges, 1)]
    path.write_text("\n".join([" ".join(f'"{name}"' for name in names), *rows]))


def with_lines(edges, path, above, below=""):
    path.write_text(above + frame(edges).to_csv(index=False, header=False) + below)


def savetxt(edges, path, header):
    np.savetxt(path, [[k, *edge] for k, edge in enumerate(edges)], "%s", header=header)


def matrix(edges):
    return nx.to_pandas_adjacency(as_networkx(edges))


KNOWN, UNKNOWN = ["source", "target", "weight"], ["one", "other", "size"]
# Each writer, and a layout that decides it. With none, the file must be read as it is.
GRAPH_WRITERS = {
    "pandas": (lambda e, p: frame(e, KNOWN).to_csv(p), None),
    "pandas, reversed": (lambda e, p: frame(e, KNOWN)[KNOWN[::-1]].to_csv(p, sep="\t"), None),
    "pandas, twice": (lambda e, p: frame(e, KNOWN).reset_index().to_csv(p), None),
    "pandas, numbered": (lambda e, p: frame(e).to_csv(p, index=False), {"header": True}),
    "pandas, spaces": (lambda e, p: frame(e).to_csv(p, index=False, sep=" "), {"header": True}),
    "pandas, numbered and indexed": (
        lambda e, p: frame(e).to_csv(p),
        {"header": True, "columns": (2, 3, 4)},
    ),
    "pandas, indexed": (lambda e, p: frame(e).to_csv(p, header=False), {"columns": (2, 3, 4)}),
    "pandas, named index": (
        lambda e, p: frame(e, UNKNOWN).to_csv(p, index_label="link"),
        {"columns": tuple(UNKNOWN)},
    ),
    "pandas, weight first": (
        lambda e, p: frame(e, ["a", "b", "cost"])[["cost", "a", "b"]].to_csv(p, index=False),
        {"header": True, "columns": ("a", "b", "cost")},
    ),
    "pandas, backwards": (
        lambda e, p: frame(e, ["from_city", "to_city", "km"]).iloc[:, [1, 0, 2]].to_csv(p),
        None,
    ),
    "pandas, matrix": (lambda e, p: matrix(e).to_csv(p), None),
    "pandas, bare matrix": (
        lambda e, p: matrix(e).to_csv(p, index=False),
        {"format": "adjacency-matrix", "header": True},
    ),
    "Excel, German": (lambda e, p: frame(e, KNOWN).to_csv(p, sep=";", decimal=","), None),
    "MATLAB": (lambda e, p: with_lines(e, p, "EndNodes_1,EndNodes_2,Weight\n"), None),
    "R": (lambda e, p: r_table(e, p, ["from", "to", "weight"]), None),
    "R, unnamed": (lambda e, p: r_table(e, p, ["V1", "V2", "V3"]), None),
    "units": (lambda e, p: with_lines(e, p, "from,to,km\nid,id,km\n"), {"skip": (2,)}),
    "dashes": (lambda e, p: with_lines(e, p, "from,to,km\n-,-,[km]\n"), {"skip": (2,)}),
    "savetxt": (lambda e, p: savetxt(e, p, "id source target weight"), None),
    "savetxt, bare": (lambda e, p: savetxt(e, p, ""), {"columns": (2, 3, 4)}),
    "networkx": (lambda e, p: nx.write_edgelist(as_networkx(e), p), None),
    "networkx, weighted": (
        lambda e, p: nx.write_weighted_edgelist(as_networkx(e), p),
        {"header": False, "separator": " ", "columns": (1, 2, 3)},
    ),
}


def listed(graph):
    edges = zip(graph.tails, graph.heads, graph.weights or (), strict=True)
    return sorted((graph.nodes[u], graph.nodes[v], w) for u, v, w in edges)


@pytest.mark.parametrize("writer", GRAPH_WRITERS)
def test_graphs(tmp_path, writer):
    (write, layout), chance, path = GRAPH_WRITERS[writer], random.Random(writer), tmp_path / "g"
    for naming in [*NAMINGS.values()] * 4:
        write(edges := random_edges(chance, naming), path)
        try:
            graph = read_graph(path, True)
        except InputError as error:
            refusal = str(error)
        else:
            assert listed(graph) == sorted(edges), path.read_text()
            continue
        assert layout, refusal
        assert any(key in refusal for key in [*layout, "separator"]), refusal
        stated = GraphLayout(**layout | ({"separator": " "} if "be split" in refusal else {}))
        assert listed(read_graph(path, True, None, stated)) == sorted(edges)


MEANS = [0.5, 0.0, 0.25, 1.0]
NAMES = [list("abcd"), ["0-1", "1-2", "0-2", "2-3"], ["(0, 1)", "(1, 2)", "(0, 2)", "(2, 3)"]]
PAIRS = {"source": [0, 1, 0, 2], "target": [1, 2, 2, 3]}


@pytest.mark.parametrize("names", NAMES)
@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_means_beside_names(tmp_path, names, separator):
    tables = [
        pd.Series(MEANS, names),
        pd.Series(MEANS, names, name="p").rename_axis("edge"),
        pd.Series(MEANS, names).rename_axis("edge"),
        pd.DataFrame({"mean": MEANS, "name": names}),
        pd.DataFrame({"name": names, "kind": "road", "value": MEANS}),
        pd.DataFrame(PAIRS | {"value": MEANS}),
        pd.DataFrame({"name": names, "mean": MEANS, "sd": 0.125}),
        pd.DataFrame([MEANS], columns=names),
    ]
    for table in tables:
        table.to_csv(path := tmp_path / "means", sep=separator)
        assert read_vector(path, arms=4, heading="mean").tolist() == MEANS, path.read_text()


def test_the_header_of_an_unnamed_series_is_asked_about(tmp_path):
    pd.Series(MEANS).to_csv(path := tmp_path / "means", index=False)
    with pytest.raises(InputError, match=r"5 entries.*line 1 is a header.*header = true"):
        read_vector(path, arms=4)
    assert read_vector(path, VectorLayout(header=True), 4).tolist() == MEANS


COVARIANCE = np.array([[1, 0.5, 0], [0.5, 2, -0.25], [0, -0.25, 3]])


@pytest.mark.parametrize("names", [None, list("abc"), [10, 20, 30], ["0-1", "1-2", "0-2"]])
@pytest.mark.parametrize("half", [np.tril, np.triu, np.ones_like])
@pytest.mark.parametrize("gap", ["", "NA"])
def test_covariances(tmp_path, names, half, gap):
    table = pd.DataFrame(COVARIANCE, names, names).where(half(np.ones((3, 3))) > 0)
    for header, index in [(True, True), (True, False), (False, True), (False, False)]:
        table.to_csv(path := tmp_path / "cov", na_rep=gap, header=header, index=index)
        asked = names == [10, 20, 30] and header != index
        layout = MatrixLayout(header=header, index=index) if asked else None
        assert np.array_equal(read_matrix(path, layout), COVARIANCE), path.read_text()


def test_arrays_in_matrix_market(tmp_path):
    mmwrite(tmp_path / "cov.mtx", COVARIANCE)
    mmwrite(tmp_path / "means.mtx", [MEANS])
    assert np.array_equal(read_matrix(tmp_path / "cov.mtx"), COVARIANCE)
    assert read_vector(tmp_path / "means.mtx").tolist() == MEANS
