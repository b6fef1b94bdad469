"""The regret of CTS-Beta."""

from tsverify.checks.engine.statement import Claim
from tsverify.checks.mathematics import regret_steps

_EXPLICIT = (
    r"16\log_2^2(16m)\sum_i\frac{B^2\ln(2^m|\mathcal{A}|T)}{\Delta_{i,\min}}"
    r"+\Delta_{\max}\left(1+n+\frac{nm^2}{\delta^2}\right)"
)

printed = Claim(
    "theorem-1",
    regret_steps.compare,
    examples=regret_steps.cases("cts-beta", regret_steps.EXPLICIT_STEPS),
    title="Regret of CTS-Beta",
    statement=r"R_T-R_T^{\text{Step 4}}\le " + _EXPLICIT,
    hypotheses="Independent outcomes in [0, 1], and δ = Δ_min/(2B) − (m*² + 1)ε > 0.",
    method=regret_steps.METHOD,
    note="No experiment can contradict the term in the unknown C and C′, so the explicit terms "
    "are tested against the regret that they pay for: all but Step 4's.",
)

repaired = printed.repaired(
    {"form": "repaired"},
    examples=regret_steps.cases("cts-beta", regret_steps.EVERY_STEP),
    statement=rf"R_T\le {_EXPLICIT}+\Delta_{{\max}}K",
    note="A computed K takes the place of C and C′. Each step is also held to its own term.",
)
