"""The constants 512 and 128 in Theorem 3's leading term, recomputed along its proof."""

from typing import Any

import mpmath as mp
from hypothesis import strategies as st

from tsverify.checks.engine.statement import claim

# Proposition 4 doubles a bonus √(8·…), so Theorems 4 and 5 are applied with βᵢ = 2²·8·….
_BETA_FACTOR = 2**2 * 8


@claim(
    "theorem-3-constants",
    {"m": st.integers(1, 10**6), "norm": st.sampled_from(["l1", "l2"])},
    budget=60,
    examples=[{"m": 1, "norm": norm} for norm in ("l1", "l2")],
    title="Theorem 3's leading constants follow from Theorems 4 and 5",
    statement=r"32\cdot 32\log_2^2(4\sqrt{m})\le 512\log_2^2(4\sqrt{m}),"
    r"\quad 32\cdot 8m\le 128m",
    hypotheses="The event is split in two by Proposition 4, which multiplies each βᵢ by 4.",
    method="The constant that the cited theorem gives, against the printed one, for m to 10⁶.",
    recorded="refuted",
    severity="step",
    theorems=(3,),
    repair="Sharper counting recovers the printed constants.",
    note="The cited theorems give 1024 and 256. This is a fault of the derivation alone.",
)
def printed(m: int, norm: str, *, sharper_counting: bool = False) -> Any:
    if m < 1:
        return None
    if norm == "l1":
        return _BETA_FACTOR * (4 if sharper_counting else 8) * m, 128 * m
    logarithm = mp.log(4 * mp.sqrt(m), 2) ** 2
    counting = 4 + 2 * mp.log(m) if sharper_counting else 32 * logarithm
    return _BETA_FACTOR * counting, 512 * logarithm


repaired = printed.repaired(
    {"sharper_counting": True},
    statement=r"32(4+2\ln m)\le 512\log_2^2(4\sqrt{m}),\quad 32\cdot 4m\le 128m",
    note="Theorem 4 with 4 + 2 ln m, and Theorem 5 with 4m, recover the printed constants.",
)
