"""The regret of CTS-Gaussian."""

from tsverify.checks.engine.statement import Claim
from tsverify.checks.mathematics import regret_steps

_LEADING = r"256\log_2^2(4\sqrt{m})\sum_i\frac{B^2\beta D_i\ln(2^m|\mathcal{A}|T)}{\Delta_{i,\min}}"

printed = Claim(
    "theorem-2",
    regret_steps.compare,
    examples=regret_steps.cases("cts-gaussian", regret_steps.EXPLICIT_STEPS),
    title="Regret of CTS-Gaussian",
    statement=r"R_T-R_T^{\text{Step 4}}\le "
    + _LEADING
    + r"+\Delta_{\max}\left(1+2n+\frac{nm^2}{\delta^2}\right)",
    hypotheses="Assumption 4, β > 1 and δ = Δ_min/(2B) − (m*² + 1)ε > 0. The first rounds play "
    "every arm; for the other start, see theorem-2-mean-range.",
    method=regret_steps.METHOD,
    note="The explicit terms, together, are tested against all regret but Step 4's. Two steps "
    "behind its constant terms need repairs: see gaussian-step-1 and gaussian-step-4-sum.",
)

repaired = printed.repaired(
    {"form": "repaired"},
    examples=regret_steps.cases("cts-gaussian", regret_steps.EVERY_STEP),
    statement=rf"R_T\le {_LEADING}"
    r"+\Delta_{\max}\left(1+n+\frac{4m^2\sum_iD_i}{\delta^2}+K\right)",
    hypotheses="Assumption 4, β > 1 and δ > 0. The first rounds play every arm.",
    note="A computed K takes the place of C and C′, and the first plays are paid for once. "
    "Each step is also held to its own term.",
)
