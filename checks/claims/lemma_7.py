"""A clipped sample seldom rises far on the selected arms that lie in S."""

from fractions import Fraction
from typing import Any

import mpmath as mp
import numpy as np
from hypothesis import strategies as st

from tsverify.bounds.paper.quantities import exploration
from tsverify.checks.engine.statement import Case, Sides, claim
from tsverify.checks.importance.samplers import ClippedSampler
from tsverify.checks.mathematics import concentration
from tsverify.checks.mathematics.strategies import Actions, subsets

_BETA = 1.5


def _statement(relation: str) -> str:
    return (
        rf"P\left(e_{{A_t\cap S}}^\top(\tilde\theta_t-\bar\mu_{{t-1}}){relation}"
        r"\sqrt{2\ln(|\mathcal{A}|2^mT)\sum_{i\in A_t\cap S}\frac{\beta D_i}{N_{i,t-1}}}"
        r"\,\middle|\,H_t\right)\le\frac1T"
    )


@claim(
    "lemma-7",
    concentration.gaussian_histories(),
    budget=100,
    title="Concentration of a clipped sample",
    statement=_statement(r"\ge"),
    hypotheses="Every arm has been played, Γᵢᵢ = Dᵢ, β = 1.5, and S is the paper's set of arms.",
    method="Histories on spaces of up to 5 arms. Where no action meets S the probability is exact.",
    recorded="refuted",
    severity="convention",
    theorems=(3,),
    repair="Make the inequality in the event strict.",
    note="If A_t misses S, the event reads 0 ≥ 0. S is empty unless m is above 100.",
)
def printed(
    actions: Actions, counts: list[int], sums: list[float], variances: list[float], horizon: int
) -> Any:
    if min(counts) < 1 or min(variances) <= 0 or len(sums) != len(counts):
        return None
    # With Γᵢᵢ = Dᵢ, either every arm is in S or none is.
    m, level = max(map(len, actions)), concentration.union_level(actions, horizon)
    if m * exploration(mp.log(horizon)) >= 4 * mp.log(4 * mp.sqrt(m), 2) ** 2 * _BETA * level:
        return repaired.sides(actions, counts, sums, variances, horizon)
    return Sides(1, Fraction(1, horizon), details={"S": []})


@st.composite
def _with_any_subset(draw: st.DrawFn) -> Case:
    case = draw(concentration.gaussian_histories())
    return case | {"S": draw(subsets(len(case["counts"]))), "cap": draw(st.sampled_from([100, 3]))}


@claim(
    "lemma-7",
    _with_any_subset(),
    examples=concentration.histories_of_runs("clip-cts-gaussian"),
    budget=100,
    form="repaired",
    title=printed.title,
    statement=_statement(">"),
    hypotheses="Every arm has been played. S is any set of arms, and the caps lie at any height.",
    method=concentration.METHOD,
    note="The paper's own S would make the strict event impossible on these spaces.",
)
def repaired(
    actions: Actions,
    counts: list[int],
    sums: list[float],
    variances: list[float],
    horizon: int,
    S: list[int] | None = None,
    cap: float | None = None,
    *,
    level_share: float = 1,
) -> Any:
    """By default S is all arms, and `cap`, in the sample's standard deviations, is the paper's."""
    if min(counts) < 1 or min(variances) <= 0:
        return None
    arms, means = np.arange(len(counts)), np.divide(sums, counts)
    height = cap or float(mp.sqrt(2 * exploration(mp.log(horizon)) / _BETA))
    caps = means + height * np.sqrt(np.divide(variances, counts))
    sampler = ClippedSampler(counts, means, variances, caps, np.isin(arms, S or arms))
    return concentration.compare(sampler, actions, horizon, level_share)
