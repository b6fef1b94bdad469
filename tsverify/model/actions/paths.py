"""Simple paths from a source to a target. Each edge of the graph is an arm, in the file's order."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo

from tsverify.errors import InputError
from tsverify.files.graph import Graph
from tsverify.files.graph_formats import read_graph
from tsverify.jit.block import Block
from tsverify.jit.structs import Routine
from tsverify.model.actions.path_cover import cover_edges
from tsverify.model.actions.routes import Routes
from tsverify.model.actions.shortest_path import cheapest_path
from tsverify.model.actions.space import Action, ActionSpace
from tsverify.model.tables import ArmCount, Seed, fill, located, plain


def _beside_the_study(graph: Any, info: ValidationInfo) -> Any:
    around: Any = info.context
    return around.folder / graph if isinstance(graph, str | Path) else graph


def _generated(nodes: Annotated[ArmCount, Field(ge=2)], edges: ArmCount, seed: Seed = 0) -> Graph:
    """A connected undirected graph on nodes named from 1: a random tree, then random edges."""
    if not nodes - 1 <= edges <= (most := nodes * (nodes - 1) // 2):
        raise InputError(f"{nodes} nodes can hold from {nodes - 1} to {most} edges, not {edges}.")
    draw = np.random.PCG64(seed).random_raw
    links = dict.fromkeys((int(draw()) % node, node) for node in range(1, nodes))
    while len(links) < edges:
        tail, head = sorted((draw(2) % nodes).tolist())
        if tail < head:
            links[tail, head] = None
    names = tuple(str(node + 1) for node in range(nodes))
    tails, heads = zip(*links, strict=True)
    note = f"The graph is generated: {nodes} nodes and {edges} edges, from seed {seed}."
    return Graph(names, tails, heads, directed=False, notes=(note,))


def _load(graph: Any, directed: bool | None, weight: str | None) -> Graph:
    if isinstance(graph, Path):
        return read_graph(graph, directed, weight)
    if hasattr(graph, "is_directed"):
        graph = Graph.from_networkx(graph, weight or "weight")
    elif isinstance(graph, dict):
        graph = Graph.from_table(graph) if "tails" in graph else fill(_generated, graph)
    if not isinstance(graph, Graph):
        raise InputError("give a file's name or, in Python, a networkx graph.")
    if directed not in (None, graph.directed):
        raise InputError(f"it disagrees with directed = {str(directed).lower()}. Drop that key.")
    return graph


def _from_names(
    graph: Annotated[Any, PlainValidator(_beside_the_study)],
    source: Any,
    target: Any,
    directed: bool | None = None,
    weight: str | None = None,
) -> "Paths":
    with located("graph"):
        loaded = _load(graph, directed, weight)
    with located("source"):
        start = loaded.node(source)
    with located("target"):
        return Paths(loaded, start, loaded.node(target))


@dataclass
class Paths(ActionSpace):
    kind = "paths"
    graph: Graph
    source: int
    target: int

    def __post_init__(self) -> None:
        self.n = len(self.graph.tails)
        self._refused = 0  # the largest limit for which listing has failed, which can take a second
        source, target = self.graph.nodes[self.source], self.graph.nodes[self.target]
        if self.source == self.target:
            raise InputError(f"source and target are both {source!r}. Choose two different nodes.")
        if not self.routes.arcs:
            hint = ", or set directed = false" if self.graph.directed else ""
            raise InputError(
                f"node {target!r} is unreachable from {source!r}. Choose other nodes{hint}."
            )

    @classmethod
    def factory(cls) -> Callable[..., "Paths"]:
        return _from_names

    def table(self) -> dict[str, Any]:
        ends = {"source": self.graph.nodes[self.source], "target": self.graph.nodes[self.target]}
        return {"kind": self.kind, "graph": plain(self.graph)} | ends

    @functools.cached_property
    def routes(self) -> Routes:
        return Routes(self.graph, self.source, self.target)

    @property
    def acyclic(self) -> bool:
        return self.routes.acyclic

    @property
    def signed(self) -> bool:
        return self.acyclic

    @property
    def notes(self) -> tuple[str, ...]:
        loops = sum(map(int.__eq__, self.graph.tails, self.graph.heads))
        idle = self.n - loops - len({arm for _, _, arm in self.routes.arcs})
        note = f"Edges on no path, loops apart: {idle}. Each is an arm that is never played."
        return (*self.graph.notes, *([note] if idle else []))

    def oracle(self, block: Block) -> Routine:
        return cheapest_path.bind(self.routes.network(), block)

    def listed(self, limit: int) -> list[Action] | None:
        if limit <= self._refused or (paths := self.routes.simple_paths(limit)) is None:
            self._refused = max(self._refused, limit)
            return None
        return paths

    def cover(self) -> list[Action]:
        return super().cover() if self.acyclic else cover_edges(self.routes)
