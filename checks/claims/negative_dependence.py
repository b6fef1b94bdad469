"""Dᵢ for Bernoulli outcomes that are conditioned on their sum."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import Any

import mpmath as mp
from hypothesis import strategies as st

from tsverify.checks.engine.encoding import to_mpf
from tsverify.checks.engine.statement import Case, claim
from tsverify.checks.mathematics.strategies import grid, vectors

_LAW = "X is a vector of independent Bernoulli variables, conditioned on its sum. "


def _statement(D: str) -> str:
    return rf"\ln E\,e^{{\lambda^\top(X-\mu)}}\le\frac12\sum_i{D}\lambda_i^2"


@st.composite
def _cases(draw: st.DrawFn) -> Case:
    n = draw(st.integers(2, 6))
    return {
        "odds": draw(vectors(st.integers(1, 9), n)),
        "total": draw(st.integers(1, n - 1)),
        "lambdas": draw(vectors(grid(-12, 12, 4), n)),
    }


@claim(
    "negative-dependence",
    _cases(),
    examples=[
        {"odds": [1, 1], "total": 1, "lambdas": [Fraction(1, 10), Fraction(other, 10)]}
        for other in (-1, 0)
    ],
    budget=200,
    title="Dᵢ = ¼ under negative dependence",
    statement=_statement(r"\frac14"),
    hypotheses=_LAW + "λ has any signs, as Assumption 4 asks for CTS-Gaussian.",
    method="Every outcome of up to 6 arms is listed, in mpmath.",
    recorded="refuted",
    severity="step",
    repair="Take Dᵢ = ½ for CTS-Gaussian. The clipped policy can keep ¼.",
    note="The paper offers negative dependence as a way to meet Assumption 4. The inequality that "
    "it cites is right, but is for λ of one sign. With opposite signs, negative dependence adds to "
    "the variance. The witness is not the instance of the paper's experiment.",
)
def printed(
    odds: list[int],
    total: int,
    lambdas: list[Fraction],
    *,
    D: Fraction = Fraction(1, 4),
    one_sign: bool = False,
) -> Any:
    if min(odds) <= 0 or not any(lambdas):
        return None
    if one_sign:
        lambdas = [abs(x) if lambdas[0] >= 0 else -abs(x) for x in lambdas]
    outcomes = list(combinations(range(len(odds)), total))
    weights = [math.prod(odds[i] for i in ones) for ones in outcomes]
    values = [sum(lambdas[i] for i in ones) for ones in outcomes]
    mean = Fraction(sum(w * x for w, x in zip(weights, values, strict=True)), sum(weights))
    moment = mp.fdot(weights, [mp.exp(to_mpf(x - mean)) for x in values]) / sum(weights)
    return mp.log(moment), D * sum(x**2 for x in lambdas) / 2


repaired = printed.repaired(
    {"D": Fraction(1, 2)},
    title="Dᵢ = ½ under negative dependence",
    statement=_statement(r"\frac12"),
    note="Cauchy–Schwarz splits λ by sign, and doubles the constant.",
)

same_signs = replace(
    printed.varied(one_sign=True),
    id="negative-dependence-one-sign",
    title="Γ = I/4 under negative dependence, for λ of one sign",
    hypotheses=_LAW + "λ ≥ 0 or λ ≤ 0, which is enough for Clip CTS-Gaussian.",
    recorded="holds",
    note="",
    severity=None,
    repair="",
)
