"""The search for levels, which Theorems C and D share. It only proposes.

A plan is a few unconstrained numbers and some discrete choices. Every plan gives levels that fit
in every action's room, so the descent needs no constraints.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsverify.bounds.linear.action_gaps import ActionGaps, short_list
from tsverify.bounds.linear.arm_gaps import ArmGaps
from tsverify.bounds.linear.descent import Descent
from tsverify.bounds.linear.levels import GapTable, Room
from tsverify.bounds.problem import Problem

_SPARE = 1 - 1e-7  # of the room, so that rounding cannot leave a residual
_LEAST_SHARE = 1e-3  # of the room for ε, and of Δ_min for the room
_LONG = 15  # the ln T from which a residual may go with settling or pooling
# How many descents take each of the first sweeps, and how far ln of their total may lag.
_ROUNDS = ((6, 2.0), (3, 0.25), (2, 0.1))
_QUICK_ROUNDS = ((2, 0.3),)
_LAST_SWEEPS = 12
_RIDGE_TRIALS = 160
_TOLERANCE = 1e-3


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


def gap_table(problem: Problem) -> GapTable:
    actions = short_list(problem)
    return ActionGaps(problem, actions) if actions else ArmGaps(problem)


class LevelSearch:
    def __init__(self, problem: Problem, tables: list[GapTable], *, tolled: bool) -> None:
        """`tolled` says whether the theorem has tolls ρ and pooling."""
        self.views = [view for table in tables for view in table.views()]
        self.tolled, self.delta_max = tolled, problem.gaps.delta_max
        self.m_star = max(len(problem.gaps.optimal_action), 1)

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
        toll = (least - epsilon) * share_of(point.toll) / self.m_star
        delta = toll * plan.settling * (share_of(point.delta) if self.tolled else 1.0)
        rho = (toll - delta) * self.tolled
        room = Room(slope * _SPARE, intercept * _SPARE - epsilon, delta + rho, self.tolled)
        log_residual = math.log(residual) if residual else -math.inf
        return Budget(1 / (1 - slope), epsilon, delta, rho, log_residual, room)

    def best_plan(
        self, estimate: Estimate, log_horizon: float, near: Plan | None, effort: float
    ) -> Plan:
        """Each kind of plan starts a descent, and those that fall behind are dropped."""
        if near is not None and not effort:
            return near
        best: dict[Plan, Descent] = {}
        for plan in (*([near] if near else []), *self._starts(log_horizon, near is None)):
            kind = replace(plan, point=Point())
            cost = functools.partial(_cost, estimate, kind, log_horizon)
            descent = Descent(cost, np.array(plan.point), self._steps(plan))
            best[kind] = min(descent, best.get(kind, descent), key=lambda each: each.value)
        kinds = list(best)
        for most, margin in _ROUNDS if effort >= 1 else _QUICK_ROUNDS:
            kinds.sort(key=lambda kind: best[kind].value)
            kinds = [k for k in kinds[:most] if best[k].value <= best[kinds[0]].value + margin]
            for kind in kinds:
                best[kind].sweep()
        leader = min(best, key=lambda kind: best[kind].value)
        best[leader].finish(math.ceil(_LAST_SWEEPS * effort), _TOLERANCE / effort**2)
        if leader.residual and isinstance(self.views[leader.view][1], ArmGaps):
            best[leader].follow_ridge(math.ceil(_RIDGE_TRIALS * effort**2))
        return replace(leader, point=Point(*best[leader].x.tolist()))

    def _starts(self, log_horizon: float, thorough: bool) -> Iterable[Plan]:
        # The pessimism term is of order ε^(−m*/2) at worst, so ε's share grows with m*.
        start = Point(epsilon=math.log(self.m_star / 4))
        poolings = (False, True)[: 1 + (self.tolled and self.views[0][1].pooled_arms > 1)]
        residuals = sorted({*np.linspace(0, log_horizon / 2, 5).tolist(), 1.0, 2.0, 3.0, 4.0})
        slopes = (0.05, 0.4) if thorough else (0.1,)
        for settling, pooling in itertools.product((False, True), poolings):
            for view in range(len(self.views)):
                yield Plan(view, False, settling, pooling, start)
            if (thorough and log_horizon > _LONG) or not (settling or pooling):
                for log_residual, slope in itertools.product(residuals, slopes):
                    point = start._replace(slope=slope, log_residual=log_residual)
                    yield Plan(0, True, settling, pooling, point)

    def _steps(self, plan: Plan) -> np.ndarray:
        """A coordinate that means nothing to the plan has the step 0."""
        matters = Point(
            slope=True,
            log_residual=plan.residual,
            epsilon=True,
            toll=plan.settling or self.tolled,
            delta=plan.settling and self.tolled,
            log_shape=True,
            means=plan.pooling,
        )
        return np.multiply(_STEPS, matters)


def _cost(estimate: Estimate, kind: Plan, log_horizon: float, x: np.ndarray) -> float:
    return estimate(
        Plan(kind.view, kind.residual, kind.settling, kind.pooling, Point(*x.tolist())), log_horizon
    )
