"""Regret under an ℓ₁ bound on the gap."""

import math
from fractions import Fraction
from typing import Any

from tsverify.checks.engine.statement import claim
from tsverify.checks.mathematics import counting

_BOUND = r"\le 8m\sum_i\frac{\beta_i}{\Delta_{i,\min}}"
_EVENT = r"\Delta_t\le\sum_{i\in A_t}\sqrt{\beta_i/N_{i,t-1}}"
_UNIT = 10**30


def _within_root_sum(gap: Fraction, variances: list[Fraction]) -> bool:
    # Roots are rounded down, to 30 places, so that no round is counted wrongly.
    roots = sum(math.isqrt(v.numerator * _UNIT**2 // v.denominator) for v in variances)
    return gap * _UNIT <= roots


@claim(
    "theorem-5",
    counting.play_sequences(),
    examples=counting.BOUNDARY_PLAYS,
    budget=200,
    title="Regret under an ℓ₁ error bound",
    statement=rf"\sum_t\Delta_t\,1\{{{_EVENT}\}}{_BOUND}",
    hypotheses="Any sequence of actions; βᵢ > 0. The printed constant is read as 8m/Δ.",
    method=counting.METHOD,
    recorded="refuted",
    severity="convention",
    theorems=(3,),
    repair="Count only rounds with N ≥ 1.",
    note=counting.FIRST_PLAYS,
)
def printed(*, constant: Fraction | int = 8, first_plays: bool = True, **case: Any) -> Any:
    plays = counting.Plays(**case)
    if not plays.admissible:
        return None
    regret = plays.regret(_within_root_sum, first_plays)
    return regret, constant * plays.m * plays.weighted_inverse_gaps()


repaired = printed.repaired(
    {"first_plays": False},
    statement=rf"\sum_t\Delta_t\,1\{{\min_{{i\in A_t}}N_{{i,t-1}}\ge 1,\ {_EVENT}\}}{_BOUND}",
    note="Rounds that hold an unplayed arm cost at most nΔ_max in all.",
)
