"""All sets of exactly m of the n arms."""

import itertools
import math
from dataclasses import dataclass

from tsverify.errors import InputError
from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel, inlined
from tsverify.jit.lanes import Lanes, any_lane, broadcast, where
from tsverify.jit.structs import Routine
from tsverify.model.actions.space import Action, ActionSpace
from tsverify.model.tables import ArmCount


@inlined
def _cutoff(block: Block, m: int) -> Lanes:
    """A value with at most m weights above it and at least m not below it, by bisection.

    The ends move to weights, not to midpoints, so that ties end the search.
    """
    low, high = block.weight[0], block.weight[0]
    for i in range(1, block.n):
        low, high = min(low, block.weight[i]), max(high, block.weight[i])
    while any_lane(low < high):
        middle = 0.5 * low + 0.5 * high
        middle = where((low <= middle) & (middle < high), middle, low)
        above, least_above, most_below = broadcast(0.0), high, low
        for i in range(block.n):
            weight = block.weight[i]
            is_above = weight > middle
            above += where(is_above, 1.0, 0.0)
            least_above = min(where(is_above, weight, high), least_above)
            most_below = max(where(is_above, low, weight), most_below)
        low = where(above >= m, least_above, low)
        high = where(above > m, high, where(above == m, least_above, most_below))
    return low


@Kernel
def _heaviest(space: "MSets", block: Block) -> None:
    cutoff, room = _cutoff(block, space.m), broadcast(space.m)
    for i in range(block.n):
        room -= where(block.weight[i] > cutoff, 1.0, 0.0)
    for i in range(block.n):
        tied = (block.weight[i] == cutoff) & (room > 0.0)
        room -= where(tied, 1.0, 0.0)
        block.chosen[i] = tied | (block.weight[i] > cutoff)


@dataclass
class MSets(ActionSpace):
    kind = "m-sets"
    n: ArmCount
    m: ArmCount

    def __post_init__(self) -> None:
        if self.m > self.n:
            raise InputError(f"m = {self.m} is more than n = {self.n}. Make m at most n.")

    def oracle(self, block: Block) -> Routine:
        return _heaviest.bind(self, block)

    def listed(self, limit: int) -> list[Action] | None:
        if math.comb(self.n, self.m) > limit:
            return None
        return list(itertools.combinations(range(self.n), self.m))

    def cover(self) -> list[Action]:
        starts = (min(k, self.n - self.m) for k in range(0, self.n, self.m))
        return [tuple(range(k, k + self.m)) for k in starts]
