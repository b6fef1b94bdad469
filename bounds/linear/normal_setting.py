"""What Theorem D needs to know of a policy on an instance, whatever the parameters."""

import functools
import math
from typing import Any

import numpy as np

from tsverify.bounds.linear.covers import Ladder, Measure, certify
from tsverify.bounds.linear.good_rounds import GoodRounds
from tsverify.bounds.linear.levels import GapTable
from tsverify.bounds.linear.noise_hypothesis import needed_multiple, sampling_D
from tsverify.bounds.linear.normal_pessimism import normal_pessimism
from tsverify.bounds.linear.overshoot import MEANS_CONSTANT, NORMAL_MEANS_CONSTANT, Arms
from tsverify.bounds.linear.pessimism import Pessimism
from tsverify.bounds.linear.theorem import log
from tsverify.bounds.problem import Problem
from tsverify.model.policies.exploration import rate_of
from tsverify.model.vectors import diagonal

_LARGEST_BETA = 16.0  # a greater one hardly lightens a cover


class NormalSetting:
    def __init__(self, problem: Problem, policy: Any, table: GapTable) -> None:
        instance, D = problem.instance, sampling_D(problem, policy)
        self.table, self.delta_max = table, problem.gaps.delta_max
        self.clipped = policy.kind == "clip-cts-gaussian"
        self.spread, self.variances = instance.outcomes.least_kappa_squared, policy.beta * D
        normal = instance.outcomes.kind == "gaussian"
        self._mean_costs = self.spread * (NORMAL_MEANS_CONSTANT if normal else MEANS_CONSTANT)
        # Where less than D would do, the covers may use a greater β. The grid helps their cache.
        beta = policy.beta / max(needed_multiple(problem, D)[0], 1e-3)
        self.beta = min(math.floor(beta * 200 + 1e-6) / 200 * (1 - 1e-8), _LARGEST_BETA)

        self._best = np.array(problem.gaps.optimal_action, np.intp)
        noisy = self._best[self.variances[self._best] > 0]
        v = self.variances[noisy]
        self.deviations = np.sqrt(v)
        self.good = GoodRounds(
            np.maximum(self.spread[noisy] / v, 1e-12),
            diagonal(policy.gamma_on(instance))[noisy] / v if self.clipped else None,
            rate_of(getattr(policy, "exploration", "paper")),
            0 if policy.mean_range else min(int(problem.used.sum()), problem.gaps.action_count),
        )
        low, high = policy.mean_range or (0.0, 0.0)
        self._width = high - low
        self._headroom = np.maximum(high - instance.means, 0) * (high > low)
        self.log_first_samples = log(self._headroom[table.arms].sum())

        self.arms = functools.cache(self._arms)
        self.pessimism = functools.cache(self._pessimism)
        self.log_bad_rounds = functools.cache(self._log_bad_rounds)

    def _arms(self, table: GapTable, whole: GapTable) -> Arms:
        """`table` is `whole`, or a sample of it."""
        sets = whole.log_pooled_sets(self.variances[whole.arms], self.clipped)
        tollable = np.isin(table.arms, whole.arms[whole.tollable()])
        costs, variances = self._mean_costs[table.arms], self.variances[table.arms]
        return Arms(costs, variances, tollable, ~table.in_best, table.copies, sets)

    def _pessimism(self, measure: Measure, ladder: Ladder) -> Pessimism:
        cover, best = certify(measure, ladder, self.beta), self._best
        gaps = self.table.least_gap, self.delta_max
        return normal_pessimism(
            cover, self.variances[best], self._headroom[best], self._width, gaps
        )

    def _log_bad_rounds(self, ladder: Ladder, log_horizon: float) -> float:
        """ln(Δ_max·B)."""
        return math.log(self.delta_max) + self.good.log_bad_rounds(ladder, log_horizon)

    def log_least_delta(self, ladder: Ladder, u0: float, log_horizon: float) -> float:
        """ln of the least δ√k₀ with which arms may settle."""
        limits = self.good.limits(ladder, log_horizon)
        return log((self.deviations * (limits + u0)).max(initial=0.0))
