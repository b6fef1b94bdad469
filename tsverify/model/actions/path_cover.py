"""Simple paths that hold every usable edge, for the first rounds on a graph with cycles.

On an undirected graph none is missed. With directions, whether an arc lies on a simple path is
NP-complete, so some may be; the theorems' hypotheses are then reported as unmet.
"""

import itertools

import numpy as np

from tsverify.jit.block import Block
from tsverify.model.actions.routes import Routes
from tsverify.model.actions.shortest_path import Arc, cheapest_path
from tsverify.model.actions.space import Action, as_action


class _Router:
    """Finds paths with few played arms, by the jitted oracle."""

    def __init__(self, routes: Routes) -> None:
        self._routes, self._network = routes, routes.network()
        self._ends = np.array([routes.graph.tails, routes.graph.heads])
        self._block = Block.empty(len(routes.graph.tails))
        self._oracle = cheapest_path.bind(self._network, self._block)
        self.unplayed = np.ones(self._block.n, bool)

    def play(self, path: list[int]) -> Action:
        self.unplayed[path] = False
        return tuple(sorted(path))

    def leg(self, start: int, end: int, avoided: list[int]) -> list[int]:
        blocked = np.isin(self._ends, np.array(avoided, int)).any(axis=0)
        self._block.weight[:] = np.where(blocked, -np.inf, self.unplayed - 1.0)[:, None]
        self._network.ends[:] = self._routes.place[start], self._routes.place[end]
        self._block.run(self._oracle)
        return list(as_action(self._block.chosen))

    def through(self, arc: Arc) -> list[int]:
        """Route one side of the arc, then the other around it. Empty if both orders fail."""
        sides = (self._routes.source, arc[0]), (arc[1], self._routes.target)
        for first, second in itertools.permutations(sides):
            one = self.leg(*first, list(second))
            other = self.leg(*second, [*first, *self._ends[:, one].flat])
            if all(leg or start == end for leg, (start, end) in ((one, first), (other, second))):
                return [*one, arc[2], *other]
        return []


def _through_by_flow(routes: Routes, arc: Arc) -> list[int]:
    """An undirected path through an edge is two disjoint paths from the ends to that edge."""
    import networkx as nx

    links = nx.Graph([(u, v, {"arm": arm}) for u, v, arm in routes.arcs])
    links.add_edges_from([("ends", routes.source), ("ends", routes.target)])
    links.add_edges_from([(arc[0], "edge"), (arc[1], "edge")])
    legs = [leg[1:-1] for leg in nx.node_disjoint_paths(links, "ends", "edge")]
    steps = [step for leg in legs for step in itertools.pairwise(leg)]
    return [arc[2], *(links.edges[step]["arm"] for step in steps)]


def cover_edges(routes: Routes) -> list[Action]:
    router, paths = _Router(routes), []
    while router.unplayed[path := router.leg(routes.source, routes.target, [])].any():
        paths.append(router.play(path))
    for arc in routes.arcs:
        if router.unplayed[arc[2]] and (path := router.through(arc)):
            paths.append(router.play(path))
    for arc in routes.arcs:
        if router.unplayed[arc[2]] and not routes.graph.directed:
            paths.append(router.play(_through_by_flow(routes, arc)))
    return paths
