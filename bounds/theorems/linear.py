"""The form `linear`: the least of Theorems B, C and D that applies. They are in bounds/linear/."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Self

from mpmath import mpf

from tsverify.bounds.bound import Bound, Horizons, NoBound, RegretBound
from tsverify.bounds.linear.theorem import RESIDUAL, LinearTheorem
from tsverify.bounds.linear.theorem_b import TheoremB
from tsverify.bounds.linear.theorem_c import TheoremC
from tsverify.bounds.linear.theorem_d import TheoremD
from tsverify.bounds.problem import Problem

THEOREMS: tuple[type[LinearTheorem], ...] = (TheoremB, TheoremC, TheoremD)

_ANCHORS = 4  # the horizons of a curve at which the search is run again
_LONGEST = 10**1000
_STEPS = 6


def _objections(problem: Problem, policy: Any) -> dict[type[LinearTheorem], list[str]]:
    kinds = [kind for kind in THEOREMS if policy.kind in kind.about]
    return {kind: list(kind.objections(problem, policy)) for kind in kinds}


class LinearBound(RegretBound):
    about = ("cts-beta", "cts-gaussian", "clip-cts-gaussian")
    form = "linear"
    title = "Theorems B, C and D, for linear rewards"

    def __init__(self, theorems: list[LinearTheorem], delta_max: float) -> None:
        self.theorems, self.delta_max = theorems, delta_max
        self._found: dict[int, list[tuple[Bound, LinearTheorem, Any]]] = {}

    @classmethod
    def objections(cls, problem: Problem, policy: Any) -> Iterable[str]:
        found = _objections(problem, policy).values()
        return dict.fromkeys(reason for each in found for reason in each) if all(found) else ()

    @classmethod
    def of(cls, problem: Problem, policy: Any) -> Self:
        kinds = [kind for kind, reasons in _objections(problem, policy).items() if not reasons]
        return cls([kind(problem, policy) for kind in kinds], problem.gaps.delta_max)

    def at(self, horizon: int) -> Bound:
        return self._solved(horizon)[0][0]

    def _solved(self, horizon: int) -> list[tuple[Bound, LinearTheorem, Any]]:
        """Each theorem's bound and parameters, the least first."""
        if horizon not in self._found:
            found, reasons = [], list[str]()
            for theorem in self.theorems:
                try:
                    parameters = theorem.propose(horizon)
                    found.append((theorem.evaluate(parameters, horizon), theorem, parameters))
                except NoBound as refusal:
                    reasons += refusal.args
            if not found:
                raise NoBound(*reasons)
            self._found[horizon] = sorted(found, key=lambda each: each[0].total)
        return self._found[horizon]

    def _nearest(self, horizon: int) -> tuple[LinearTheorem, Any]:
        """The best theorem at the nearest horizon that has been searched in full."""
        known = min(
            self._found, key=lambda t: abs(math.log(t) - math.log(horizon)), default=horizon
        )
        return self._solved(known)[0][1:]

    def totals(self, horizons: Sequence[int]) -> Sequence[mpf | float]:
        """From the last horizon down, each reuses the parameters of the one before."""
        if not horizons:
            return []
        anchor = math.log(max(horizons))
        theorem, parameters = self._nearest(max(horizons))
        stride, totals, effort = max(anchor / _ANCHORS / 1.5, 1.0), {}, 0.5
        for horizon in sorted(horizons, reverse=True):
            if math.log(horizon) < anchor - stride and effort >= 0:
                anchor, effort = math.log(horizon), 0.5
            try:
                parameters = theorem.propose(horizon, parameters, max(effort, 0))
                totals[horizon] = theorem.evaluate(parameters, horizon).total
            except NoBound:
                totals[horizon] = horizon * mpf(self.delta_max)
            # Once a search cannot beat the trivial bound, none for a shorter horizon will.
            useless = effort < 0 or (
                effort > 0 and totals[horizon] >= horizon * mpf(self.delta_max)
            )
            effort = -1 if useless else 0
        return [totals[horizon] for horizon in horizons]

    def horizons(self, bound: Bound) -> Horizons:
        """With total = F + T·r, and F slowly growing, the next guess is T = F/(Δ_max − r).

        The answer is a horizon at which an evaluated total is under T·Δ_max.
        """
        horizon = next((t for t, each in self._found.items() if each[0][0] is bound), 10**4)
        bound, theorem, parameters = self._solved(horizon)[0]
        least = None
        for step in range(_STEPS + 20):
            trivial = horizon * mpf(self.delta_max)
            if bound.total < trivial:
                least = min(horizon, least or horizon)
            residual = next(term.value for term in bound.terms if term.name == RESIDUAL) or 0
            ratio = (bound.total - residual) / max(trivial - residual, trivial / 100)
            if least and (step >= _STEPS or (horizon == least and ratio > 0.97)):
                break
            horizon = int(horizon * ratio * (1.01 if step < _STEPS else 1.5)) + 1
            if horizon > _LONGEST or horizon == least:
                break
            try:
                parameters = theorem.propose(horizon, parameters, 0.5 * (not 0.8 < ratio < 1.25))
                bound = theorem.evaluate(parameters, horizon)
            except NoBound:
                break
        return Horizons(least and math.log10(least))
