"""The levels of Theorems C and D, and the residual r that they leave.

A round with action A is allowed an error of L(A) = ε + δ|A*∖A| + a(A) + d(A) free of charge, and
pays α times any excess. With tolls ρ on the arms of A*, what is left over in a round is at most

    r = max over A ≠ A* of  Δ_A − α(Δ_A − L(A))₊ + αρ(A*∖A).

So r ≤ r̄ if L(A) + ρ(A*∖A) ≤ (1 − 1/α)Δ_A + r̄/α for every suboptimal A: that action's *room*.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tsverify.bounds.linear.theorem import printed, require
from tsverify.bounds.structure import Floats

UP = 1 + 1e-10  # more than the rounding of a sum over an action
SEARCHED_ARMS = 200  # a search looks at a sample of the arms, if there are more


@dataclass(frozen=True)
class Levels:
    """Each array has an entry for each arm of the `GapTable`."""

    alpha: float
    epsilon: float
    delta: float
    added: Floats  # a: the levels that add up over an action
    pooled: Floats  # a′, and
    least_levels: Floats  # dᵢ, in d(A) = max(‖a′‖_A, max dᵢ). Both are 0 where nothing is pooled
    tolls: Floats  # ρ
    lift: float = 0.0  # where there is no list, it chooses the weights that bound a(A)

    def check(self, table: "GapTable") -> None:
        arrays = self.added, self.pooled, self.least_levels, self.tolls
        require(all(a.shape == table.arms.shape for a in arrays), "each arm needs one level")
        require(1 <= self.alpha < np.inf, "α must be at least 1")
        require(0 < self.epsilon < np.inf, "ε must be positive")
        require(0 <= self.delta < np.inf and self.lift >= 0, "δ and the lift cannot be negative")
        require([(a >= 0) & (a < np.inf) for a in arrays], "a level is negative or not finite")
        require(self.added > 0, "each level a must be positive")
        require(self.pooled <= self.least_levels, "a pooled level a′ is over its d")
        require(self.least_levels[table.in_best] == 0, "an arm of A* cannot be pooled")
        require(self.tolls[~table.in_best] == 0, "only an arm of A* can have a toll ρ")

    def plain(self, table: "GapTable") -> dict[str, Any]:
        scalars = {"alpha": self.alpha, "epsilon": self.epsilon, "delta": self.delta}
        return scalars | {"gaps": table.name, "arms": printed(table.arms)}


class Room(NamedTuple):
    """Action A has slope·Δ_A + intercept − toll·|A*∖A| to share among its arms."""

    slope: float
    intercept: float
    toll: float
    even: bool  # whether A*'s arms get like shares, as suits arms that cost little


class Shares(NamedTuple):
    """Three ways for the arms outside A* to use up the room. A*'s arms have only the first."""

    by_sum: Floats
    by_norm: Floats
    by_largest: Floats
    joint: bool = False  # if not, A*'s arms took their share before the rest was divided
    lift: float = 0.0


class GapTable(ABC):
    """What is known of the gaps of the suboptimal actions."""

    name: str
    arms: np.ndarray  # those in a suboptimal action
    in_best: np.ndarray  # which of them are in A*
    copies: Floats  # how many arms each stands for: 1, except in a sample
    least_gap: float
    ignored_gap: float = 0.0  # actions up to this gap get no share: the residual pays for them
    pooled_arms: int  # the most that an action has outside A*

    @abstractmethod
    def views(self) -> list[tuple["GapTable", "GapTable"]]:
        """Ways to share out the room: each as a small table for the search, and the whole one."""

    @abstractmethod
    def share(self, room: Room, weights: Floats, shape: float, pooling: bool) -> Shares:
        """A proposal. `weights` are what the arms would like, and `shape` is a free choice."""

    @abstractmethod
    def tollable(self) -> np.ndarray:
        """The arms of A* that are known to be in every action that gets no share."""

    @abstractmethod
    def residual(self, levels: Levels, horizon: float) -> float:
        """r, rounded up, for any levels."""

    @abstractmethod
    def log_pooled_sets(self, variances: Floats, subsets: bool) -> float:
        """An upper bound on ln Σ √v(S), over the sets S = A∖A* and, if asked, their subsets."""


def left_over(gaps: Floats, allowed: Floats, alpha: float) -> Floats:
    """Δ − α(Δ − L)₊, rounded up."""
    return np.minimum(gaps, alpha * allowed * UP - (alpha - 1) * gaps / UP)
