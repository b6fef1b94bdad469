"""The Hungarian method's search: add rows to a matching, each by a shortest augmenting path.

Each run's search visits its own rows, so here a vector holds eight columns of one run, not eight
runs. A step of a search waits for the one before it, so the eight searches take turns. Of equally
near columns, the first is taken.
"""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.arrays import LaneArray, flat, float_lanes
from tsverify.jit.block import Block
from tsverify.jit.kernels import inlined, keep_out_of_line, outlined
from tsverify.jit.lanes import LANES, broadcast, least_lane, where

NONE = -1  # the row of a free column, and the column from which a new row starts its path


@dataclass
class Searches:
    size: int
    width: int  # the columns, and more that only fill the last vector
    column: LaneArray  # the columns' own numbers
    weight: LaneArray  # by run, row and column
    # By run and column.
    row_of: LaneArray
    row_price: LaneArray  # of that row
    column_price: LaneArray
    slack: LaneArray  # NaN once the column is reached, so that every comparison passes it over
    came_from: LaneArray
    # By run.
    waiting: np.ndarray  # the first `left` are the rows to add, and the last of them is the new row
    left: np.ndarray
    new_row_price: np.ndarray
    nearest: np.ndarray  # the column to reach next
    step: np.ndarray  # its slack, by which the prices have yet to move

    @classmethod
    def of(cls, size: int) -> "Searches":
        vectors = -(-size // LANES)
        searches = cls(
            size=size,
            width=vectors * LANES,
            column=float_lanes(vectors),
            weight=float_lanes(LANES * size * vectors),
            row_of=float_lanes(LANES * vectors),
            row_price=float_lanes(LANES * vectors),
            column_price=float_lanes(LANES * vectors),
            slack=float_lanes(LANES * vectors),
            came_from=float_lanes(LANES * vectors),
            waiting=np.zeros((LANES, size), np.int64),
            left=np.zeros(LANES, np.int64),
            new_row_price=np.zeros(LANES),
            nearest=np.full(LANES, NONE),
            step=np.zeros(LANES),
        )
        searches.column.flat = range(searches.width)
        searches.weight[:], searches.slack[:] = -math.inf, math.inf
        return searches


@inlined
def set_weights(work: Searches, block: Block) -> None:
    size, width, given, weight = work.size, work.width, flat(block.weight), flat(work.weight)
    for row in range(size):
        for column in range(size):
            for run in range(LANES):
                place = (run * size + row) * width + column
                weight[place] = given[(row * size + column) * LANES + run]


@inlined
def _move_prices(work: Searches, k: int, step: float) -> None:
    change = where(work.slack[k] == work.slack[k], 0.0, step)
    work.row_price[k], work.column_price[k] = (
        work.row_price[k] - change,
        work.column_price[k] + change,
    )


@inlined
def _extend_tree(work: Searches, run: int, row: int, row_price: float) -> None:
    """Reach the nearest column, whose row is `row`, and find the nearest of the others."""
    column, step, vectors = float(work.nearest[run]), work.step[run], work.width // LANES
    first, first_weight = run * vectors, (run * work.size + row) * vectors
    least, nearest = broadcast(math.inf), broadcast(0.0)
    for v in range(vectors):
        k, numbers = first + v, work.column[v]
        slack = where(numbers == column, math.nan, work.slack[k] - step)
        offer = row_price + work.column_price[k] - work.weight[first_weight + v]
        _move_prices(work, k, step)
        work.came_from[k] = where(offer < slack, column, work.came_from[k])
        work.slack[k] = slack = min(offer, slack)
        least, nearest = min(slack, least), where(slack < least, numbers, nearest)
    work.step[run] = step = least_lane(least)
    work.new_row_price[run] -= step
    work.nearest[run] = int(least_lane(where(least == step, nearest, math.inf)))


@inlined
def _augment(work: Searches, run: int, new_row: int) -> None:
    """The nearest column is free: shift the rows along the path to it, and let the new row in."""
    first = run * work.width
    for k in range(first // LANES, (first + work.width) // LANES):
        _move_prices(work, k, work.step[run])
        work.slack[k] = math.inf
    row_of, row_price, came_from = flat(work.row_of), flat(work.row_price), flat(work.came_from)
    place = first + work.nearest[run]
    while came_from[place] != NONE:
        before = first + int(came_from[place])
        row_of[place], row_price[place], place = row_of[before], row_price[before], before
    row_of[place], row_price[place] = new_row, work.new_row_price[run]
    work.nearest[run], work.step[run], work.new_row_price[run] = NONE, 0.0, 0.0


@inlined
def _take_turn(work: Searches, run: int) -> None:
    row = new_row = work.waiting[run, work.left[run] - 1]
    row_price = 0.0
    if work.nearest[run] != NONE:
        place = run * work.width + work.nearest[run]
        row, row_price = int(flat(work.row_of)[place]), flat(work.row_price)[place]
    if row == NONE:
        _augment(work, run, new_row)
        work.left[run] -= 1
    else:
        _extend_tree(work, run, row, row_price)


@outlined
def match_the_rest(work: Searches) -> None:
    keep_out_of_line()
    run = idle = 0
    while idle < LANES:
        run, idle = (run + 1) % LANES, idle + 1
        if work.left[run]:
            _take_turn(work, run)
            idle = 0
