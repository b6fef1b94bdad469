"""Perfect matchings of the complete bipartite graph. Arm = row × size + column."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from tsverify.jit.arrays import LaneArray, bit_lanes, float_lanes
from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel
from tsverify.jit.lanes import where
from tsverify.jit.structs import Routine
from tsverify.limits import MAX_ARMS
from tsverify.model.actions.hungarian import hungarian_oracle
from tsverify.model.actions.listing import Listing
from tsverify.model.actions.space import Action, ActionSpace
from tsverify.model.tables import Count

_ARMS_IN_A_WORD = 64


@dataclass
class _Subsets:
    """The ways to match the first |S| rows to each set S of columns, numbered by its bits."""

    last_arms: Listing  # for each S, the arms that its last row can take
    rests: np.ndarray  # beside each such arm, S without that arm's column
    value: LaneArray  # the best matching's weight, for each S
    arms: LaneArray  # its arms, one bit each

    @classmethod
    def of(cls, size: int) -> "_Subsets":
        subsets = [[c for c in range(size) if bits >> c & 1] for bits in range(2**size)]
        arms = [[(len(columns) - 1) * size + c for c in columns] for columns in subsets]
        rests = [bits ^ 1 << c for bits, columns in enumerate(subsets) for c in columns]
        return cls(
            Listing.of(arms), np.array(rests, np.uint64), float_lanes(2**size), bit_lanes(2**size)
        )


@Kernel
def _best_by_subsets(subsets: _Subsets, block: Block) -> None:
    """Dynamic programming has no branch on the data, so it serves all eight runs at once."""
    options, arms = subsets.last_arms, subsets.arms[0]
    for columns in range(1, options.size):
        best = subsets.value[0] - math.inf
        for k in range(options.starts[columns], options.starts[columns + 1]):
            arm, rest = options.entries[k], subsets.rests[k]
            value = subsets.value[rest] + block.weight[arm]
            arms = where(value > best, subsets.arms[rest] | (np.uint64(1) << arm), arms)
            best = max(value, best)
        subsets.value[columns], subsets.arms[columns] = best, arms
    for i in range(block.n):
        block.chosen[i] = (arms & (1 << i)) != 0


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
