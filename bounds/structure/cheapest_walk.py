"""The inner step of `path_search`, compiled: A* for the cheapest wanted walk."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from tsverify.bounds.structure.network import Indices
from tsverify.bounds.structure.result import Floats
from tsverify.jit.kernels import compiled


class Exits(NamedTuple):
    """Node v is left by the arcs from `first[v]` up to `first[v + 1]`."""

    first: Indices
    heads: Indices
    arms: Indices
    slacks: Floats


class Goal(NamedTuple):
    """A walk is wanted if it crosses the arm, has some slack, and ends at the target."""

    arm: int  # −1: any
    ends: tuple[int, int]  # of the arm
    target: int
    to_cross: Floats  # from each node, the least slack of a walk that crosses the arm
    to_slacken: Floats  # the same for a walk that has some slack
    grain: float  # slacks are ranked in multiples of this


def cheapest_completion(
    exits: Exits, goal: Goal, prefix: list[int], crossed: bool, spent: float
) -> tuple[list[int], int]:
    """The arcs that complete a walk, or none if there is no way, and the number of arcs examined.

    `prefix` lists the nodes so far, to which the walk never returns.
    """
    closed = np.zeros((len(exits.first), 4), np.bool_)
    closed[prefix] = True
    arcs, steps = _search(exits, goal, closed.ravel(), 4 * prefix[-1] + 2 * crossed, spent)
    return arcs[::-1], steps


@compiled
def _search(
    exits: Exits, goal: Goal, closed: np.ndarray, start: int, spent: float
) -> tuple[list[int], int]:
    """A state is 4 × node + 2 × crossed + slackened. A closed one is settled, or forbidden.

    Of walks that tie, the longest is extended first, and then the earliest.
    """
    # Each is a state, its slack, the arc that led there, and the number of the walk before.
    walks = [(start, spent, -1, -1)]
    queue, steps, last = [(0.0, 0, 0)], 0, 0
    while queue:
        _, minus_length, walk = heapq.heappop(queue)
        state, spent, _, _ = walks[walk]
        node, crossed = state // 4, state % 4 >= 2
        if node == goal.target:
            last = walk
            break
        if walk and closed[state]:
            continue
        closed[state] = True
        # A simple path meets the ends of the arm only while it crosses the arm.
        must_cross = not crossed and (node == goal.ends[0] or node == goal.ends[1])
        for arc in range(exits.first[node], exits.first[node + 1]):
            steps += 1
            head, slack = exits.heads[arc], spent + exits.slacks[arc]
            if must_cross and exits.arms[arc] != goal.arm:
                continue
            if crossed and (head == goal.ends[0] or head == goal.ends[1]):
                continue
            state = 4 * head + 2 * (crossed or must_cross) + (slack > 0)
            ahead = 0.0 if crossed or must_cross else goal.to_cross[head]
            if slack == 0 and goal.to_slacken[head] > ahead:
                ahead = goal.to_slacken[head]
            if ahead < math.inf and not closed[state]:
                rank = float(np.rint((slack + ahead) / goal.grain))
                heapq.heappush(queue, (rank, minus_length - 1, len(walks)))
                walks.append((state, slack, arc, walk))
    arcs = []
    while last:
        _, _, arc, last = walks[last]
        arcs.append(arc)
    return arcs, steps
