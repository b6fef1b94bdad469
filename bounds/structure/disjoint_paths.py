"""The cheapest simple path through an edge of an undirected graph.

Without the edge (u, v), such a path is two disjoint paths from {source, target} to {u, v}: a
minimum-cost flow of two units in which each node carries one. The first unit takes the shortest
way to u. One search of the residual graph then prices the second unit for every v at once.
"""

import numpy as np

from tsverify.bounds.structure.network import Network, cheapest_arcs
from tsverify.bounds.structure.result import Floats


class DisjointPaths:
    def __init__(self, network: Network, costs: Floats) -> None:
        from scipy.sparse.csgraph import dijkstra

        # Node v is entered at v and left at v + size, and the root feeds both ends.
        size = self._size = network.node_count
        root = self._root = 2 * size
        u, v, arms = network.edges()
        nodes = np.arange(size)
        tails = np.concatenate([u + size, v + size, nodes, [root, root]])
        heads = np.concatenate([v, u, nodes + size, [network.source, network.target]])
        lengths = np.concatenate([costs[arms], costs[arms], np.zeros(size + 2)])
        graph = cheapest_arcs(tails, heads, lengths, root + 1)
        self._distance, parent = dijkstra(graph, indices=root, return_predecessors=True)
        self._parent = parent.tolist()

        # Costs reduced by the distances. The reverse of each tree arc is present, but closed.
        reached = np.isfinite(self._distance[tails])
        tails, heads, lengths = tails[reached], heads[reached], lengths[reached]
        reduced = np.maximum(lengths + self._distance[tails] - self._distance[heads], 0)
        children = np.flatnonzero(parent >= 0)
        parents = parent[children].astype(np.intp)
        self._residual = cheapest_arcs(
            np.append(tails, children),
            np.append(heads, parents),
            np.append(reduced, np.full(len(children), np.inf)),
            root + 1,
        )
        entries = self._residual.tocoo()
        keys = entries.row.astype(np.intp) * (root + 1) + entries.col
        self._down, self._up = np.zeros((2, root + 1), dtype=np.intp)
        self._down[children] = np.searchsorted(keys, parents * (root + 1) + children)
        self._up[children] = np.searchsorted(keys, children * (root + 1) + parents)
        self.arcs_per_search = len(keys)

    def costs_from(self, u: int) -> Floats:
        """For each v, the least total cost of two disjoint paths from the ends to u and v."""
        from scipy.sparse.csgraph import dijkstra

        first = [u + self._size]
        while (parent := self._parent[first[-1]]) != self._root:
            first.append(parent)
        lengths, down, up = self._residual.data, self._down[first], self._up[first]
        lengths[down], lengths[up] = np.inf, 0
        second = dijkstra(self._residual, indices=self._root) + self._distance
        lengths[down], lengths[up] = 0, np.inf
        return self._distance[first[0]] + second[self._size : self._root]
