"""The proposal for Theorem D: a ladder, a measure that covers for it, and levels."""

import functools
import math
from typing import NamedTuple

import numpy as np

from tsverify.bounds.linear.cover_search import propose_measure
from tsverify.bounds.linear.covers import Ladder, Measure
from tsverify.bounds.linear.levels import GapTable, Levels
from tsverify.bounds.linear.normal_setting import NormalSetting
from tsverify.bounds.linear.overshoot import Split, tolls_of
from tsverify.bounds.linear.overshoot_search import Splitter
from tsverify.bounds.linear.pessimism import Pessimism
from tsverify.bounds.linear.search import Budget, LevelSearch, Plan, share_of
from tsverify.bounds.linear.theorem import log_sum
from tsverify.bounds.structure import Floats

_USUAL_START = math.log(100)  # ln of the round from which Clip's caps are relied on
_LATER_STARTS = (0, 1, 2, 4)  # they are tried while they help, and the cover is heavy
_HEAVY_COVER = 2.5


class Parameters(NamedTuple):
    levels: Levels
    split: Split
    ladder: Ladder
    measure: Measure
    log_k0: float
    u0: float
    plan: Plan


class NormalSearch:
    def __init__(self, setting: NormalSetting, levels: LevelSearch) -> None:
        self._setting, self._levels = setting, levels
        wishes = np.sqrt(setting.spread + setting.variances + 1e-200)
        self._wishes = np.maximum(wishes / wishes[setting.table.arms].max(), 1e-4)
        self._splitter = functools.cache(lambda *tables: Splitter(setting.arms(*tables)))
        self._pessimism = functools.cache(self._pessimism_for)

    def propose(self, log_horizon: float, near: Parameters | None, effort: float) -> Parameters:
        """The ladder and the plan each suggest the other, so there may be several searches."""
        ladder_from = functools.partial(self._setting.good.ladder, log_horizon)
        if near is not None:
            ladder = ladder_from(self._start_for(near, log_horizon)) if effort else near.ladder
            return self._search(ladder, log_horizon, near.plan, effort)
        best = self._search(ladder_from(_USUAL_START), log_horizon, None, effort)
        start = self._start_for(best, log_horizon)
        for later in _LATER_STARTS:
            if (ladder := ladder_from(start + later)) != best.ladder:
                other = self._search(ladder, log_horizon, best.plan, effort / 2)
                best = min(best, other, key=lambda p: self._estimate(p.ladder, p.plan, log_horizon))
            if effort < 1 or best.ladder != ladder or sum(best.measure.masses) < _HEAVY_COVER:
                break
        return best

    def _pessimism_for(self, ladder: Ladder) -> Pessimism:
        return self._setting.pessimism(propose_measure(ladder, self._setting.beta), ladder)

    def _start_for(self, near: Parameters, log_horizon: float) -> float:
        """Starting e times later takes some 4% off K, and so 4m*% off P."""
        alpha, epsilon = near.levels.alpha, near.levels.epsilon
        cost = self._pessimism(near.ladder).log_value(epsilon, min(near.log_k0, log_horizon))
        worth = cost + math.log(0.04 * self._levels.m_star * alpha / self._setting.delta_max)
        later = round(min(worth, log_horizon - math.log(30)) - _USUAL_START)
        return _USUAL_START + max(later, -3)

    def _search(
        self, ladder: Ladder, log_horizon: float, near: Plan | None, effort: float
    ) -> Parameters:
        estimate = functools.partial(self._estimate, ladder)
        plan = self._levels.best_plan(estimate, log_horizon, near, effort)
        whole = self._levels.views[plan.view][1]
        budget, split, least_levels, lift = self._shared_out(plan, whole, log_horizon)
        added, pooled = split.means + split.noise * ~split.pooled, split.noise * split.pooled
        levels = Levels(
            *budget[:3], added, pooled, np.maximum(least_levels, pooled), tolls_of(split), lift
        )
        measure = propose_measure(ladder, self._setting.beta)
        log_k0, u0 = self._settling(ladder, budget.delta, log_horizon)
        return Parameters(levels, split, ladder, measure, log_k0, u0, plan)

    def _shared_out(
        self, plan: Plan, table: GapTable, log_horizon: float
    ) -> tuple[Budget, Split, Floats, float]:
        """The last two are the least levels d and the lift."""
        budget, kept = self._levels.budget(plan, table, log_horizon), share_of(plan.point.means)
        shares = table.share(budget.room, self._wishes[table.arms], plan.point.shape, plan.pooling)
        splitter = self._splitter(table, self._levels.views[plan.view][1])
        split = splitter.split(shares, budget.rho, kept if plan.pooling else None, log_horizon)
        return budget, split, split.pooled * (1 - kept) * shares.by_largest, shares.lift

    def _settling(self, ladder: Ladder, delta: float, log_horizon: float) -> tuple[float, float]:
        """ln k₀ and u₀."""
        u0 = 0.0 if self._setting.clipped else math.sqrt(2 * log_horizon)
        if not delta:
            return log_horizon, u0
        log_k0 = 2 * (self._setting.log_least_delta(ladder, u0, log_horizon) - math.log(delta))
        return min(max(log_k0 + 1e-9, 0.0), log_horizon), u0

    def _estimate(self, ladder: Ladder, plan: Plan, log_horizon: float) -> float:
        setting, (table, whole) = self._setting, self._levels.views[plan.view]
        budget, split, least_levels, _ = self._shared_out(plan, table, log_horizon)
        log_k0, _ = self._settling(ladder, budget.delta, log_horizon)
        scaled = math.log(budget.alpha) + log_sum(
            setting.arms(table, whole).log_overshoot(split, least_levels, log_horizon),
            self._pessimism(ladder).log_value(budget.epsilon, log_k0),
            setting.log_first_samples,
        )
        bad = setting.log_bad_rounds(ladder, log_horizon)
        return log_sum(scaled, bad, log_horizon + budget.log_residual)
