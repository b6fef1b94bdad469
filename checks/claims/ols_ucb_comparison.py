"""The claim that Dᵢ never exceeds OLS-UCB's factor."""

from fractions import Fraction
from itertools import permutations
from typing import Any

from hypothesis import strategies as st

from tsverify.checks.engine.statement import Case, claim
from tsverify.checks.mathematics.strategies import Actions, action_spaces, grid, vectors

_D = r"\max_{A\ni i}\sum_{j\in A}(0\vee\Gamma_{ij})\le"


@st.composite
def _cases(draw: st.DrawFn) -> Case:
    n = draw(st.integers(2, 5))
    return {
        "actions": draw(action_spaces(n)),
        "deviations": draw(vectors(st.integers(1, 5), n)),
        "loadings": draw(vectors(grid(-2, 2, 2), n)),
    }


@claim(
    "ols-ucb-comparison",
    _cases(),
    examples=[{"actions": [[0, 1]], "deviations": [1, 2], "loadings": [1, Fraction(1, 2)]}],
    title="Dᵢ is never above OLS-UCB's factor",
    statement=_D + r"\Gamma_{ii}\left((1-\gamma)+\gamma m\right)",
    hypotheses="Γ is positive semi-definite, and γ is the largest positive correlation between two "
    "arms of one action.",
    method="Spaces of up to 5 arms, with unequal variances and one common factor; exact.",
    recorded="refuted",
    severity="step",
    repair="Assume equal variances, or use the largest one.",
    note="Γᵢⱼ ≤ γ√(ΓᵢᵢΓⱼⱼ), which is above γΓᵢᵢ where arm j has the larger variance.",
)
def printed(
    actions: Actions,
    deviations: list[int],
    loadings: list[Fraction],
    *,
    largest_variance: bool = False,
    size_offset: int = 0,
) -> Any:
    """Distinct arms i and j have the correlation loadingsᵢ · loadingsⱼ."""
    if min(deviations) <= 0 or max(map(abs, loadings)) > 1:
        return None

    def correlation(i: int, j: int) -> Fraction:
        return Fraction(1) if i == j else max(loadings[i] * loadings[j], Fraction(0))

    m = max(map(len, actions)) + size_offset
    gamma = max((correlation(*pair) for a in actions for pair in permutations(a, 2)), default=0)
    pairs = []
    for action in actions:
        for i in action:
            D = sum(deviations[i] * deviations[j] * correlation(i, j) for j in action)
            other = max(deviations) if largest_variance else deviations[i]
            pairs.append((D, deviations[i] * (deviations[i] + gamma * (m - 1) * other)))
    return max(pairs, key=lambda pair: pair[0] - pair[1])


repaired = printed.repaired(
    {"largest_variance": True},
    statement=_D + r"\Gamma_{ii}+\gamma(m-1)\sqrt{\Gamma_{ii}\max_j\Gamma_{jj}}",
    note="With equal variances this is the printed inequality.",
)
