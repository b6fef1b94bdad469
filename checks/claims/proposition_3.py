"""Summing the bonus f⁻¹(N) = (β/N)^α over one arm's counter."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import mpmath as mp
from hypothesis import strategies as st

from tsverify.checks.engine.encoding import to_mpf
from tsverify.checks.engine.statement import claim
from tsverify.checks.mathematics.strategies import grid, scales


def _statement(counts: str, logarithm: str) -> str:
    return (
        rf"\sum_t 1\{{i\in A_t,\ {counts}\le\beta\delta_t^{{-1/\alpha}}\}}"
        r"\left(\frac{\beta}{N_{i,t-1}}\right)^\alpha\le"
        r"1\{\alpha<1\}\frac{\beta\,\delta_{\min}^{1-1/\alpha}}{1-\alpha}"
        rf"+1\{{\alpha=1\}}\beta\left(1+{logarithm}\frac{{\beta}}{{\delta_{{\min}}}}\right)"
    )


@claim(
    "proposition-3",
    {
        "alpha": st.just(Fraction(1)) | grid(1, 10, 10),
        "beta": scales(2),
        "turns": st.lists(
            st.tuples(scales(1), st.integers(1, 30)).map(list), min_size=1, max_size=3
        ),
    },
    examples=[
        {"alpha": Fraction(1), "beta": Fraction(1), "turns": [[delta, 2]]} for delta in (1, 3)
    ],
    title="Sum of bonuses while a counter is small",
    statement=_statement("N_{i,t-1}", r"\ln"),
    hypotheses="0 < α ≤ 1, β > 0 and δ_t > 0.",
    method="Runs of up to 90 rounds of one arm, with up to three values of δ_t.",
    recorded="refuted",
    severity="convention",
    theorems=(3, 5),
    repair="Count only rounds with N ≥ 1.",
    note="The first play has N = 0, and its term is infinite.",
)
def printed(
    alpha: Fraction,
    beta: Fraction,
    turns: list[list[Any]],
    *,
    least_count: int = 0,
    positive_log: bool = False,
    factor: float = 1,
) -> Any:
    """`turns` holds pairs of δ_t and a number of rounds."""
    least = min(delta for delta, _ in turns)
    if not (0 < alpha <= 1 and beta > 0 and least > 0):
        return None
    power, scale = to_mpf(alpha), to_mpf(beta)
    deltas = [delta for delta, rounds in turns for _ in range(rounds)]
    total = mp.fsum(
        (scale / count) ** power if count else mp.inf
        for count, delta in enumerate(deltas)
        # N ≤ β δ^(−1/α), in integer powers so that a counter on the boundary is decided exactly.
        if count >= least_count
        and (Fraction(count) / beta) ** alpha.numerator * delta**alpha.denominator <= 1
    )
    if alpha < 1:
        return total, factor * scale * to_mpf(least) ** (1 - 1 / power) / (1 - power)
    logarithm = mp.log(scale / to_mpf(least))
    return total, factor * scale * (1 + (max(logarithm, 0) if positive_log else logarithm))


logarithm = replace(
    printed.varied(least_count=1),
    id="proposition-3-logarithm",
    title="Proposition 3 at α = 1, first plays apart",
    statement=_statement(r"1\le N_{i,t-1}", r"\ln"),
    note="For β < δ_min/e the right side is negative. Theorem 5 uses only α = ½.",
    theorems=(),
    repair="Take the positive part of the logarithm.",
)

repaired = printed.repaired(
    {"least_count": 1, "positive_log": True},
    statement=_statement(r"1\le N_{i,t-1}", r"\ln^+"),
    note="Two repairs: N ≥ 1, and the logarithm's positive part.",
)
