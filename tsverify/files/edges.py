"""What a graph file says, and the choices of weight and direction that all formats share."""

from typing import Any, NamedTuple
from unicodedata import normalize

from tsverify.errors import InputError
from tsverify.files.cells import plain_name
from tsverify.files.directions import Edge, both_ways, note_loops_and_parallels, without_direction
from tsverify.files.layout import GraphLayout, stating
from tsverify.files.numbers import NumberReader, is_number, whole_number
from tsverify.limits import MAX_ARMS, MAX_NODES

WEIGHT = "weight"  # the attribute used by default, and the name of a value that has none


class Request(NamedTuple):
    """What a reader is told: the file's name for messages, and what the study says of it."""

    origin: str
    layout: GraphLayout
    weight: str | None
    bipartite: bool = False


class EdgeRecord:
    """Nodes and edges as a reader meets them. `where` always names the file and line."""

    def __init__(self, origin: str, directed: bool | None = None, format: str = "") -> None:
        self.origin = origin
        self.format = format  # if the reader finds it to be another than it was chosen for
        self.directed = directed  # None: the file does not say
        self.notes: list[str] = []  # for the report
        self.remarks: list[str] = []  # for the line that says what was read
        self.default_weight = WEIGHT
        self.stated_weight: str | None = None  # by the layout's `columns`
        self.aliases: dict[str, str] = {}  # other names that `weight` may use
        self.numbers = NumberReader()
        self.two_sided = False  # whether it is a matrix whose rows and columns are different nodes
        self._nodes: dict[str, int] = {}
        self._labels: dict[str, str] = {}
        self._ends: list[tuple[str, str]] = []
        self._attributes: list[dict[str, str]] = []
        self._places: list[str] = []

    def declare_node(self, name: str, where: str, label: str = "") -> None:
        if name in self._nodes:
            raise InputError(f"{where}: two nodes are named {name!r}. Rename one.")
        self.meet_node(name, where)
        if label:
            self._labels[name] = label

    def meet_node(self, name: str, where: str) -> None:
        """Add the node unless it is known."""
        self._nodes.setdefault(name, len(self._nodes))
        _refuse_above(MAX_NODES, len(self._nodes), "nodes", where)

    def declare_sizes(self, nodes: str, edges: str, where: str) -> int:
        """For formats that number nodes from 1 and count them first. Returns the edge count."""
        node_count, edge_count = whole_number(nodes, where), whole_number(edges, where)
        _refuse_above(MAX_NODES, node_count, "nodes", where)
        _refuse_too_many_edges(edge_count, where)
        self._nodes = {str(k + 1): k for k in range(node_count)}
        return edge_count

    def add_numbered_edge(self, cells: list[str], where: str) -> None:
        """Two node numbers and perhaps a weight."""
        tail, head = (str(whole_number(cell, where)) for cell in cells[:2])
        self.add_edge(tail, head, {WEIGHT: cells[2]} if cells[2:] else {}, where)

    def add_edge(self, tail: str, head: str, attributes: dict[str, str], where: str) -> None:
        self._ends.append((tail, head))
        self._attributes.append(attributes)
        self._places.append(where)
        _refuse_too_many_edges(len(self._ends), where)

    def expect_edges(self, count: int) -> None:
        if len(self._ends) != count:
            raise InputError(
                f"{self.origin} announces {count} edges and lists {len(self._ends)}. "
                "If it was cut short, fetch it again; if it was edited, correct the count."
            )

    def separate_sides(self, stated: str | None) -> bool:
        """For a bipartite graph. If each side has its own names, make left 1 and right 1 differ."""
        tails, heads = ({ends[side] for ends in self._ends} for side in (0, 1))
        if stated is None and not self.two_sided and self.directed is None and tails & heads:
            raise InputError(
                f"{self.origin}: {min(tails & heads)!r} is on both sides, as one node or as two. "
                f"Write {stating(sides='separate')} if each side names its nodes by itself, "
                'and sides = "shared" if not.'
            )
        if stated != "separate" and not self.two_sided:
            return False
        for ends, where in zip(self._ends, self._places, strict=True):
            for name in ends:
                self._index(name, where)
        self._ends = [(f"left {tail}", f"right {head}") for tail, head in self._ends]
        self._nodes, self.directed = {}, True
        for name in (ends[side] for side in (0, 1) for ends in self._ends):
            self.meet_node(name, self.origin)
        self._labels = {name: name.partition(" ")[2] for name in self._nodes}
        self.remarks.append("each side has its own nodes")
        return True

    def graph_fields(self, directed: bool | None, weight: str | None) -> dict[str, Any]:
        """The fields of the `Graph` that the user asked for."""
        if not self._ends:
            raise InputError(f"{self.origin} has no edges. A graph needs at least one.")
        directed = self.directed if directed is None else directed
        if directed is None:
            raise InputError(
                f"{self.origin} does not say whether its edges have a direction. "
                "Set directed = true or directed = false."
            )
        if directed:
            _refuse_above(MAX_ARMS, len(self._ends), "edges", self.origin)
        weights = self._weights(weight or self.stated_weight)
        edges = [
            Edge(
                self._index(tail, where), self._index(head, where), weights[k] if weights else None
            )
            for k, ((tail, head), where) in enumerate(zip(self._ends, self._places, strict=True))
        ]
        if directed and self.directed is False:
            edges = both_ways(edges, self.notes)
        elif not directed and self.directed is not False:
            edges = without_direction(edges, self.directed, self.notes)
        _refuse_above(MAX_ARMS, len(edges), "edges", self.origin)
        note_loops_and_parallels(edges, directed, self.notes)
        self._note_look_alikes()
        labels = [self._labels.get(name, "") for name in self._nodes] if self._labels else []
        return {
            "nodes": list(self._nodes),
            "tails": [edge.tail for edge in edges],
            "heads": [edge.head for edge in edges],
            "directed": directed,
            "weights": [edge.weight for edge in edges] if weights else None,
            "notes": self.notes,
            "labels": labels,
        }

    def _index(self, name: str, where: str) -> int:
        if name not in self._nodes:
            raise InputError(
                f"{where}: node {name!r} is not among the {len(self._nodes)} that the file "
                "declares. Declare it or correct the edge; numbered nodes count from 1."
            )
        return self._nodes[name]

    def _weights(self, wanted: str | None) -> list[float] | None:
        names = list(dict.fromkeys(name for values in self._attributes for name in values))
        sought = wanted or self.default_weight
        matches = (
            [name for name in names if name == wanted]
            or [name for name in names if plain_name(name) == plain_name(sought)]
            or [name for name in names if name == self.aliases.get(sought.casefold())]
        )
        if not matches:
            numeric = [name for name in names if is_number(self._attributes[0].get(name, ""))]
            offer = ", ".join(map(repr, numeric[:10]))
            if wanted is not None:
                fix = f"Choose from {offer}." if numeric else "They carry no numbers."
                raise InputError(f"{self.origin}: the edges have no {wanted!r}. {fix}")
            if numeric:
                self.notes.append(f"No weights were read. The edges offer {offer}.")
            self.remarks.append(f"no weights (`weight` may be {offer})" if offer else "no weights")
            return None
        cells = [values.get(matches[0]) for values in self._attributes]
        if wanted is None and None in cells:
            self.notes.append(f"No weights were read: {cells.count(None)} edges have none.")
            self.remarks.append(f"no weights, as {cells.count(None):,} edges have none")
            return None
        reader = self.numbers
        self.remarks.append(f"weights from {matches[0]!r}")
        places = (f"{where}, {matches[0]}" for where in self._places)
        weights = reader.read_column([cell or "" for cell in cells], places).tolist()
        reader.finish()
        if wanted is None and matches[0].casefold() not in (WEIGHT, self.aliases.get(WEIGHT)):
            self.notes.append(f"The weights are the column {matches[0]!r}.")
        return weights

    def _note_look_alikes(self) -> None:
        spellings: dict[str, str] = {}
        for name in self._nodes:
            if (other := spellings.setdefault(normalize("NFKC", name).casefold(), name)) != name:
                self.notes.append(f"{other!r} and {name!r} were taken for different nodes.")
                return


def _refuse_too_many_edges(count: int, where: str) -> None:
    # An undirected graph may be listed in both directions, which halves later.
    if count > 2 * MAX_ARMS:
        _refuse_above(MAX_ARMS, count, "edges", where)


def _refuse_above(limit: int, count: int, things: str, where: str) -> None:
    if count > limit:
        raise InputError(f"{where}: the graph has more than {limit:,} {things}. Use a part of it.")
