"""The part of a graph that source-target paths can use, as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsverify.bounds.structure.result import Floats
from tsverify.model.actions.paths import Paths

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Network:
    """Arc k runs from `tails[k]` to `heads[k]` on arm `arms[k]`; an undirected arm has up to two.

    Every arc lies on a source-target walk, and none enters the source or leaves the target.
    """

    n: int
    node_count: int
    source: int
    target: int
    directed: bool
    tails: Indices
    heads: Indices
    arms: Indices

    @classmethod
    def of(cls, space: Paths) -> "Network":
        graph, arcs = space.graph, np.array(space.routes.arcs, dtype=np.intp).T
        return cls(space.n, len(graph.nodes), space.source, space.target, graph.directed, *arcs)

    @property
    def usable(self) -> NDArray[np.bool_]:
        return np.bincount(self.arms, minlength=self.n) > 0

    def edges(self) -> tuple[Indices, Indices, Indices]:
        """Tails, heads and arms, with one arc for each usable arm."""
        arms, first = np.unique(self.arms, return_index=True)
        return self.tails[first], self.heads[first], arms


def cheapest_arcs(tails: Indices, heads: Indices, costs: Floats, size: int) -> Any:
    """A sparse matrix for SciPy's searches, which would otherwise add up parallel arcs."""
    from scipy.sparse import csr_array

    order = np.argsort(costs, kind="stable")
    kept = order[np.unique((tails * size + heads)[order], return_index=True)[1]]
    ends = tails[kept].astype(np.int32), heads[kept].astype(np.int32)
    return csr_array((costs[kept], ends), shape=(size, size))
