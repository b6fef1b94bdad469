"""The search for levels, which Theorems C and D share. It only proposes.

A plan is a few unconstrained numbers and some discrete choices. Every plan gives levels that fit
in every action's room, so Nelder and Mead's method needs no constraints.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from tsverify.bounds.linear.action_gaps import ActionGaps, short_list
from tsverify.bounds.linear.arm_gaps import ArmGaps
from tsverify.bounds.linear.levels import GapTable, Room
from tsverify.bounds.linear.theorem import LinearTheorem
from tsverify.bounds.problem import Problem

_SPARE = 1 - 1e-7  # of the room, so that rounding cannot leave a residual
_LEAST_SHARE = 1e-3  # of the room, for ε
# How many plans go on to each round of the search, and how many trials each then gets.
_ROUNDS = ((6, 30), (2, 70), (1, 200))
_WARM_ROUNDS = ((2, 40), (1, 60))


class Point(NamedTuple):
    slope: float = 0.5  # 1 − 1/α
    log_residual: float = 0.0  # ln(r̄√T/Δ_max)
    epsilon: float = 0.0  # each of these three is the logit of a share
    toll: float = -2.0
    delta: float = -0.5
    log_shape: float = 0.0
    means: float = -1.5  # the logit of the share that is not pooled

    @property
    def shape(self) -> float:
        return math.exp(min(max(self.log_shape, -8), 8))


_STEPS = Point(0.15, 0.5, 0.7, 0.8, 0.8, 0.7, 0.6)


@dataclass(frozen=True)
class Plan:
    view: int
    residual: bool  # whether r̄ exceeds the ignored gap
    settling: bool
    pooling: bool
    point: Point = Point()  # noqa: RUF009


Estimate = Callable[[Plan, float], float]  # from a plan and ln T to roughly ln of the total


class Budget(NamedTuple):
    """What a plan means on one table."""

    alpha: float
    epsilon: float
    delta: float
    rho: float
    log_residual: float
    room: Room


def share_of(logit: float) -> float:
    return 1 / (1 + math.exp(-min(max(logit, -30), 12)))


class LevelsTheorem(LinearTheorem):
    tolled = False  # whether it has tolls ρ and pooling

    def __init__(self, problem: Problem, policy: Any) -> None:
        actions = short_list(problem)
        self.table: GapTable = ActionGaps(problem, actions) if actions else ArmGaps(problem)
        self.views = self.table.views()
        self.delta_max, self.m_star = problem.gaps.delta_max, len(problem.gaps.optimal_action)
        self.least_epsilon = _LEAST_SHARE**2 * self.table.least_gap

    def budget(self, plan: Plan, table: GapTable, log_horizon: float) -> Budget:
        point, residual = plan.point, table.ignored_gap
        if plan.residual:
            residual += self.delta_max * math.exp(min(point.log_residual - log_horizon / 2, 1.0))
        slope = min(
            max(point.slope, _LEAST_SHARE * (residual < table.least_gap * _LEAST_SHARE)), 0.98
        )
        intercept = residual * (1 - slope)
        least = (slope * table.least_gap + intercept) * _SPARE
        epsilon = least * max(share_of(point.epsilon), 2 * _LEAST_SHARE)
        toll = (least - epsilon) * share_of(point.toll) / max(self.m_star, 1)
        delta = toll * plan.settling * (share_of(point.delta) if self.tolled else 1.0)
        rho = (toll - delta) * self.tolled
        room = Room(slope * _SPARE, intercept * _SPARE - epsilon, delta + rho, self.tolled)
        log_residual = math.log(residual) if residual else -math.inf
        return Budget(1 / (1 - slope), epsilon, delta, rho, log_residual, room)

    def best_plan(
        self, estimate: Estimate, log_horizon: float, near: Plan | None, effort: float
    ) -> Plan:
        if near is not None and not effort:
            return near
        plans = [*self._starts(log_horizon), *([near] if near else [])]
        scored = [(estimate(plan, log_horizon), plan) for plan in plans]
        for kept, trials in _WARM_ROUNDS if near else _ROUNDS:
            leaders = _best_of_each_kind(scored)[:kept]
            scored = [
                self._improve(estimate, plan, log_horizon, trials * effort) for plan in leaders
            ]
        return min(scored, key=lambda pair: pair[0])[1]

    def _starts(self, log_horizon: float) -> Iterable[Plan]:
        # The pessimism term is of order ε^(−m*/2) at worst, so ε's share grows with m*.
        start = Point(epsilon=math.log(max(self.m_star, 1) / 4))
        poolings = (False, True)[: 1 + (self.tolled and self.table.pooled_arms > 1)]
        for view, settling, pooling in itertools.product(
            range(len(self.views)), (False, True), poolings
        ):
            yield Plan(view, False, settling, pooling, start)
        residuals = {*np.linspace(0, log_horizon / 2, 5).tolist(), 1.0, 2.0, 3.0, 4.0}
        for log_residual, slope in itertools.product(sorted(residuals), (0.05, 0.4)):
            point = start._replace(slope=slope, log_residual=log_residual)
            yield Plan(0, True, False, False, point)

    def _improve(
        self, estimate: Estimate, plan: Plan, log_horizon: float, trials: float
    ) -> tuple[float, Plan]:
        idle = {
            "log_residual": not plan.residual,
            "toll": not (plan.settling or self.tolled),
            "delta": not (plan.settling and self.tolled),
            "means": not plan.pooling,
        }
        free = [name for name in Point._fields if not idle.get(name)]

        def moved(x: np.ndarray) -> Plan:
            return replace(
                plan, point=plan.point._replace(**dict(zip(free, x.tolist(), strict=True)))
            )

        start = np.array([getattr(plan.point, name) for name in free])
        simplex = np.vstack([start, start + np.diag([getattr(_STEPS, name) for name in free])])
        options = {
            "initial_simplex": simplex,
            "maxfev": max(trials, 10),
            "xatol": 0.05,
            "fatol": 5e-4,
        }
        found = minimize(
            lambda x: estimate(moved(x), log_horizon), start, method="Nelder-Mead", options=options
        )
        return float(found.fun), moved(found.x)


def _best_of_each_kind(scored: list[tuple[float, Plan]]) -> list[Plan]:
    best: dict[Plan, Plan] = {}
    for _, plan in sorted(scored, key=lambda pair: pair[0]):
        best.setdefault(replace(plan, point=Point()), plan)
    return list(best.values())


def log_sum(*logs: float) -> float:
    top = max(logs)
    return top + math.log(sum(math.exp(each - top) for each in logs)) if top > -math.inf else top
