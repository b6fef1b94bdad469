"""Theorem C: CTS-Beta on any action space. The proof is docs/theorem-c.md.

Outcomes lie in [0, 1] or in [−1, 0], those of A* are independent, and the prior is uniform. Then

    R_T ≤ α(Σᵢ Oᵢ + P + E₀) + T·r,

where Oᵢ = ∫ Uᵢ(y) dy over y > μᵢ + aᵢ, with U from `beta_counts`; P is in `beta_moments`; r is
in `levels`; and E₀ = m*T·e^{−k₀δ²}/(2k₀δ(1 − e^{−δ²})), or 0 if no arm can reach k₀ plays.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tsverify.bounds import hypotheses
from tsverify.bounds.bound import Bound
from tsverify.bounds.linear import beta_counts
from tsverify.bounds.linear.arm_gaps import ArmGaps
from tsverify.bounds.linear.beta_moments import beta_pessimism
from tsverify.bounds.linear.exchanges import is_matroid
from tsverify.bounds.linear.levels import GapTable, Levels
from tsverify.bounds.linear.search import Budget, LevelSearch, Plan, gap_table
from tsverify.bounds.linear.theorem import (
    RESIDUAL,
    LinearTheorem,
    as_float,
    exact_linear_oracle,
    log,
    log_sum,
    printed,
    require,
    term,
)
from tsverify.bounds.problem import Problem
from tsverify.bounds.structure import Floats

_NODES, _WEIGHTS = (np.polynomial.legendre.leggauss(3) + np.array([[1], [0]])) / 2
_MOST_BESIDE_B = 8
_POINTS = 120_000  # of the upper sums for O, over all arms and orders


class Parameters(NamedTuple):
    table: GapTable
    levels: Levels
    log_k0: float
    plan: Plan
    care: float = 1.0  # the share of `_POINTS` to use


class TheoremC(LinearTheorem):
    name = "Theorem C"
    about = ("cts-beta",)

    @classmethod
    def objections(cls, problem: Problem, policy: Any) -> Iterator[str]:
        outcomes = problem.instance.outcomes
        yield from exact_linear_oracle(problem, outcomes.offset == 0)
        if outcomes.offset is None:
            yield "The proof needs outcomes in [0, 1] or in [−1, 0], and these are not."
        yield from hypotheses.uniform_prior(policy)
        if outcomes.dependence != "independent" and len(problem.gaps.optimal_action) > 1:
            known = "are dependent" if outcomes.dependence == "negative" else "are not known to be"
            yield f"Theorem C needs independent outcomes, and these {known}."

    @classmethod
    def outclassed(cls, problem: Problem) -> bool:
        """P is exponential in m*, and Theorem B has no such term."""
        return len(problem.gaps.optimal_action) > _MOST_BESIDE_B and is_matroid(problem)

    def __init__(self, problem: Problem, policy: Any) -> None:
        table, self._m_star = gap_table(problem), len(problem.gaps.optimal_action)
        # The rule that needs no list sometimes shares the room better, even where there is one.
        tables = [table, *([] if isinstance(table, ArmGaps) else [ArmGaps(problem)])]
        self._search = LevelSearch(problem, tables, tolled=False)
        means, offset = problem.instance.means, problem.instance.outcomes.offset or 0.0
        self._mu, self._q = np.clip([means - offset, offset + 1 - means], 0, 1)
        # The level at which an arm's cost has a given slope goes with its deviation.
        self._wishes = np.sqrt((self._mu + 0.05) * (self._q + 0.001))
        best = list(problem.gaps.optimal_action)
        self.pessimism = beta_pessimism(self._mu[best], self._q[best], table.least_gap)

    def propose(
        self, horizon: int, near: Parameters | None = None, effort: float = 1.0
    ) -> Parameters:
        log_horizon = math.log(horizon)
        plan = self._search.best_plan(
            self._estimate, log_horizon, near.plan if near else None, effort
        )
        table = self._search.views[plan.view][1]
        budget = self._search.budget(plan, table, log_horizon)
        added, lift = self._shares(plan, table, budget)
        none = np.zeros_like(added)
        levels = Levels(*budget[:3], added, none, none, none, lift)
        return Parameters(
            table, levels, _log_k0(budget.delta, log_horizon), plan, 0.2 if near else 1.0
        )

    def _shares(self, plan: Plan, table: GapTable, budget: Budget) -> tuple[Floats, float]:
        shares = table.share(budget.room, self._wishes[table.arms], plan.point.shape, False)
        return shares.by_sum, shares.lift

    def _estimate(self, plan: Plan, log_horizon: float) -> float:
        """U(μ + d) is nearly 1/d², so O takes Gauss's rule in 1/√d."""
        table = self._search.views[plan.view][0]
        budget = self._search.budget(plan, table, log_horizon)
        mu, q = self._mu[table.arms], np.maximum(self._q[table.arms], 1e-90)
        near, far = np.minimum(self._shares(plan, table, budget)[0], q) ** -0.5, q**-0.5
        root = far + _NODES[:, None] * (near - far)
        order = beta_counts.usual_order(log_horizon)
        counts = beta_counts.overestimates(mu, q, root**-2, log_horizon, order)
        overshoot = float((2 * (near - far) * (_WEIGHTS @ (counts * root**-3))) @ table.copies)
        pessimism = self.pessimism.log_value(budget.epsilon, _log_k0(budget.delta, log_horizon))
        scaled = math.log(budget.alpha) + log_sum(log(overshoot), pessimism)
        return log_sum(scaled, log_horizon + budget.log_residual)

    def evaluate(self, parameters: Parameters, horizon: int) -> Bound:
        levels, log_k0, log_horizon = parameters.levels, parameters.log_k0, math.log(horizon)
        table = parameters.table
        levels.check(table)
        require(log_k0 >= 0, "k₀ must be at least 1")
        residual = table.residual(levels, as_float(log_horizon))
        overshoot = self._overshoot(table.arms, levels.added, log_horizon, parameters.care)
        pessimism = self.pessimism.log_value(levels.epsilon, min(log_k0, log_horizon))
        settled = self._log_settled(levels.delta, log_k0, log_horizon)
        log_alpha = math.log(levels.alpha)
        terms = (
            term("overshoot", r"\alpha\sum_iO_i", log_alpha + log(overshoot)),
            term("pessimism", r"\alpha P", log_alpha + pessimism),
            term("settled arms", r"\alpha E_0", log_alpha + settled),
            term(RESIDUAL, r"T\,r", log_horizon + log(residual)),
        )
        chosen = {"a": printed(levels.added), "r": residual, "log10_k0": log_k0 / math.log(10)}
        return Bound(self.name, terms, levels.epsilon, levels.plain(table) | chosen)

    def _overshoot(
        self, arms: np.ndarray, levels: Floats, log_horizon: float, care: float
    ) -> float:
        """The count falls as y rises, so a left sum bounds each integral."""
        mu, q = self._mu[arms], self._q[arms]
        mu, q, levels = (values[levels < q] for values in (mu, q, levels))
        orders, points = beta_counts.orders(log_horizon), int(_POINTS * care) // max(len(q), 1)
        orders = orders if points >= 400 else orders[1:2]
        steps = np.linspace(
            0, 1, min(max(points // len(orders), 24 if care >= 1 else 10), 400) + 1
        )[:, None]
        # Most of an integral lies near its level, so the points are closest there.
        ends = levels * (q / levels) ** (0.2 * steps + 0.8 * steps**3)
        ends[-1] = q
        counts = [beta_counts.overestimates(mu, q, ends[:-1], log_horizon, s) for s in orders]
        return float((np.min(counts, axis=0) * np.abs(np.diff(ends, axis=0))).sum())

    def _log_settled(self, delta: float, log_k0: float, log_horizon: float) -> float:
        if log_k0 >= log_horizon:
            return -math.inf
        require(delta > 1e-150, "δ must be positive if arms can settle")
        exponent = min(as_float(log_k0 + 2 * math.log(delta)), 1e6)
        below = log_k0 + math.log(2 * delta) + math.log(-math.expm1(-(delta**2)))
        return log(self._m_star) + log_horizon - exponent - below


def _log_k0(delta: float, log_horizon: float) -> float:
    """It makes E₀ about m*/ln T."""
    if not 1e-150 < delta < 1:
        return log_horizon
    return min(log_horizon, math.log(log_horizon - math.log(delta) + 1) - 2 * math.log(delta))
