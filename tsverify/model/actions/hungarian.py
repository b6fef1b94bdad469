"""A heaviest perfect matching in O(size³), by shortest augmenting paths.

Each run's search visits its own rows, so here a vector holds eight columns of one run, not eight
runs. A step of a search waits for the one before it, so the eight searches take turns.

Rows join the matching in order, from prices of 0, and of equally near columns the first is taken.
That fixes which of several heaviest matchings is found.
"""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.arrays import LaneArray, flat, float_lanes
from tsverify.jit.block import Block, choose, choose_nothing
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import LANES, broadcast, least_lane, where
from tsverify.jit.structs import Routine

_NONE = -1  # the row of a free column, and the column from which a new row starts its path


@dataclass
class _Searches:
    size: int
    vectors: int  # that hold one number for each column
    column: LaneArray  # the columns' own numbers
    weight: LaneArray  # by run, row and column
    # By run and column.
    row_of: LaneArray
    row_price: LaneArray  # of that row
    column_price: LaneArray
    slack: LaneArray  # NaN once the column is reached, so that every comparison passes it over
    came_from: LaneArray
    # By run.
    matched: np.ndarray  # how many rows are; the next is the new row
    new_row_price: np.ndarray
    nearest: np.ndarray  # the column to reach next
    step: np.ndarray  # its slack, by which the prices have yet to move


@inlined
def _begin(work: _Searches, block: Block) -> None:
    size, width = work.size, work.vectors * LANES
    given, weight = flat(block.weight), flat(work.weight)
    for row in range(size):
        for column in range(size):
            for run in range(LANES):
                place = (run * size + row) * width + column
                weight[place] = given[(row * size + column) * LANES + run]
    for k in range(LANES * work.vectors):
        work.row_of[k], work.column_price[k], work.slack[k] = _NONE, 0.0, math.inf


@inlined
def _move_prices(work: _Searches, k: int, step: float) -> None:
    change = where(work.slack[k] == work.slack[k], 0.0, step)
    work.row_price[k] -= change
    work.column_price[k] += change


@inlined
def _extend_tree(work: _Searches, run: int, row: int, row_price: float) -> None:
    """Reach the nearest column, whose row is `row`, and find the nearest of the others."""
    column, step = float(work.nearest[run]), work.step[run]
    first, first_weight = run * work.vectors, (run * work.size + row) * work.vectors
    least, nearest = broadcast(math.inf), broadcast(0.0)
    for v in range(work.vectors):
        k = first + v
        slack = where(work.column[v] == column, math.nan, work.slack[k] - step)
        offer = row_price + work.column_price[k] - work.weight[first_weight + v]
        _move_prices(work, k, step)
        work.came_from[k] = where(offer < slack, column, work.came_from[k])
        work.slack[k] = slack = min(offer, slack)
        least, nearest = min(slack, least), where(slack < least, work.column[v], nearest)
    work.step[run] = step = least_lane(least)
    work.new_row_price[run] -= step
    work.nearest[run] = int(least_lane(where(least == step, nearest, math.inf)))


@inlined
def _augment(work: _Searches, run: int) -> None:
    """The nearest column is free: shift the rows along the path to it, and let the new row in."""
    for k in range(run * work.vectors, (run + 1) * work.vectors):
        _move_prices(work, k, work.step[run])
        work.slack[k] = math.inf
    row_of, row_price, came_from = flat(work.row_of), flat(work.row_price), flat(work.came_from)
    first = run * work.vectors * LANES
    place = first + work.nearest[run]
    while came_from[place] != _NONE:
        before = first + int(came_from[place])
        row_of[place], row_price[place], place = row_of[before], row_price[before], before
    row_of[place], row_price[place] = work.matched[run], work.new_row_price[run]
    work.matched[run] += 1


@inlined
def _take_turn(work: _Searches, run: int) -> None:
    place = run * work.vectors * LANES + work.nearest[run]
    row, row_price = int(flat(work.row_of)[place]), flat(work.row_price)[place]
    if row == _NONE:
        _augment(work, run)
        if work.matched[run] == work.size:
            return
        work.nearest[run], work.step[run], work.new_row_price[run] = _NONE, 0.0, 0.0
        row, row_price = work.matched[run], 0.0
    _extend_tree(work, run, row, row_price)


@Kernel
def _heaviest_matching(work: _Searches, block: Block) -> None:
    _begin(work, block)
    for run in range(LANES):
        work.matched[run] = 0
        work.nearest[run], work.step[run], work.new_row_price[run] = _NONE, 0.0, 0.0
        _extend_tree(work, run, 0, 0.0)
    searching = True
    while searching:
        searching = False
        for run in range(LANES):
            if work.matched[run] < work.size:
                _take_turn(work, run)
                searching = True
    choose_nothing(block)
    for run in range(LANES):
        for column in range(work.size):
            row = int(flat(work.row_of)[run * work.vectors * LANES + column])
            choose(block, row * work.size + column, run)


def hungarian_oracle(size: int, block: Block) -> Routine:
    vectors = -(-size // LANES)
    work = _Searches(
        size=size,
        vectors=vectors,
        column=float_lanes(vectors),
        weight=float_lanes(LANES * size * vectors),
        row_of=float_lanes(LANES * vectors),
        row_price=float_lanes(LANES * vectors),
        column_price=float_lanes(LANES * vectors),
        slack=float_lanes(LANES * vectors),
        came_from=float_lanes(LANES * vectors),
        nearest=np.zeros(LANES, np.int64),
        step=np.zeros(LANES),
        new_row_price=np.zeros(LANES),
        matched=np.zeros(LANES, np.int64),
    )
    work.column.flat = range(vectors * LANES)
    work.weight[:] = -math.inf  # for the columns that only fill the last vector
    return _heaviest_matching.bind(work, block)
