"""Regret under an ℓ₂ bound on the gap."""

from typing import Any

import mpmath as mp

from tsverify.checks.engine.encoding import to_mpf
from tsverify.checks.engine.statement import claim
from tsverify.checks.mathematics import counting

_BOUND = r"\le 32\log_2^2(4\sqrt{m})\sum_i\frac{\beta_i}{\Delta_{i,\min}}"
_EVENT = r"\Delta_t^2\le\sum_{i\in A_t}\frac{\beta_i}{N_{i,t-1}}"


@claim(
    "theorem-4",
    counting.play_sequences(),
    examples=counting.BOUNDARY_PLAYS,
    budget=200,
    title="Regret under an ℓ₂ error bound",
    statement=rf"\sum_t\Delta_t\,1\{{{_EVENT}\}}{_BOUND}",
    hypotheses="Any sequence of actions; βᵢ > 0.",
    method=counting.METHOD,
    recorded="refuted",
    severity="convention",
    theorems=(1, 2, 3),
    repair="Count only rounds with N ≥ 1.",
    note=counting.FIRST_PLAYS,
)
def printed(*, constant: float = 32, first_plays: bool = True, **case: Any) -> Any:
    plays = counting.Plays(**case)
    if not plays.admissible:
        return None
    regret = plays.regret(lambda gap, variances: gap**2 <= sum(variances), first_plays)
    factor = constant * mp.log(4 * mp.sqrt(plays.m), 2) ** 2
    return regret, factor * to_mpf(plays.weighted_inverse_gaps())


repaired = printed.repaired(
    {"first_plays": False},
    statement=rf"\sum_t\Delta_t\,1\{{\min_{{i\in A_t}}N_{{i,t-1}}\ge 1,\ {_EVENT}\}}{_BOUND}",
    note="Rounds that hold an unplayed arm cost at most nΔ_max in all.",
)
