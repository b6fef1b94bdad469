"""A heaviest perfect matching in O(size³), by the Hungarian method with a head start.

Prices uᵢ and pⱼ with uᵢ + pⱼ ≥ wᵢⱼ prove a matching heaviest if its edges are tight. The rows'
and columns' maxima give such prices, whose tight edges match most rows at once; a search adds the
rest. Another matching can come within δ of that one only by a cycle whose edges all have slack at
most δ. If there is such a cycle, the run starts again from prices of 0 and adds every row in order.
So that order alone decides ties, and the head start changes only the time taken.
"""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.arrays import LaneArray, flat, float_lanes, mask_lanes
from tsverify.jit.block import Block, choose, choose_nothing
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import LANES, Lanes, all_lanes, broadcast, lane, where
from tsverify.jit.structs import Routine
from tsverify.model.actions.augmenting_paths import NONE, Searches, match_the_rest, set_weights

# δ over size³·max|w|. A slack gathers rounding errors over at most size²/2 steps, and a cycle has
# at most 2·size edges; in both searches together, they come to less than half of δ.
_TIE = 2.0**-47
_EVERY_RUN = 2**LANES - 1


@dataclass
class _Prices:
    """All eight runs' at once."""

    size: int
    searches: Searches
    of_row: LaneArray
    of_column: LaneArray
    row_of: LaneArray
    nearly_tight: LaneArray  # by arm
    on_cycle: LaneArray  # by column: not yet known to be on none


@inlined
def _price_by_maxima(prices: _Prices, block: Block) -> Lanes:
    """Returns max|w|."""
    size, largest = prices.size, broadcast(0.0)
    for column in range(size):
        prices.of_column[column] = -math.inf
    for row in range(size):
        most = broadcast(-math.inf)
        for arm in range(row * size, (row + 1) * size):
            most, largest = max(block.weight[arm], most), max(abs(block.weight[arm]), largest)
        prices.of_row[row] = most
        for column in range(size):
            needed = block.weight[row * size + column] - most
            prices.of_column[column] = max(needed, prices.of_column[column])
    return largest


@inlined
def _match_tight_edges(prices: _Prices, block: Block) -> None:
    """Each row takes its first tight column that is free. The others wait for the search."""
    size, searches = prices.size, prices.searches
    for column in range(size):
        prices.row_of[column] = NONE
    for row in range(size):
        price, waits = prices.of_row[row], broadcast(0.0) == 0.0
        for column in range(size):
            tight = block.weight[row * size + column] - price == prices.of_column[column]
            takes = tight & (prices.row_of[column] < 0.0) & waits
            prices.row_of[column] = where(takes, row, prices.row_of[column])
            waits &= ~takes
        for run in range(LANES):
            searches.waiting[run, searches.left[run]] = row
            searches.left[run] += lane(waits, run)
    for run in range(LANES):
        for column in range(size):
            place, entry = run * searches.width + column, column * LANES + run
            row = flat(searches.row_of)[place] = flat(prices.row_of)[entry]
            flat(searches.row_price)[place] = flat(prices.of_row)[max(int(row), 0) * LANES + run]
            flat(searches.column_price)[place] = flat(prices.of_column)[entry]


@inlined
def _take_results(prices: _Prices, block: Block) -> None:
    searches = prices.searches
    choose_nothing(block)
    for run in range(LANES):
        for column in range(prices.size):
            place = run * searches.width + column
            row = int(flat(searches.row_of)[place])
            choose(block, row * prices.size + column, run)
            flat(prices.of_row)[row * LANES + run] = flat(searches.row_price)[place]
            flat(prices.of_column)[column * LANES + run] = flat(searches.column_price)[place]


@inlined
def _runs_with_ties(prices: _Prices, block: Block, delta: Lanes) -> int:
    """A bit for each. A row with no other column to move to is on no cycle, nor is its column."""
    size = prices.size
    for row in range(size):
        level = prices.of_row[row] - delta
        for column in range(size):
            arm = row * size + column
            prices.nearly_tight[arm] = level + prices.of_column[column] <= block.weight[arm]
    chosen, tight, on_cycle = flat(block.chosen), flat(prices.nearly_tight), flat(prices.on_cycle)
    for column in range(size):
        on_cycle[column] = _EVERY_RUN
    while True:
        tied = cleared = np.uint8(0)
        for row in range(size):
            moves = np.uint8(0)
            for column in range(size):
                arm = row * size + column
                moves = np.uint8(moves | tight[arm] & ~chosen[arm] & on_cycle[column])
            for column in range(size):
                gone = on_cycle[column] & chosen[row * size + column] & ~moves
                on_cycle[column] ^= gone
                cleared = np.uint8(cleared | gone)
            tied |= moves
        if not (tied and cleared):
            return int(np.int64(tied))


@inlined
def _start_from_zero(searches: Searches, run: int) -> None:
    size = searches.size
    searches.left[run] = size
    for k in range(size):
        searches.waiting[run, k] = size - 1 - k
        flat(searches.row_of)[run * searches.width + k] = NONE
        flat(searches.column_price)[run * searches.width + k] = 0.0


@Kernel
def _heaviest_matching(prices: _Prices, block: Block) -> None:
    set_weights(prices.searches, block)
    largest, tied = _price_by_maxima(prices, block), _EVERY_RUN
    if all_lanes(largest < 1e300):
        _match_tight_edges(prices, block)
        match_the_rest(prices.searches)
        _take_results(prices, block)
        tied = _runs_with_ties(prices, block, _TIE * prices.size**3 * largest)
    if tied:
        for run in range(LANES):
            if tied >> run & 1:
                _start_from_zero(prices.searches, run)
        match_the_rest(prices.searches)
        _take_results(prices, block)


def hungarian_oracle(size: int, block: Block) -> Routine:
    by_line = float_lanes(size), float_lanes(size), float_lanes(size)
    prices = _Prices(size, Searches.of(size), *by_line, mask_lanes(size * size), mask_lanes(size))
    return _heaviest_matching.bind(prices, block)
