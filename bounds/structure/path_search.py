"""Branch and bound for the best suboptimal simple path through an arm.

An arc's slack is its cost less the progress that it makes towards the target, so a path's
shortfall is the sum of its slacks. The cheapest walk that crosses the arm and has some slack is
a shortest path over states (node, crossed, slackened). If that walk is simple, it is the answer.
If not, its cost is a lower bound, and the search branches wherever a path can leave it.
"""

import heapq
import math
from collections.abc import Iterator
from functools import reduce
from itertools import count
from typing import NamedTuple

import numpy as np

from tsverify.bounds.structure.cheapest_walk import Exits, Goal, cheapest_completion
from tsverify.bounds.structure.network import Network, cheapest_arcs
from tsverify.bounds.structure.result import Floats


class _Walk(NamedTuple):
    """A walk from the source, as its last step and the walk before it."""

    node: int
    crossed: bool
    slack: float = 0.0
    length: int = 0
    arm: int = -1
    before: "_Walk | None" = None

    def prefixes(self) -> "list[_Walk]":
        walks: list[_Walk] = [self]
        while (before := walks[-1].before) is not None:
            walks.append(before)
        return walks[::-1]


class PathSearch:
    """`steps` counts the arcs examined, so that a budget ends at the same place on any machine."""

    def __init__(self, network: Network, slacks: Floats, tie: float) -> None:
        from scipy.sparse.csgraph import dijkstra

        self.network, self.slacks, self.tie = network, slacks, tie
        self.steps = 0
        self.found = np.full(network.n, np.inf)  # the least shortfall met through each arm
        tails, heads, size = network.tails, network.heads, network.node_count
        order = np.argsort(tails, kind="stable")
        first = np.searchsorted(tails[order], np.arange(size + 1))
        self._exits = Exits(first, heads[order], network.arms[order], slacks[order])
        self._arcs = list(zip(*(column.tolist() for column in self._exits[1:]), strict=True))
        # Distances from one extra node, joined to each arc with slack, say how near slack is.
        loose = slacks > 0
        self._backward = cheapest_arcs(
            np.append(heads, np.full(loose.sum(), size)),
            np.append(tails, tails[loose]),
            np.append(slacks, slacks[loose]),
            size + 1,
        )
        to_slacken = dijkstra(self._backward, indices=size)
        grain = float(tie or math.ulp(float(slacks.sum())))
        self._any_arm = Goal(-1, (-1, -1), network.target, np.zeros(size), to_slacken, grain)
        self._goal = self._any_arm

    def note(self, arms: list[int], shortfall: float) -> None:
        """Record a suboptimal simple path."""
        self.found[arms] = np.minimum(self.found[arms], shortfall)

    def least(self, arm: int | None, at_least: float, budget: int) -> float:
        """A lower bound on the least shortfall through `arm`, or through any arm for None.

        It is exact if `found` attains it, and infinite if there is no such path.
        """
        stop = self.steps + budget
        self._aim_at(arm)
        found = self.found if arm is None else self.found[arm : arm + 1]
        order = count()
        start = _Walk(self.network.source, crossed=arm is None)
        queue = [(0.0, 0, next(order), max(at_least, self._estimate(start)), start)]
        while queue and queue[0][3] + self.tie < found.min():
            if self.steps >= stop:
                return queue[0][3]
            *_, bound, prefix = heapq.heappop(queue)
            walk = self._cheapest_completion(prefix)
            if walk is None or walk.slack >= found.min():
                continue
            for branch in self._branches(prefix, walk):
                below = max(bound, walk.slack, self._estimate(branch))
                entry = self._rounded(below), -branch.length, next(order), below, branch
                heapq.heappush(queue, entry)
        return float(found.min())

    def _aim_at(self, arm: int | None) -> None:
        from scipy.sparse.csgraph import dijkstra

        self._goal = self._any_arm
        if arm is not None:
            arcs = np.flatnonzero(self.network.arms == arm)
            tails, heads = self.network.tails[arcs], self.network.heads[arcs]
            distances = dijkstra(self._backward, indices=tails) + self.slacks[arcs, None]
            ends = int(tails[0]), int(heads[0])
            self._goal = self._goal._replace(arm=arm, ends=ends, to_cross=distances.min(axis=0))
            self.steps += len(self.slacks) // 10  # what the budget charges for the distances

    def _estimate(self, walk: _Walk) -> float:
        """At most the shortfall of any wanted path that begins with this walk."""
        to_cross = 0.0 if walk.crossed else self._goal.to_cross.item(walk.node)
        to_slacken = 0.0 if walk.slack else self._goal.to_slacken.item(walk.node)
        return walk.slack + max(to_cross, to_slacken)

    def _rounded(self, slack: float) -> float:
        """Equal for most values that tie, so that among them the longest walk goes first."""
        return round(slack / self._goal.grain)

    def _extended(self, walk: _Walk, arc: int) -> _Walk:
        head, arm, slack = self._arcs[arc]
        crossed = walk.crossed or arm == self._goal.arm
        return _Walk(head, crossed, walk.slack + slack, walk.length + 1, arm, walk)

    def _extensions(self, walk: _Walk, avoided: set[int]) -> Iterator[_Walk]:
        arcs, ends = range(*self._exits.first[walk.node : walk.node + 2]), self._goal.ends
        self.steps += len(arcs)
        # A simple path meets the ends of the arm only while it crosses the arm.
        must_cross = not walk.crossed and walk.node in ends
        for arc in arcs:
            head, arm, _ = self._arcs[arc]
            if head in avoided or must_cross != (arm == self._goal.arm):
                continue
            if walk.crossed and head in ends:
                continue
            if self._estimate(longer := self._extended(walk, arc)) < math.inf:
                yield longer

    def _cheapest_completion(self, prefix: _Walk) -> _Walk | None:
        """The cheapest wanted walk that never returns to `prefix`."""
        nodes = [walk.node for walk in prefix.prefixes()]
        arcs, steps = cheapest_completion(
            self._exits, self._goal, nodes, prefix.crossed, prefix.slack
        )
        self.steps += steps + prefix.length // 4
        walk = reduce(self._extended, arcs, prefix)
        return walk if walk.node == self.network.target else None

    def _branches(self, prefix: _Walk, walk: _Walk) -> Iterator[_Walk]:
        """Note the walk if it is simple. Otherwise, every way to leave it before it repeats."""
        steps = walk.prefixes()
        if len({step.node for step in steps}) == len(steps):
            self.note([step.arm for step in steps[1:]], walk.slack)
            return
        visited = {step.node for step in steps[: prefix.length]}
        for here, following in zip(
            steps[prefix.length :], steps[prefix.length + 1 :], strict=False
        ):
            if here.node in visited:
                return
            visited.add(here.node)
            for branch in self._extensions(here, visited):
                if branch.arm != following.arm:
                    yield branch
