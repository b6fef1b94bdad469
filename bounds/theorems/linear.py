"""The form `linear`: the least of Theorems B, C and D that applies. They are in bounds/linear/."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Self

from mpmath import mpf

from tsverify.bounds.bound import Bound, Horizons, NoBound, RegretBound
from tsverify.bounds.linear.other_horizons import Solution, first_useful, totals_below
from tsverify.bounds.linear.theorem import LinearTheorem
from tsverify.bounds.linear.theorem_b import TheoremB
from tsverify.bounds.linear.theorem_c import TheoremC
from tsverify.bounds.linear.theorem_d import TheoremD
from tsverify.bounds.problem import Problem

THEOREMS: tuple[type[LinearTheorem], ...] = (TheoremB, TheoremC, TheoremD)

_RIVAL = 4  # a theorem within this factor of the best may win at another horizon


def _objections(problem: Problem, policy: Any) -> dict[type[LinearTheorem], list[str]]:
    kinds = [kind for kind in THEOREMS if policy.kind in kind.about]
    worth_trying = [kind for kind in kinds if not kind.outclassed(problem)]
    return {kind: list(kind.objections(problem, policy)) for kind in worth_trying}


class LinearBound(RegretBound):
    about = ("cts-beta", "cts-gaussian", "clip-cts-gaussian")
    form = "linear"
    counts_hidden_gaps = True
    title = "Theorems B, C and D, for linear rewards"

    def __init__(self, theorems: list[LinearTheorem], delta_max: float, effort: float = 1) -> None:
        """An `effort` under 1 shortens the searches. The totals stay valid, but may be higher."""
        self.theorems, self.delta_max, self.effort = theorems, delta_max, effort
        self._found: dict[int, list[Solution]] = {}

    @classmethod
    def objections(cls, problem: Problem, policy: Any) -> Iterable[str]:
        found = _objections(problem, policy).values()
        return dict.fromkeys(reason for each in found for reason in each) if all(found) else ()

    @classmethod
    def of(cls, problem: Problem, policy: Any) -> Self:
        kinds = [kind for kind, reasons in _objections(problem, policy).items() if not reasons]
        return cls(
            [kind(problem, policy) for kind in kinds], problem.gaps.delta_max, problem.effort
        )

    def at(self, horizon: int) -> Bound:
        return self._solved(horizon)[0].bound

    def totals(self, horizons: Sequence[int]) -> Sequence[mpf | float]:
        if not horizons:
            return []
        # A figure's last horizon has been searched already, and is the natural start.
        start = min((t for t in self._found if t >= max(horizons)), default=max(horizons))
        curves = [totals_below(each, horizons, self.effort) for each in self._solved(start)]
        return [min(totals) for totals in zip(*curves, strict=True)]

    def horizons(self, bound: Bound) -> Horizons:
        starts = next(found for found in self._found.values() if found[0].bound is bound)
        useful = [first_useful(each, self.effort) for each in starts]
        least = min(filter(None, useful), default=None)
        return Horizons(least and math.log10(least))

    def _solved(self, horizon: int) -> list[Solution]:
        """The best theorem's solution, and then those of its rivals."""
        if horizon not in self._found:
            found, reasons = [], list[str]()
            for theorem in self.theorems:
                try:
                    found.append(Solution.of(theorem, self.delta_max, horizon, None, self.effort))
                except NoBound as refusal:
                    reasons += refusal.args
            if not found:
                raise NoBound(*reasons)
            found.sort(key=lambda each: each.bound.total)
            least = found[0].bound.total
            self._found[horizon] = [each for each in found if each.bound.total <= _RIVAL * least]
        return self._found[horizon]
