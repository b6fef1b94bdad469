"""The cheapest path in eight runs at once, by correcting labels.

Dijkstra's order differs between runs, so it cannot share lanes. Sweeping the nodes in one fixed
order until no label changes can, and finds the same cheapest cost. An acyclic graph in
topological order takes one sweep. Of equally cheap paths, one with the fewest edges is taken.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsverify.jit.arrays import LaneArray, bit_lanes, flat, float_lanes
from tsverify.jit.block import Block, choose, choose_nothing
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import LANES, all_lanes, any_lane, lane, where

Arc = tuple[int, int, int]  # tail, head, arm


@dataclass
class Network:
    """Arcs sorted by tail, over nodes numbered in the order of the sweep."""

    ends: np.ndarray  # source and target
    least_cost: float  # 0 where there are cycles, which a negative cost would make unbounded
    first_arc: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    arm: np.ndarray
    changed: np.ndarray
    cost: LaneArray  # of the cheapest path found to each node
    edges: LaneArray  # on that path
    last_arc: LaneArray

    @classmethod
    def of(cls, arcs: Sequence[Arc], nodes: int, ends: Sequence[int], signed: bool) -> "Network":
        tail, head, arm = np.array(sorted(arcs), np.uint64).T
        return cls(
            ends=np.array(ends, np.int64),
            least_cost=-math.inf if signed else 0.0,
            first_arc=np.searchsorted(tail, np.arange(nodes + 1)).astype(np.uint64),
            tail=tail.astype(np.int64),
            head=head,
            arm=arm,
            changed=np.zeros(nodes, bool),
            cost=float_lanes(nodes),
            edges=float_lanes(nodes),
            last_arc=bit_lanes(nodes),
        )


@inlined
def _relax_from(net: Network, block: Block, node: int) -> bool:
    """Offer the node's path to its neighbours. True if any run took an offer."""
    so_far, edges, improved = net.cost[node], net.edges[node] + 1.0, False
    hopeless, most_weight = net.cost[net.ends[1]] - net.least_cost, -net.least_cost
    if all_lanes(so_far > hopeless):
        return False
    for arc in range(net.first_arc[node], net.first_arc[node + 1]):
        head = net.head[arc]
        cost = so_far - min(block.weight[net.arm[arc]], most_weight)
        known, known_edges = net.cost[head], net.edges[head]
        better = (cost <= min(hopeless, known)) & ((cost < known) | (edges < known_edges))
        net.cost[head] = where(better, cost, known)
        net.edges[head] = where(better, edges, known_edges)
        net.last_arc[head] = where(better, arc, net.last_arc[head])
        net.changed[head] |= any_lane(better)
        improved |= any_lane(better)
    return improved


@Kernel
def cheapest_path(net: Network, block: Block) -> None:
    """An edge costs minus its weight. A run whose target is cut off by infinite costs gets ∅."""
    source, target = net.ends[0], net.ends[1]
    for node in range(net.changed.size):
        net.cost[node], net.edges[node] = math.inf, 0.0
    net.cost[source], net.changed[source], sweep_again = 0.0, True, True
    while sweep_again:
        sweep_again = False
        for node in range(net.changed.size):
            if net.changed[node]:
                net.changed[node] = False
                sweep_again |= _relax_from(net, block, node)
    choose_nothing(block)
    for run in range(LANES):
        node = target if lane(net.cost[target], run) < math.inf else source
        while node != source:
            arc = int(flat(net.last_arc)[node * LANES + run])
            choose(block, net.arm[arc], run)
            node = net.tail[arc]
