"""Levels for a space that is too large to list, from each arm's least gap Δᵢ alone.

Let top = max(0, max μᵢ), and give arm i the weight ωᵢ = top − μᵢ + lift. Then
ω(A) ≤ W + Δ_A, where W = m(top + lift) − μ*. And A holds only arms with Δᵢ ≤ Δ_A, so

    a(A) ≤ (W + Δ_A)·max{aᵢ/ωᵢ : Δᵢ ≤ Δ_A}.

A large lift shares the room equally among m arms. For losses, a small one does not involve m.
"""

import copy
import math

import numpy as np

from tsverify.bounds.linear.levels import (
    SEARCHED_ARMS,
    UP,
    GapTable,
    Levels,
    Room,
    Shares,
    left_over,
)
from tsverify.bounds.linear.theorem import log, require
from tsverify.bounds.problem import Problem
from tsverify.bounds.structure import Floats
from tsverify.bounds.ties import Ties, in_best


class ArmGaps(GapTable):
    name = "of each arm"

    def __init__(self, problem: Problem) -> None:
        gaps, means, best = problem.gaps, problem.instance.means, in_best(problem)
        self._ties, self._m, self._actions = Ties(problem), gaps.m, gaps.action_count
        own = np.array([np.inf if gap is None else gap for gap in gaps.arm_gaps])
        self.arms = np.argsort(own, kind="stable")[: np.isfinite(own).sum()]
        self.in_best, self.copies = best[self.arms], np.ones(len(self.arms))
        self.least_gap = (gaps.delta_min or 0.0) - self._ties.rounding
        self._gaps = np.maximum(own[self.arms] - self._ties.rounding, self.least_gap)
        self._delta_max = max(gaps.delta_max, self._gaps.max(initial=0)) + self._ties.rounding
        self._m_star = len(gaps.optimal_action)
        self.pooled_arms = min(gaps.m, int((~self.in_best).sum()))
        top = max(0.0, float(means[problem.used].max()))
        self._losses = top - means[self.arms]
        self._best_loss = float((top - means[best]).sum()) + (gaps.m - self._m_star) * top
        self._best_loss += 1e-15 * float(np.abs(means).max()) * gaps.m  # typed decimals round

    def views(self) -> list[tuple[GapTable, GapTable]]:
        if len(self.arms) <= SEARCHED_ARMS:
            return [(self, self)]
        # Arms with small gaps cost the most, so the sample is densest among them.
        ends = np.unique(np.geomspace(1, len(self.arms) + 1, SEARCHED_ARMS).round().astype(int)) - 1
        small, kept = copy.copy(self), (ends[:-1] + ends[1:] - 1) // 2
        small.arms, small.in_best = self.arms[kept], self.in_best[kept]
        small._gaps, small._losses = self._gaps[kept], self._losses[kept]
        small.copies = np.diff(ends).astype(float)
        return [(small, self)]

    def share(self, room: Room, weights: Floats, shape: float, pooling: bool) -> Shares:
        """`shape` sets the lift. The arms' own wishes are not used."""
        lift = shape**2 * (self._best_loss + self.least_gap) / self._m
        whole = self._best_loss + self._m * lift
        intercept = room.intercept - room.toll * self._m_star
        own = room.slope * self._gaps + intercept
        at_worst = (room.slope * self._delta_max + intercept) / (whole + self._delta_max)
        by_sum = (self._losses + lift) * np.minimum(own / (whole + self._gaps), at_worst)
        return Shares(by_sum, own / math.sqrt(max(self.pooled_arms, 1)), own, True, lift)

    def tollable(self) -> np.ndarray:
        return self.in_best & self._ties.only_best()

    def residual(self, levels: Levels, horizon: float) -> float:
        """Between Δᵢ and Δ_max the level is linear in Δ: the worst Δ is an end, or meets it."""
        require(levels.lift > 0, "the lift must be positive")
        hidden, alpha = self._ties.hidden_gap(horizon), levels.alpha
        toll = alpha * UP * float(levels.tolls.sum())
        per_weight = _prefix_max(levels.added / (self._losses + levels.lift))
        pooled = np.maximum(math.sqrt(self.pooled_arms) * levels.pooled, levels.least_levels)
        fixed = hidden + levels.epsilon + levels.delta * self._m_star + _prefix_max(pooled)
        fixed += per_weight * (self._best_loss + self._m * levels.lift)
        lows, high = np.append(self.least_gap, self._gaps), self._delta_max
        meeting = np.divide(
            fixed * UP, 1 - per_weight * UP, np.full_like(fixed, high), where=per_weight * UP < 1
        )
        worst = np.array([lows, np.clip(meeting, lows, high), np.full_like(lows, high)])
        left = float(left_over(worst, fixed + per_weight * worst, alpha).max()) + toll
        return max(left, hidden + (toll if toll and not self._ties.only_best() else 0.0))

    def log_pooled_sets(self, variances: Floats, subsets: bool) -> float:
        size, largest = self.pooled_arms, np.sort(variances[~self.in_best])[::-1]
        count = math.log(self._actions) + subsets * size * math.log(2)
        count = min(count, size * math.log(len(largest) + 1), len(largest) * math.log(2))
        return count + log(float(largest[:size].sum())) / 2


def _prefix_max(values: Floats) -> Floats:
    """It starts with 0, for an action that is empty."""
    return np.maximum.accumulate(np.append(0.0, values))
