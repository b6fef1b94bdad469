"""Draw the rows of a finite law."""

from dataclasses import dataclass

import numpy as np

from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import LANES, Lanes, broadcast, lane, with_lane
from tsverify.jit.stream import uniform
from tsverify.jit.structs import Routine
from tsverify.model.outcomes.finite_law import FiniteLaw


@dataclass
class _Table:
    rows: np.ndarray
    column_of: np.ndarray  # by arm
    cumulative: np.ndarray  # the chance of this row or an earlier one
    guide: np.ndarray  # for each of as many equal cells of (0, 1), the first row that meets it
    drawn: np.ndarray  # by run

    @classmethod
    def of(cls, law: FiniteLaw, column_of: np.ndarray) -> "_Table":
        cumulative = (np.cumsum(law.weights) / law.weights.sum()).astype(float)
        cells = 1 << len(cumulative).bit_length()  # a power of 2, so that u × cells is exact
        guide = np.searchsorted(cumulative, np.arange(cells) / cells, side="right")
        return cls(law.rows, column_of, cumulative, guide, np.zeros(LANES, np.int64))


@inlined
def _draw_rows(table: _Table, block: Block) -> None:
    """By inversion. The guide leaves about one step to search."""
    chance = uniform(block.stream)
    for run in range(LANES):
        row = table.guide[int(lane(chance, run) * table.guide.size)]
        while table.cumulative[row] <= lane(chance, run):
            row += 1
        table.drawn[run] = row


@inlined
def _drawn_entry(table: _Table, arm: int) -> Lanes:
    entry, column = broadcast(0.0), table.column_of[arm]
    for run in range(LANES):
        entry = with_lane(entry, run, table.rows[table.drawn[run], column])
    return entry


@Kernel
def _resample(table: _Table, block: Block) -> None:
    _draw_rows(table, block)
    for k in range(block.played_count):
        block.outcome[block.played[k]] = _drawn_entry(table, block.played[k])


def row_sampler(law: FiniteLaw, column_of: np.ndarray, block: Block) -> Routine:
    return _resample.bind(_Table.of(law, column_of), block)
