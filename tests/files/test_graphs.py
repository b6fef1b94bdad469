import json
import random
from dataclasses import asdict

import networkx as nx
import pytest

from tsverify.errors import InputError
from tsverify.files import Graph, read_graph, read_matrix, read_vector

# Out of order, with a parallel edge and a loop.
EDGES = [("2", "3", 0.5), ("1", "2", 1.25), ("2", "3", 2.0), ("3", "3", 4.0)]
BANNER = "%%MatrixMarket matrix coordinate"


def lines(pattern):
    return "".join(pattern.format(*edge) + "\n" for edge in EDGES)


SAMPLES = {
    "g.mtx": f"{BANNER} real general\n% a comment\n3 3 4\n" + lines("{} {} {}"),
    "g.gr": "c roads\np sp 3 4\n" + lines("a {} {} {}"),
    "g.gml": 'Creator "x [y]"\ngraph [\ndirected 1\n'
    + 'node [ id 1 label "K&ouml;ln" graphics [ id 9 ] ]\n'
    + 'node [ id 2 label "Bonn" ]\nnode [ id 3 label "Bonn" ]\n'
    + lines("edge [ source {} target {} weight {} ]")
    + "]",
    "g.graphml": '<graphml><key id="d0" for="edge" attr.name="weight"><default>4</default></key>\n'
    + '<graph edgedefault="directed"><node id="1"/><node id="2"/><node id="3"/>\n'
    + lines('<edge source="{}" target="{}"><data key="d0">{}</data></edge>').replace(
        '<data key="d0">4.0</data>', ""
    )
    + "</graph></graphml>",
    "spaces.txt": lines("{} {} {}"),
    "decimal-commas.txt": lines("{} {} {}").replace(".", ","),
    "floats.txt": lines("{}.0e+00 {}.0 {}"),
    "tabs.tsv": "Roads of 2024\n\n" + lines("{}\t{}\t{}"),
    "networkx.edgelist": lines("{} {} {{'weight': {}, 'kind': 'main road'}}"),
    "header.csv": "Roads,,\nfrom,to,cost\n" + lines("{},{},{}") + ",,\n",
    "shuffled.csv": "Weight,Target,Source\n" + lines("{2},{1},{0}"),
    "pandas.csv": ",a,b,weight\n" + lines("7,{},{},{}"),
    "german.csv": "von;nach;Länge\n" + lines("{};{};{}").replace(".", ","),
}


def ends(graph):
    return [(graph.nodes[u], graph.nodes[v]) for u, v in zip(graph.tails, graph.heads, strict=True)]


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_keeps_order_loops_and_parallel_edges(saved, name):
    graph = read_graph(saved(SAMPLES[name], name), directed=True)
    assert ends(graph) == [edge[:2] for edge in EDGES]
    assert graph.weights == tuple(edge[2] for edge in EDGES)
    assert "Loops: 1" in graph.notes[-2]
    assert "earlier one: 1" in graph.notes[-1]
    assert read_graph(saved(SAMPLES[name].encode("utf-16"), "no-suffix"), directed=True) == graph
    assert Graph.from_table(json.loads(json.dumps(asdict(graph)))) == graph


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_edgelist])
@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_files_written_by_networkx(tmp_path, write, kind):
    original = kind()
    original.add_weighted_edges_from(EDGES)
    write(original, tmp_path / "graph")
    declared = original.is_directed() if write is nx.write_edgelist else None
    graph, direct = read_graph(tmp_path / "graph", declared), Graph.from_networkx(original)
    names = graph.labels or graph.nodes
    assert [(names[u], names[v]) for u, v in zip(graph.tails, graph.heads, strict=True)] == ends(
        direct
    )
    assert ends(direct) == list(original.edges())
    assert (graph.weights, graph.directed) == (direct.weights, original.is_directed())


@pytest.mark.parametrize(
    ("content", "directed", "expected", "note"),
    [
        (f"{BANNER} pattern symmetric\n3 3 2\n2 1\n3 2", True, "21 12 32 23", "became 4 arms"),
        (f"{BANNER} pattern general\n3 3 4\n2 1\n3 2\n1 2\n2 3", False, "21 32", "became 2"),
        ("1 2\n2 1\n2 3", False, "12 21 23", "every entry is its own"),
        ("1 2 5\n2 1 7", False, "12 21", "every entry is its own"),
        ("p sp 3 2\na 1 2 5\na 2 3 5", False, "12 23", "directions were dropped"),
    ],
)
def test_a_change_of_direction_is_noted(saved, content, directed, expected, note):
    graph = read_graph(saved(content), directed)
    assert " ".join(map("".join, ends(graph))) == expected
    assert graph.directed is directed
    assert note in graph.notes[0]


@pytest.mark.parametrize(
    ("content", "directed"),
    [
        ("%MatrixMarket matrix coordinate pattern symmetric \n2 2 1\n2 1", False),
        ("# Directed graph: x\n1 2", True),
        ("# Undirected graph: x\n1 2", False),
        ("% sym unweighted\n1 2", False),
        ("p edge 2 1\ne 1 2", False),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", False),
    ],
)
def test_a_declared_direction_is_taken(saved, content, directed):
    assert read_graph(saved(content)).directed is directed


