"""Independent Beta outcomes on [0, 1], or their negatives as losses."""

from dataclasses import dataclass

import numpy as np

from tsverify.errors import InputError
from tsverify.jit.beta import beta
from tsverify.jit.block import Block
from tsverify.jit.kernels import Kernel
from tsverify.jit.lanes import broadcast
from tsverify.jit.structs import Routine
from tsverify.model.outcomes.beta_tilts import BetaTilts
from tsverify.model.outcomes.law import RewardsOrLosses
from tsverify.model.outcomes.tilts import Tilts
from tsverify.model.vectors import Means, Vector


@dataclass
class _Shapes:
    a: np.ndarray
    b: np.ndarray
    sign: float


@Kernel
def _draw(shapes: _Shapes, block: Block) -> None:
    for k in range(block.played_count):
        i = block.played[k]
        drawn = beta(block.stream, broadcast(shapes.a[i]), broadcast(shapes.b[i]))
        block.outcome[i] = shapes.sign * drawn


@dataclass
class Beta(RewardsOrLosses):
    """Arm i is Beta(cμᵢ, c(1 − μᵢ)), where c is its concentration."""

    kind = "beta"
    means: Means
    concentration: Vector | None = None
    losses: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._sizes = (
            np.full_like(self.means, 2) if self.concentration is None else self.concentration
        )
        if self._sizes.min() < 1e-100:
            raise InputError(f"concentration is {self._sizes.min():g}. It must be positive.")

    @property
    def least_kappa_squared(self) -> np.ndarray:
        """Marchal and Arbel's bound."""
        return 1 / (4 * (self._sizes + 1))

    def _shapes(self) -> _Shapes:
        # A mean of 0 or 1 has a shape of 0; the tiny shape in its place gives the same constant.
        share = np.abs(self.means)
        a, b = np.maximum(self._sizes * [share, 1 - share], 1e-300)
        return _Shapes(a, b, -1.0 if self.losses else 1.0)

    def sampler(self, block: Block) -> Routine:
        return _draw.bind(self._shapes(), block)

    @property
    def tilts(self) -> Tilts:
        shapes = self._shapes()
        a, b = (shapes.b, shapes.a) if self.losses else (shapes.a, shapes.b)
        return BetaTilts(a, b, self.offset)
