"""Perfect matchings of the complete bipartite graph. Arm = row × size + column."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from tsverify.jit.arrays import LaneArray, bit_lanes, float_lanes
from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import Bits, Lanes, where
from tsverify.jit.structs import Routine
from tsverify.limits import MAX_ARMS
from tsverify.model.actions.hungarian import hungarian_oracle
from tsverify.model.actions.space import Action, ActionSpace
from tsverify.model.tables import Count

_ARMS_IN_A_WORD = 64


@dataclass
class _Subsets:
    """The ways to match the first |S| rows to each set S of columns. Smaller sets come first."""

    first_set: np.ndarray  # of each size from 1, and one past the last set
    # For each S and each column that its last row can take: the rest of S, the arm, and its bit.
    options: np.ndarray
    value: LaneArray  # the best matching's weight, for each S
    arms: LaneArray  # its arms, one bit each

    @classmethod
    def of(cls, size: int) -> "_Subsets":
        sets = [s for k in range(size + 1) for s in itertools.combinations(range(size), k)]
        place = {frozenset(columns): k for k, columns in enumerate(sets)}
        options = []
        for columns in sets:
            for column in columns:
                arm = (len(columns) - 1) * size + column
                options += [place[frozenset(columns) - {column}], arm, 1 << arm]
        first_set = np.cumsum([math.comb(size, k) for k in range(size + 1)])
        lanes = float_lanes(len(sets)), bit_lanes(len(sets))
        return cls(first_set, np.array(options, np.uint64), *lanes)


@inlined
def _option(subsets: _Subsets, block: Block, k: int) -> tuple[Lanes, Bits]:
    options = subsets.options  # indexed without sign, so that Numba adds no wrap-around
    rest, arm = options[np.uint64(3 * k)], options[np.uint64(3 * k + 1)]
    bit = options[np.uint64(3 * k + 2)]
    return subsets.value[rest] + block.weight[arm], subsets.arms[rest] | bit


@Kernel
def _best_by_subsets(subsets: _Subsets, block: Block) -> None:
    """Dynamic programming has no branch on the data, so it serves all eight runs at once."""
    k, arms = 0, subsets.arms[0]
    for rows in range(1, len(subsets.first_set)):
        for columns in range(subsets.first_set[rows - 1], subsets.first_set[rows]):
            best, arms = _option(subsets, block, k)
            for _ in range(rows - 1):
                k += 1
                value, its_arms = _option(subsets, block, k)
                best, arms = max(value, best), where(value > best, its_arms, arms)
            subsets.value[columns], subsets.arms[columns], k = best, arms, k + 1
    arms <<= _ARMS_IN_A_WORD - block.n
    for i in range(block.n - 1, -1, -1):
        block.chosen[i], arms = (arms >> 63) != 0, arms << 1


@dataclass
class Matching(ActionSpace):
    kind = "matching"
    size: Annotated[Count, Field(le=math.isqrt(MAX_ARMS))]

    def __post_init__(self) -> None:
        self.n = self.size**2

    def oracle(self, block: Block) -> Routine:
        if self.n <= _ARMS_IN_A_WORD:
            return _best_by_subsets.bind(_Subsets.of(self.size), block)
        return hungarian_oracle(self.size, block)

    def _arms(self, columns: tuple[int, ...]) -> Action:
        return tuple(row * self.size + column for row, column in enumerate(columns))

    def listed(self, limit: int) -> list[Action] | None:
        if math.factorial(self.size) > limit:
            return None
        return list(map(self._arms, itertools.permutations(range(self.size))))

    def cover(self) -> list[Action]:
        return [self._arms((*range(k, self.size), *range(k))) for k in range(self.size)]
