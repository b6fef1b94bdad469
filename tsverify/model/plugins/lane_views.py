"""Lane arrays for a user's code to index. Unlike a kernel's own reads, these are checked."""

import operator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import overload

from tsverify.jit.arrays import LaneArray, float_lanes
from tsverify.jit.block import Block
from tsverify.jit.kernels import inlined
from tsverify.jit.lanes import Lanes, broadcast
from tsverify.jit.structs import StructType


@dataclass
class ByArm:
    n: int
    values: LaneArray

    @classmethod
    def zeros(cls, n: int) -> "ByArm":
        return cls(n, float_lanes(n))


@dataclass
class ByPair:
    """Nᵢⱼ. It is Nᵢ where i = j, and 0 for a pair that no action holds."""

    n: int
    place: np.ndarray  # of each pair in `pair_count`, or −1
    count: LaneArray
    pair_count: LaneArray

    @classmethod
    def of(cls, n: int, pairs: np.ndarray, block: Block) -> "ByPair":
        place = np.full((n, n), -1)
        place[pairs[:, 0], pairs[:, 1]] = place[pairs[:, 1], pairs[:, 0]] = np.arange(len(pairs))
        return cls(n, place, block.count, block.pair_count)


@inlined
def _checked(index: Any, n: int) -> int:
    """Negative indices count from the end, as in NumPy."""
    if not -n <= index < n:
        raise IndexError("index is out of bounds")
    return index + n if index < 0 else index


def _read_arm(view: ByArm, index: Any) -> Lanes:
    return view.values[_checked(np.int64(index), view.n)]


def _read_pair(view: ByPair, index: Any) -> Lanes:
    i, j = _checked(np.int64(index[0]), view.n), _checked(np.int64(index[1]), view.n)
    if i == j:
        return view.count[i]
    return view.pair_count[view.place[i, j]] if view.place[i, j] >= 0 else broadcast(0.0)


@overload(operator.getitem, jit_options={"forceinline": True}, strict=False)
def _getitem(view: Any, index: Any) -> Any:
    if not isinstance(view, StructType):
        return None
    parts = tuple(cast(Any, index)) if isinstance(index, types.BaseTuple) else (index,)
    if not all(isinstance(part, types.Integer) for part in parts):
        return None
    readers = {(ByArm.__name__, 1): _read_arm, (ByPair.__name__, 2): _read_pair}
    return readers.get((view.label, len(parts)))
