"""Theorem D: CTS-Gaussian and Clip CTS-Gaussian, with either start. The proof is docs/theorem-d.md.

Each outcome is s²-sub-Gaussian, D bounds the joint lower tails on A*, and β > 1. With v = βD,

    R_T ≤ α(O + P + E₀ + O_start) + Δ_max·B + T·r.

O is in `overshoot`, P in `normal_pessimism`, B in `good_rounds` and r in `levels`. A uniform start
costs O_start = Σ (hi − μᵢ). Arms of A* settle after k₀ plays if δ ≥ √(v/k₀)(z̄ + u₀). Without
clipping, that costs E₀ = Tψ(u₀)·Σ_{A*} √(v/k₀).
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tsverify.bounds import hypotheses
from tsverify.bounds.bound import Bound
from tsverify.bounds.linear.cover_search import propose_measure
from tsverify.bounds.linear.covers import Ladder, Measure, certify
from tsverify.bounds.linear.good_rounds import GoodRounds
from tsverify.bounds.linear.levels import GapTable, Levels
from tsverify.bounds.linear.noise_hypothesis import (
    d_covers_the_best_action,
    needed_multiple,
    sampling_D,
)
from tsverify.bounds.linear.normal import LARGEST_U, log_psi
from tsverify.bounds.linear.normal_pessimism import normal_pessimism
from tsverify.bounds.linear.overshoot import (
    MEANS_CONSTANT,
    NORMAL_MEANS_CONSTANT,
    Arms,
    Split,
    tolls_of,
)
from tsverify.bounds.linear.overshoot_search import Splitter
from tsverify.bounds.linear.pessimism import Pessimism
from tsverify.bounds.linear.search import Budget, LevelsTheorem, Plan, log_sum, share_of
from tsverify.bounds.linear.theorem import (
    RESIDUAL,
    as_float,
    exact_linear_oracle,
    log,
    printed,
    require,
    term,
)
from tsverify.bounds.problem import Problem
from tsverify.bounds.structure import Floats
from tsverify.model.policies.exploration import rate_of
from tsverify.model.vectors import diagonal


class Parameters(NamedTuple):
    levels: Levels
    split: Split
    ladder: Ladder
    measure: Measure
    log_k0: float
    u0: float
    plan: Plan


class TheoremD(LevelsTheorem):
    name = "Theorem D"
    about = ("cts-gaussian", "clip-cts-gaussian")
    tolled = True

    @classmethod
    def objections(cls, problem: Problem, policy: Any) -> Iterator[str]:
        yield from exact_linear_oracle(problem, True)
        yield from hypotheses.beta_above_one(policy)
        if problem.instance.space.signed:
            yield from hypotheses.every_arm_starts(problem, policy)
        yield from d_covers_the_best_action(problem, policy)

    def __init__(self, problem: Problem, policy: Any) -> None:
        super().__init__(problem, policy)
        instance, D = problem.instance, sampling_D(problem, policy)
        self._spread, self._variances = instance.outcomes.least_kappa_squared, policy.beta * D
        normal = instance.outcomes.kind == "gaussian"
        self._mean_costs = self._spread * (NORMAL_MEANS_CONSTANT if normal else MEANS_CONSTANT)
        self._wishes = np.sqrt(self._spread + self._variances + 1e-200)
        self._wishes = np.maximum(self._wishes / self._wishes[self.table.arms].max(), 1e-4)
        # Where less than D would do, the covers may use a greater β. The grid helps the cache.
        beta = policy.beta / max(needed_multiple(problem, D)[0] * (1 + 1e-12), 1e-3)
        self.beta = min(math.floor(beta * 200 + 1e-6) / 200 * (1 - 1e-8), 16.0)
        self._clipped = policy.kind == "clip-cts-gaussian"
        best = np.array(problem.gaps.optimal_action, np.intp)
        self._best, noisy = best, best[self._variances[best] > 0]
        v = self._variances[noisy]
        self._deviations = np.sqrt(v)
        self.good = GoodRounds(
            np.maximum(self._spread[noisy] / v, 1e-12),
            diagonal(policy.gamma_on(instance))[noisy] / v if self._clipped else None,
            rate_of(getattr(policy, "exploration", "paper")),
            0 if policy.mean_range else min(int(problem.used.sum()), problem.gaps.action_count),
        )
        low, high = policy.mean_range or (0.0, 0.0)
        self._width, self._headroom = (
            high - low,
            np.maximum(high - instance.means, 0) * (high > low),
        )
        self._log_start = log(float(self._headroom[self.table.arms].sum()))
        self._splitter = functools.cache(lambda *tables: Splitter(self._arms(*tables)))
        self._fixed = functools.cache(self._fixed_by)
        self._arms, self._pessimism = (
            functools.cache(self._arms_of),
            functools.cache(self._table_of),
        )

    def _arms_of(self, table: GapTable, whole: GapTable) -> Arms:
        sets = whole.log_pooled_sets(self._variances[whole.arms], self._clipped)
        tollable = np.isin(table.arms, whole.arms[whole.tollable()])
        costs, variances = self._mean_costs[table.arms], self._variances[table.arms]
        return Arms(costs, variances, tollable, ~table.in_best, table.copies, sets)

    def _table_of(self, measure: Measure, ladder: Ladder) -> Pessimism:
        gaps = self.least_epsilon, self.table.least_gap, self.delta_max
        cover, best = certify(measure, ladder, self.beta), self._best
        return normal_pessimism(
            cover, self._variances[best], self._headroom[best], self._width, gaps
        )

    def propose(
        self, horizon: int, near: Parameters | None = None, effort: float = 1.0
    ) -> Parameters:
        """The ladder and the plan each suggest the other, so there may be two searches."""
        log_horizon = math.log(horizon)
        if near is None:
            ladder = self.good.ladder(log_horizon, math.log(100))
            near = self._search(ladder, log_horizon, None, effort)
            if self._ladder_for(near, log_horizon) == ladder:
                return near
            found = (
                near,
                self._search(self._ladder_for(near, log_horizon), log_horizon, near.plan, effort),
            )
            return min(found, key=lambda each: self._estimate(each.ladder, each.plan, log_horizon))
        ladder = self._ladder_for(near, log_horizon) if effort else near.ladder
        return self._search(ladder, log_horizon, near.plan, effort)

    def _ladder_for(self, near: Parameters, log_horizon: float) -> Ladder:
        """Starting e times later takes some 4% off K, and so 4m*% off P."""
        table = self._pessimism(near.measure, near.ladder)
        cost = table.log_value(near.levels.epsilon, min(near.log_k0, log_horizon))
        worth = cost + math.log(0.04 * max(self.m_star, 1) * near.levels.alpha / self.delta_max)
        start = min(worth, log_horizon - math.log(30))
        return self.good.ladder(log_horizon, math.log(100) + max(round(start - math.log(100)), -3))

    def _search(
        self, ladder: Ladder, log_horizon: float, near: Plan | None, effort: float
    ) -> Parameters:
        plan = self.best_plan(functools.partial(self._estimate, ladder), log_horizon, near, effort)
        whole = self.views[plan.view][1]
        budget, split, floors, lift = self._levels(plan, whole, log_horizon)
        added, pooled = split.means + split.noise * ~split.pooled, split.noise * split.pooled
        levels = Levels(
            *budget[:3], added, pooled, np.maximum(floors, pooled), tolls_of(split), lift
        )
        settling = self._settling(ladder, budget.delta, log_horizon)
        return Parameters(
            levels, split, ladder, propose_measure(ladder, self.beta), *settling, plan
        )

    def _levels(
        self, plan: Plan, table: GapTable, log_horizon: float
    ) -> tuple[Budget, Split, Floats, float]:
        budget, kept = self.budget(plan, table, log_horizon), share_of(plan.point.means)
        shares = table.share(budget.room, self._wishes[table.arms], plan.point.shape, plan.pooling)
        split = self._splitter(table, self.views[plan.view][1]).split(
            shares, budget.rho, kept if plan.pooling else None, log_horizon
        )
        return budget, split, split.pooled * (1 - kept) * shares.by_largest, shares.lift

    def _settling(self, ladder: Ladder, delta: float, log_horizon: float) -> tuple[float, float]:
        """ln k₀ and u₀."""
        u0 = 0.0 if self._clipped else math.sqrt(2 * log_horizon)
        if not delta:
            return log_horizon, u0
        log_k0 = 2 * (log(self._least_delta(ladder, u0, log_horizon)) - math.log(delta)) + 1e-9
        return min(max(log_k0, 0.0), log_horizon), u0

    def _least_delta(self, ladder: Ladder, u0: float, log_horizon: float) -> float:
        """For k₀ = 1."""
        limits = self.good.limits(ladder, log_horizon)
        return float((self._deviations * (limits + u0)).max(initial=0.0))

    def _estimate(self, ladder: Ladder, plan: Plan, log_horizon: float) -> float:
        table, whole = self.views[plan.view]
        budget, split, floors, _ = self._levels(plan, table, log_horizon)
        overshoot = self._arms(table, whole).log_overshoot(split, floors, log_horizon)
        pessimism, bad = self._fixed(ladder, log_horizon)
        log_k0, _ = self._settling(ladder, budget.delta, log_horizon)
        scaled = log_sum(overshoot, pessimism.log_value(budget.epsilon, log_k0), self._log_start)
        return log_sum(math.log(budget.alpha) + scaled, bad, log_horizon + budget.log_residual)

    def _fixed_by(self, ladder: Ladder, log_horizon: float) -> tuple[Pessimism, float]:
        bad = math.log(self.delta_max) + self.good.log_bad_rounds(ladder, log_horizon)
        return self._pessimism(propose_measure(ladder, self.beta), ladder), bad

    def evaluate(self, parameters: Parameters, horizon: int) -> Bound:
        levels, split, ladder, measure, log_k0, u0, _ = parameters
        log_horizon, arms = math.log(horizon), self._arms(self.table, self.table)
        levels.check(self.table)
        arms.check(split, levels)
        require(log_k0 >= 0, "k₀ must be at least 1")
        residual = self.table.residual(levels, as_float(log_horizon))
        overshoot = arms.log_overshoot(split, levels.floors, log_horizon)
        pessimism = self._pessimism(measure, ladder).log_value(
            levels.epsilon, min(log_k0, log_horizon)
        )
        settled = self._log_settled(parameters, log_horizon)
        bad = math.log(self.delta_max) + self.good.log_bad_rounds(ladder, log_horizon)
        log_alpha = math.log(levels.alpha)
        terms = (
            term("overshoot", r"\alpha O", log_alpha + overshoot),
            term("pessimism", r"\alpha P", log_alpha + pessimism),
            term("settled arms", r"\alpha E_0", log_alpha + settled),
            term("first samples", r"\alpha O_{\mathrm{start}}", log_alpha + self._log_start),
            term("bad rounds", r"\Delta_{\max}B", bad),
            term(RESIDUAL, r"T\,r", log_horizon + log(residual)),
        )
        chosen = {
            "a": printed(split.means),
            "a_prime": printed(split.noise),
            "u": printed(split.u),
            "rho": printed(levels.tolls),
            "d": printed(levels.floors),
            "r": residual,
            "log10_k0": log_k0 / math.log(10),
            "u0": u0,
            "K": certify(measure, ladder, self.beta).mass,
        }
        return Bound(self.name, terms, levels.epsilon, levels.plain(self.table) | chosen)

    def _log_settled(self, parameters: Parameters, log_horizon: float) -> float:
        log_k0, u0 = parameters.log_k0, parameters.u0
        if log_k0 >= log_horizon:
            return -math.inf
        require(0 <= u0 <= LARGEST_U, "u₀ must lie in [0, 1000]")
        least = log(self._least_delta(parameters.ladder, u0, log_horizon)) - log_k0 / 2
        require(log(parameters.levels.delta) >= least, "δ is too small for arms to settle")
        if self._clipped:
            return -math.inf
        return log_horizon + float(log_psi(u0)) + log(float(self._deviations.sum())) - log_k0 / 2
