"""The numbers that a theorem's bound depends on, apart from the horizon and ε."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Quantities:
    """One policy on one instance that has a suboptimal action.

    `m`, `action_count` and `delta_max` may be upper bounds, and `delta_min` and `arm_gaps` lower
    bounds: the repaired and sharpened forms stay true under those replacements.
    """

    theorem: Literal[1, 2, 3]
    m: int
    action_count: int
    delta_min: float
    delta_max: float
    arm_gaps: tuple[float | None, ...]  # None: the arm is in no suboptimal action
    optimal_action: tuple[int, ...]  # A*, an optimal action of least size
    means: tuple[float, ...]  # for Theorem 1, shifted into [0, 1] where they are losses
    B: float = 1.0
    beta: float = 1.0  # Theorems 2 and 3
    D: tuple[float, ...] = ()  # Theorems 2 and 3; an entry may be 0
    gamma: tuple[float, ...] = ()  # Theorem 3: the diagonal of Γ
    mean_range: tuple[float, float] | None = None  # None: the first rounds cover every arm

    @property
    def n(self) -> int:
        return len(self.means)

    @property
    def m_star(self) -> int:
        return len(self.optimal_action)
