"""From parameters at one horizon to totals at others, with little further search."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from mpmath import mpf

from tsverify.bounds.bound import Bound, NoBound
from tsverify.bounds.linear.theorem import RESIDUAL, LinearTheorem

_ANCHORS = 6  # the most horizons of a curve at which the search is run again
_WARM = 0.5  # the effort of such a search
_LONGEST = 10**1000
_MOST_STEPS = 30


class Solution(NamedTuple):
    theorem: LinearTheorem
    delta_max: float
    horizon: int
    parameters: Any
    bound: Bound

    @classmethod
    def of(
        cls, theorem: LinearTheorem, delta_max: float, horizon: int, near: Any, effort: float
    ) -> "Solution":
        parameters = theorem.propose(horizon, near, effort)
        return cls(theorem, delta_max, horizon, parameters, theorem.evaluate(parameters, horizon))

    def moved(self, horizon: int, effort: float) -> "Solution":
        return self.of(self.theorem, self.delta_max, horizon, self.parameters, effort)

    @property
    def trivial(self) -> mpf:
        return self.horizon * mpf(self.delta_max)

    @property
    def useful(self) -> bool:
        return bool(self.bound.total < self.trivial)


def totals_below(start: Solution, horizons: Sequence[int], effort: float) -> list[mpf]:
    """From the last horizon down, each reuses the parameters of the one before."""
    anchor, totals, now = start, {}, start
    stride = max(math.log(start.horizon) / _ANCHORS, 1.0)
    for horizon in sorted(horizons, reverse=True):
        # Once a search cannot beat the trivial bound, none for a shorter horizon is likely to.
        again = anchor.useful and math.log(horizon) < math.log(anchor.horizon) - stride
        try:
            now = now.moved(horizon, again * _WARM * effort)
            anchor, totals[horizon] = now if again else anchor, now.bound.total
        except NoBound:
            totals[horizon] = horizon * mpf(start.delta_max)
    return [totals[horizon] for horizon in horizons]


def first_useful(start: Solution, effort: float) -> int | None:
    """About the least horizon at which the total is under T·Δ_max. It was evaluated there.

    A total is F + T·r, and F grows slowly, so the next guess is T = F/(Δ_max − r).
    """
    now, low, least = start, 0, None
    for step in range(_MOST_STEPS):
        low, least = (low, now.horizon) if now.useful else (now.horizon, least)
        residual = next(term.value for term in now.bound.terms if term.name == RESIDUAL) or 0
        ratio = (now.bound.total - residual) / max(now.trivial - residual, now.trivial / 100)
        if least and (least <= low + low // 10 + 1 or 0.92 < ratio < 1):
            break
        # If r is near Δ_max, the guess says little. Then the strides grow, or halve the bracket.
        horizon = int(now.horizon * ratio * 1.02) + 1
        if least is None:
            horizon = max(horizon, low * 2 ** (step * step) + 1)
        elif not low < horizon < least:
            horizon = max(math.isqrt(low * least), low + 1)
        if horizon > _LONGEST:
            break
        near = now.horizon < 2 * horizon < 4 * now.horizon
        try:
            now = now.moved(horizon, 0 if near else _WARM * effort)
        except NoBound:
            break
    return least