@pytest.mark.parametrize("content", ["1 2\n2 3", SAMPLES["g.mtx"]])
def test_an_undeclared_direction_is_asked_for(saved, content):
    with pytest.raises(InputError, match="Set directed = true or directed = false"):
        read_graph(saved(content))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("s 1\n1 2\n2 t", [("s", "1"), ("1", "2"), ("2", "t")]),
        ("s t\ns 1\n1 t", [("s", "t"), ("s", "1"), ("1", "t")]),
        ("u v\nv w", [("u", "v"), ("v", "w")]),
        ("My roads\nfrom to\na b\nb c", [("a", "b"), ("b", "c")]),
        ("node1 node2\nsource target", [("source", "target")]),
        ('New York,"Paris, TX"\n"Paris, TX",NA', [("New York", "Paris, TX"), ("Paris, TX", "NA")]),
    ],
)
def test_named_nodes_are_not_taken_for_a_header(saved, content, expected):
    assert ends(read_graph(saved(content), True)) == expected


def test_weights_are_chosen_by_name(saved):
    path = saved("from,to,km,toll\na,b,3,0.5\nb,c,4,0")
    assert read_graph(path, True, "toll").weights == (0.5, 0)
    assert read_graph(path, True).weights is None
    with pytest.raises(InputError, match=r"no 'miles'\. Choose from 'km', 'toll'"):
        read_graph(path, True, "miles")


def test_nodes_answer_to_an_id_or_an_unambiguous_label(saved):
    graph = read_graph(saved(SAMPLES["g.gml"]))
    assert (graph.node(3), graph.node("2"), graph.node("Köln")) == (2, 1, 0)
    for name, fix in [("Bonn", "id instead: 2, 3"), ("koln", "mean 'Köln'"), (0, "from 1 to 3")]:
        with pytest.raises(InputError, match=fix):
            graph.node(name)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"heads": [2]}, "from 0 to 1"),
        ({"heads": [1, 1]}, "one entry for each edge"),
        ({"tails": "x"}, "tails: "),
        ({"weight": [1]}, "unknown key 'weight'"),
    ],
)
def test_an_edited_table_is_checked(change, message):
    table = {"nodes": ["a", "b"], "tails": [0], "heads": [1], "directed": True}
    with pytest.raises(InputError, match=message):
        Graph.from_table(table | change)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (f"{BANNER} pattern general\n3 3 2\n1 2", "announces 2 edges and lists 1"),
        (f"{BANNER} pattern general\n3 3 1\n0 2", "line 3: node '0'.*count from 1"),
        (f"{BANNER} pattern general\n3 4 1\n1 2", "square"),
        (f"{BANNER} real general\n3 3 1\n1 2 nan", "line 3, weight: 'nan'"),
        (f"{BANNER} complex general\n3 3 1\n1 2 1 1", "line 1"),
        (f"{BANNER} pattern general\n9999999999 9999999999 1\n1 2", "100,000 nodes"),
        ("p sp 3 999999\na 1 2 3", "100,000 edges"),
        ("p sp 3 2\na 1 2 3\na 2 3", "line 3"),
        ("# Nodes: 3 Edges: 3\n1 2\n2 3", "announces 3"),
        ("1 2\n1 3 0.5\n2 3 0.5", "line 1: '1 2' has 2 values"),
        ("1 2 0.5\n2 3", "line 1|line 2"),
        ("1 2 NaN\n2 3 1", "line 1, column 3: 'NaN'"),
        ("source,target,weight\n,b,1\n,c,2", "line 2: a node is missing"),
        ("1,2\n,3\n2,3", "line 2: a node is missing"),
        ("von nach\na b\nb c", "line 1: 'von nach' may be a header or an edge"),
        ("source target\nsource a\na target", "may be a header or an edge"),
        ("4 3\n1 2\n2 3\n3 4", "line 1: '4 3' may be a header"),
        ("0,1,1\n1,0,1\n1,1,0", "adjacency matrix"),
        (",a,b\na,1,1\nb,1,0", "adjacency matrix"),
        ("digraph g {\na -> b\n}", "DOT"),
        (SAMPLES["g.gml"][:-1], "line 2: the list 'graph' is never closed"),
        (SAMPLES["g.gml"].replace("id 3", "id 2"), "two nodes are named '2'"),
        ("<graphml><key/></graphml>", "<key> has no 'id'"),
        (SAMPLES["g.graphml"][:-20], "cut short"),
        (SAMPLES["g.graphml"].replace('target="2"', 'target="2" directed="false"'), "mixed"),
        ('<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "entity"),
    ],
)
def test_bad_graphs_are_refused_by_name(saved, content, message):
    with pytest.raises(InputError, match=f"data.txt.*({message})"):
        read_graph(saved(content), True)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_raises_nothing_but_input_errors(saved, name):
    chance, refusals = random.Random(name), 0
    for _ in range(60):
        content = bytearray(SAMPLES[name].encode())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(content))
            content[at : at + chance.randint(0, 6)] = chance.choices(b'\n\t ,;"[]<>#-.0e', k=2)
        path = saved(bytes(content[: chance.randint(1, 2 * len(content))]), name)
        for read in (read_vector, read_matrix, lambda path: read_graph(path, False)):
            try:
                read(path)
            except InputError as error:
                assert name in str(error)
                refusals += 1
    assert refusals > 60
