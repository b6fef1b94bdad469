"""A heaviest perfect matching in O(size³), by shortest augmenting paths, one run at a time."""

import math
from dataclasses import dataclass

import numpy as np

from tsverify.jit.block import Block, choose, choose_nothing
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import LANES
from tsverify.jit.structs import Routine

_FREE = -1


@dataclass
class _Workspace:
    """Columns have one extra entry, from which each new row starts its path."""

    size: int
    weight: np.ndarray  # `block.weight`, by row, column and run
    row_price: np.ndarray
    column_price: np.ndarray
    slack: np.ndarray
    row_of: np.ndarray
    came_from: np.ndarray
    reached: np.ndarray


@inlined
def _extend_tree(work: _Workspace, run: int, column: int) -> int:
    """Reach `column`, move the prices until another column is tight, and return that one."""
    work.reached[column] = True
    row, nearest, step = work.row_of[column], 0, math.inf
    for other in range(work.size):
        if not work.reached[other]:
            slack = work.row_price[row] + work.column_price[other] - work.weight[row, other, run]
            if slack < work.slack[other]:
                work.slack[other], work.came_from[other] = slack, column
            if work.slack[other] < step:
                nearest, step = other, work.slack[other]
    for other in range(work.size + 1):
        if work.reached[other]:
            work.row_price[work.row_of[other]] -= step
            work.column_price[other] += step
        else:
            work.slack[other] -= step
    return nearest


@Kernel
def _heaviest_matching(work: _Workspace, block: Block) -> None:
    choose_nothing(block)
    start = work.size
    for run in range(LANES):
        for k in range(work.size + 1):
            work.row_price[k], work.column_price[k], work.row_of[k] = 0.0, 0.0, _FREE
        for row in range(work.size):
            for k in range(work.size + 1):
                work.slack[k], work.reached[k] = math.inf, False
            column, work.row_of[start] = start, row
            while work.row_of[column] != _FREE:
                column = _extend_tree(work, run, column)
            while column != start:
                work.row_of[column] = work.row_of[work.came_from[column]]
                column = work.came_from[column]
        for column in range(work.size):
            choose(block, work.row_of[column] * work.size + column, run)


def hungarian_oracle(size: int, block: Block) -> Routine:
    weight = np.asarray(block.weight).reshape(size, size, LANES)
    prices_and_slack, indices = np.zeros((3, size + 1)), np.zeros((2, size + 1), np.int64)
    work = _Workspace(size, weight, *prices_and_slack, *indices, np.zeros(size + 1, bool))  # type: ignore[call-arg]
    return _heaviest_matching.bind(work, block)
