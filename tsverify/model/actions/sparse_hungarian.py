"""The heaviest way to give each row a column, in a sparse graph, one run at a time.

Each row in turn takes the cheapest augmenting path to a free column, found by Dijkstra's method.
Prices on the rows and columns keep every reduced cost at least 0, and a free column's price is 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.block import Block, choose, choose_nothing
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import LANES
from tsverify.jit.structs import Routine
from tsverify.model.actions.assignment import Assignment

_FREE = -1
_UNSEEN, _SEEN, _SETTLED = 0, 1, 2


@dataclass
class _Workspace:
    weight: np.ndarray  # `block.weight`, by arm and run
    first_link: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    arms: np.ndarray
    # By row.
    row_price: np.ndarray
    link_of: np.ndarray
    # By column.
    column_price: np.ndarray
    distance: np.ndarray
    row_of: np.ndarray
    came_by: np.ndarray
    status: np.ndarray
    met: np.ndarray  # the columns of one search: the settled ones, and then those only seen


@inlined
def _scan(work: _Workspace, run: int, row: int, so_far: float, met: int) -> int:
    for link in range(work.first_link[row], work.first_link[row + 1]):
        column = work.columns[link]
        price = work.row_price[row] + work.column_price[column]
        distance = so_far + price - work.weight[work.arms[link], run]
        if work.status[column] == _UNSEEN:
            work.status[column], work.met[met] = _SEEN, column
            work.distance[column], work.came_by[column] = distance, link
            met += 1
        elif work.status[column] == _SEEN and distance < work.distance[column]:
            work.distance[column], work.came_by[column] = distance, link
    return met


@inlined
def _settle_nearest(work: _Workspace, settled: int, met: int) -> int:
    """Of equally near columns, a free one ends the search soonest."""
    nearest, least = settled, math.inf
    for k in range(settled, met):
        distance = work.distance[work.met[k]]
        if distance < least or (distance == least and work.row_of[work.met[k]] == _FREE):
            nearest, least = k, distance
    column = work.met[nearest]
    work.met[nearest], work.met[settled] = work.met[settled], column
    work.status[column] = _SETTLED
    return column


@inlined
def _add_row(work: _Workspace, run: int, start: int) -> None:
    work.row_price[start], work.link_of[start] = 0.0, _FREE
    row, column, so_far, settled, met = start, 0, 0.0, 0, 0
    while row != _FREE:
        met = _scan(work, run, row, so_far, met)
        column = _settle_nearest(work, settled, met)
        row, so_far, settled = work.row_of[column], work.distance[column], settled + 1
    work.row_price[start] = -so_far
    for k in range(settled - 1):
        rise = so_far - work.distance[work.met[k]]
        work.column_price[work.met[k]] += rise
        work.row_price[work.row_of[work.met[k]]] -= rise
    for k in range(met):
        work.status[work.met[k]] = _UNSEEN
    while row != start:
        link = work.came_by[column]
        row = work.rows[link]
        given_up = work.link_of[row]
        work.row_of[column], work.link_of[row] = row, link
        column = work.columns[given_up]


@Kernel
def _heaviest_assignment(work: _Workspace, block: Block) -> None:
    choose_nothing(block)
    for run in range(LANES):
        for column in range(work.row_of.size):
            work.column_price[column], work.row_of[column] = 0.0, _FREE
        for row in range(work.link_of.size):
            _add_row(work, run, row)
        for row in range(work.link_of.size):
            choose(block, int(work.arms[work.link_of[row]]), run)


def assignment_oracle(graph: Assignment, block: Block) -> Routine:
    def indices(size: int) -> np.ndarray:
        return np.zeros(size, np.int64)

    work = _Workspace(
        weight=np.asarray(block.weight),
        first_link=graph.first_link,
        rows=graph.rows,
        columns=graph.columns,
        arms=graph.arms,
        row_price=np.zeros(graph.size),
        link_of=indices(graph.size),
        column_price=np.zeros(graph.width),
        distance=np.zeros(graph.width),
        row_of=indices(graph.width),
        came_by=indices(graph.width),
        status=indices(graph.width),
        met=indices(graph.width),
    )
    return _heaviest_assignment.bind(work, block)
