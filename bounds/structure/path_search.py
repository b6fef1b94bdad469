"""Branch and bound for the best suboptimal simple path through an arm.

An arc's slack is its cost less the progress that it makes towards the target, so a path's
shortfall is the sum of its slacks. The cheapest walk that crosses the arm and has some slack is
a shortest path over states (node, crossed, slackened). If that walk is simple, it is the answer.
If not, its cost is a lower bound, and the search branches wherever a path can leave it.
"""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np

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


# Rank, minus the length, order of arrival, state, node, crossed, slack, arm, and the entry before.
_Entry = tuple[int, int, int, int, int, bool, float, int, Any]


def _continued(prefix: _Walk, last: _Entry) -> _Walk:
    entries = []
    while last[-1] is not None:
        entries.append(last)
        last = last[-1]
    for _, minus_length, _, _, node, crossed, slack, arm, _ in reversed(entries):
        prefix = _Walk(node, crossed, slack, -minus_length, arm, prefix)
    return prefix


class PathSearch:
    """`steps` counts the arcs examined, so that a budget ends at the same place on any machine."""

    def __init__(self, network: Network, slacks: Floats, tie: float) -> None:
        from scipy.sparse.csgraph import dijkstra

        self.network, self.slacks, self.tie = network, slacks, tie
        self.steps = 0
        self.found = np.full(network.n, np.inf)  # the least shortfall met through each arm
        tails, heads, size = network.tails, network.heads, network.node_count
        self._exits: list[list[tuple[int, int, float]]] = [[] for _ in range(size)]
        for tail, head, arm, slack in zip(
            tails.tolist(), heads.tolist(), network.arms.tolist(), slacks.tolist(), strict=True
        ):
            self._exits[tail].append((head, arm, slack))
        # Distances from one extra node, joined to each arc with slack, say how near slack is.
        loose = slacks > 0
        self._backward = cheapest_arcs(
            np.append(heads, np.full(loose.sum(), size)),
            np.append(tails, tails[loose]),
            np.append(slacks, slacks[loose]),
            size + 1,
        )
        self._to_slacken = dijkstra(self._backward, indices=size).tolist()
        self._grain = tie or math.ulp(float(slacks.sum()))
        self._arm: int | None = None
        self._ends: set[int] = set()
        self._to_cross: list[float] = []
        self._exits_once_crossed: dict[int, list[tuple[int, int, float]]] = {}  # where they differ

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

        self._arm, self._ends, self._exits_once_crossed = arm, set(), {}
        if arm is not None:
            arcs = np.flatnonzero(self.network.arms == arm)
            tails, heads = self.network.tails[arcs], self.network.heads[arcs]
            self._ends = {*tails.tolist(), *heads.tolist()}
            beside = self.network.tails[
                (self.network.heads == tails[0]) | (self.network.heads == heads[0])
            ]
            self._exits_once_crossed = {
                node: [way for way in self._exits[node] if way[0] not in self._ends]
                for node in beside.tolist()
            }
            distances = dijkstra(self._backward, indices=tails) + self.slacks[arcs, None]
            self._to_cross = distances.min(axis=0).tolist()
            self.steps += len(self.slacks) // 10  # a compiled step is far cheaper

    def _estimate(self, walk: _Walk) -> float:
        """At most the shortfall of any wanted path that begins with this walk."""
        to_cross = 0.0 if walk.crossed else self._to_cross[walk.node]
        return walk.slack + max(to_cross, 0.0 if walk.slack else self._to_slacken[walk.node])

    def _rounded(self, slack: float) -> float:
        """Equal for most values that tie, so that among them the longest walk goes first."""
        return round(slack / self._grain)

    def _extensions(self, walk: _Walk, avoided: set[int]) -> Iterator[_Walk]:
        self.steps += len(self._exits[walk.node])
        # A simple path meets the ends of the arm only while it crosses the arm.
        must_cross = not walk.crossed and walk.node in self._ends
        for head, arm, slack in self._exits[walk.node]:
            if head in avoided or must_cross != (arm == self._arm):
                continue
            if walk.crossed and head in self._ends:
                continue
            crossed = walk.crossed or must_cross
            longer = _Walk(head, crossed, walk.slack + slack, walk.length + 1, arm, walk)
            if self._estimate(longer) < math.inf:
                yield longer

    def _cheapest_completion(self, prefix: _Walk) -> _Walk | None:
        """The cheapest wanted walk that never returns to `prefix`, by A*.

        Nearly all the time goes here, so `_extensions`, `_estimate` and `_rounded` are written out,
        and a walk is a plain tuple that begins with its place in the queue.
        """
        exits, ends, target = self._exits, self._ends, self.network.target
        beyond = self._exits_once_crossed
        to_cross, to_slacken, grain = self._to_cross, self._to_slacken, self._grain
        # A state is 4 × node + 2 × crossed + slackened. These are settled, or may not be entered.
        closed = bytearray(4 * len(exits) + 1)
        for walk in prefix.prefixes():
            closed[4 * walk.node : 4 * walk.node + 4] = b"\1\1\1\1"
        steps, order, push, pop = prefix.length // 4, 0, heapq.heappush, heapq.heappop
        queue: list[_Entry] = [
            (0, -prefix.length, 0, -1, prefix.node, prefix.crossed, prefix.slack, -1, None)
        ]
        while queue:
            _, back, _, state, node, crossed, spent, _, _ = entry = pop(queue)
            if node == target:
                self.steps += steps
                return _continued(prefix, entry)
            if closed[state]:
                continue
            closed[state], ways, back = 1, exits[node], back - 1
            steps += len(ways)
            if crossed:
                ways = beyond.get(node, ways)
            elif node in ends:
                crossed, ways = True, [way for way in ways if way[1] == self._arm]
            layer = 2 if crossed else 0
            for head, arm, slack in ways:
                slack += spent
                if closed[state := 4 * head + layer + 1 if slack else 4 * head + layer]:
                    continue
                ahead = 0.0 if crossed else to_cross[head]
                if not slack and to_slacken[head] > ahead:
                    ahead = to_slacken[head]
                if ahead < math.inf:
                    rank, order = round((slack + ahead) / grain), order + 1
                    push(queue, (rank, back, order, state, head, crossed, slack, arm, entry))
        self.steps += steps
        return None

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
