"""Further routines in a round: those that watch a run, and a policy's own way to learn."""

import functools
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tsverify.jit.arrays import LaneArray
from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel
from tsverify.jit.structs import Routine, call
from tsverify.model.instance import Instance


class Observer(Protocol):
    """Watches each round after its action is chosen. It draws nothing and changes nothing."""

    def table(self) -> dict[str, Any]:
        """What tells it apart from other observers, as JSON."""
        ...

    def bind(
        self, instance: Instance, block: Block, checkpoints: np.ndarray
    ) -> tuple[Routine, dict[str, LaneArray]]:
        """Its routine, and the arrays that it fills. Those start at 0, and are saved by name."""
        ...


@dataclass
class _Pair:
    first: Routine
    second: Routine


@Kernel
def _both(pair: _Pair, block: Block) -> None:
    call(pair.first, block)
    call(pair.second, block)


def in_turn(block: Block, *routines: Routine | None) -> Routine:
    """One routine that calls each of those given."""
    return functools.reduce(
        lambda first, second: _both.bind(_Pair(first, second), block), filter(None, routines)
    )
