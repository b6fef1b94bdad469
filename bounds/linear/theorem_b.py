"""Theorem B: CTS-Beta on the bases of a matroid, such as m-sets. The proof is docs/theorem-b.md.

Outcomes lie in [0, 1] or in [−1, 0], and may be dependent. The prior is uniform. A round's gap
splits into exchanges of an arm i of A* for an arm j outside it. Each pair with μᵢ − μⱼ > τ has the
level y = μⱼ + x(μᵢ − μⱼ). Sort an arm's gaps with its partners as 0 = d₀ < d₁ ≤ d₂ ≤ …. Then

    R_T ≤ Σ_{j∉A*} Σ_r (d_r − d_{r−1}) U_j(μⱼ + x·d_r)
        + Σ_{i∈A*} Σ_r (d_r − d_{r−1}) L_i(μᵢ − (1 − x)d_r) + mTτ,

with the counts U and L of `beta_counts`. Neighbouring layers r may share the count of the first.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tsverify.bounds import hypotheses
from tsverify.bounds.bound import Bound
from tsverify.bounds.linear import beta_counts, beta_sums
from tsverify.bounds.linear.action_gaps import exact_gaps, short_list
from tsverify.bounds.linear.exchanges import Exchanges, Layers, is_matroid
from tsverify.bounds.linear.theorem import (
    RESIDUAL,
    LinearTheorem,
    as_float,
    exact_linear_oracle,
    log,
    log_sum,
    require,
    term,
)
from tsverify.bounds.problem import Problem
from tsverify.bounds.structure import Floats
from tsverify.bounds.ties import Ties

_SHARES = np.append([0.1, 0.2, 0.3], np.arange(0.36, 0.99, 0.02)).round(2).tolist()
_EXACT_WORK = 8e6  # entries of the bands, for each of the two counts
_WORK_FOR_A_LAYER = 8e3
_LEAST_EXACT_GAP = 1e-4
_STEP = 0.04
_SEARCHED_LAYERS = 300
_HOPELESS = math.log(2)  # an estimate this far over T·Δ_max will not end up under it
_CLOSED_MARGIN = 0.1  # L's closed form is poor for a mean that is nearer to 1


class Parameters(NamedTuple):
    share: float  # x
    ignored: float  # τ
    exact_until: float  # the ln T for which the exact sums are laid out; 0: there are none


class TheoremB(LinearTheorem):
    name = "Theorem B"
    about = ("cts-beta",)

    @classmethod
    def objections(cls, problem: Problem, policy: Any) -> Iterator[str]:
        yield from exact_linear_oracle(problem, problem.instance.outcomes.offset == 0)
        if problem.instance.outcomes.offset is None:
            yield "The proof needs outcomes in [0, 1] or in [−1, 0], and these are not."
        yield from hypotheses.uniform_prior(policy)
        if not is_matroid(problem):
            yield "Theorem B needs the bases of a matroid, and these actions are not known to be."

    def __init__(self, problem: Problem, policy: Any) -> None:
        self._problem, self._exchanges, self._ties = problem, Exchanges(problem), Ties(problem)
        self._sums: dict[Parameters, _ExactSums] = {}
        actions = short_list(problem) if self._ties.rounding else None
        best = problem.gaps.optimal_action
        self._deficit = float(exact_gaps(problem, [best, *actions])[0]) if actions else None

    def propose(
        self, horizon: int, near: Parameters | None = None, effort: float = 1.0
    ) -> Parameters:
        """The closed forms pick τ and x. Then exact sums move x, as far as the budget goes."""
        if near is not None and not effort:
            return near
        log_horizon = math.log(horizon)
        exact_until = log_horizon + 0.1 if log_horizon < beta_sums.LONGEST_LOG_HORIZON else 0.0
        limits = self._exchanges.thresholds(log_horizon)
        ignored = min(limits, key=lambda limit: self._estimate(0.6, limit, log_horizon))
        if near is not None and near.exact_until >= exact_until > 0:
            # Its exact sums outweigh a better share. A new τ needs new ones, so it must be of use.
            trivial = log_horizon + log(self._problem.gaps.delta_max)
            is_hopeless = self._estimate(near.share, ignored, log_horizon) > trivial + _HOPELESS
            return near if is_hopeless else near._replace(ignored=ignored)
        share = min(_SHARES, key=lambda x: self._estimate(x, ignored, log_horizon))
        best = Parameters(share, ignored, exact_until)
        least, left = self.evaluate(best, horizon).total, _EXACT_WORK * (effort >= 1)
        for step in _STEP, -_STEP:
            while (left := left - self._sums[best].work) > 0 and _STEP < best.share + step < 1:
                other = best._replace(share=round(best.share + step, 2))
                if (total := self.evaluate(other, horizon).total) >= least:
                    break
                best, least = other, total
            if best.share != share:
                break
        return best

    def _estimate(self, share: float, ignored: float, log_horizon: float) -> float:
        """Roughly ln of the total. The closed forms are scaled to what exact sums usually give."""
        over, under, dropped = self._exchanges.layers(ignored, _SEARCHED_LAYERS)
        s = beta_counts.usual_order(log_horizon)
        high = beta_counts.overestimates(*over.level(share), log_horizon, s)
        low = beta_counts.underestimates_from(0, *under.level(1 - share, _CLOSED_MARGIN))
        counted = 0.65 * over.costs @ high + 0.32 * under.costs @ np.minimum(
            low, as_float(log_horizon)
        )
        return log_sum(log(counted), log_horizon + log(dropped))

    def evaluate(self, parameters: Parameters, horizon: int) -> Bound:
        share, ignored, exact_until = parameters
        require(1e-3 <= share <= 1 - 1e-3, "each level must lie between its two means")
        require(ignored >= 0, "τ cannot be negative")
        require(0 <= exact_until <= 690, "the exact sums must fit in a double")
        log_horizon, rounds = math.log(horizon), as_float(math.log(horizon))
        over, under, dropped = self._exchanges.layers(ignored)
        if parameters not in self._sums:
            self._sums[parameters] = _ExactSums(over, under, share, exact_until)
        sums = self._sums[parameters]
        orders = beta_counts.orders(log_horizon)[1 :: 1 if len(over.costs) < 10**4 else 3]
        high = np.min(
            [beta_counts.overestimates(*over.level(share), log_horizon, s) for s in orders], 0
        )
        high[sums.exact] = np.minimum(high[sums.exact], sums.high.at(log_horizon))
        deficit = self._ties.deficit(rounds) if self._deficit is None else self._deficit
        terms = (
            term(
                "overestimates", r"\sum_{j\notin A^*}\sum_r(d_r-d_{r-1})U_j", log(over.costs @ high)
            ),
            term(
                "underestimates",
                r"\sum_{i\in A^*}\sum_r(d_r-d_{r-1})L_i",
                log(under.costs @ np.minimum(sums.low, rounds)),
            ),
            term(RESIDUAL, r"mT\tau", log_horizon + log(dropped + deficit)),
        )
        return Bound(self.name, terms, parameters={"x": share, "tau": ignored})


class _ExactSums:
    """The layers that are worth an exact sum, as far as the budget goes. L is free of T."""

    def __init__(self, over: Layers, under: Layers, share: float, log_horizon: float) -> None:
        mu, q, d = over.level(share)
        bands = beta_sums.Bands.of_overestimates(mu, q, d, log_horizon)
        k, self.work = _affordable(bands, over.costs * bands.terms, d * (log_horizon > 0))
        self.exact, self.high = k, beta_sums.Overestimates(mu[k], d[k], bands.some(k), log_horizon)
        mu, q, d = under.level(1 - share)
        self.low = beta_counts.underestimates_from(0, *under.level(1 - share, _CLOSED_MARGIN))
        bands = beta_sums.Bands.of_underestimates(mu, q, d)
        k, work = _affordable(bands, under.costs * self.low, d)
        self.low[k] = np.minimum(self.low[k], beta_sums.underestimates(mu[k], d[k], bands.some(k)))
        self.work += work


def _affordable(
    bands: beta_sums.Bands, worth: Floats, distances: Floats
) -> tuple[np.ndarray, float]:
    """Some layers, and the work that they take."""
    work = np.minimum(bands.terms, _EXACT_WORK) * bands.width + _WORK_FOR_A_LAYER
    possible = np.flatnonzero((work <= _EXACT_WORK) & (distances >= _LEAST_EXACT_GAP))
    ranked = possible[np.argsort(-(worth / work)[possible])]
    chosen = ranked[np.cumsum(work[ranked]) <= _EXACT_WORK]
    return chosen, float(work[chosen].sum())
