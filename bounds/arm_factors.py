"""Each arm's factor of ln T/Δ_{i,min} under three analyses, as the paper compares them.

They are orders of magnitude: the paper gives them without constants. Its log²(m) is taken as
max(1, log₂² m), so that it does not vanish at m = 1.
"""

import math
from dataclasses import dataclass

from tsverify.bounds.quantities import Quantities
from tsverify.errors import InputError


@dataclass(frozen=True)
class ArmFactors:
    theorem_3: tuple[float, ...]  # D_i log²(m) ∧ m Γ_ii
    ols_ucb: tuple[float, ...]  # Γ_ii ((1 − γ) log²(m) + γ m)
    cucb: tuple[float, ...]  # m Γ_ii


def arm_factors(quantities: Quantities, correlation: float) -> ArmFactors:
    """`correlation` is γ, the largest (0 ∨ Γ_ij)/√(Γ_ii Γ_jj) over two arms of one action."""
    if not 0 <= correlation <= 1:
        raise InputError(f"γ must be in [0, 1], not {correlation}.")
    m, log_squared = quantities.m, max(1.0, math.log2(quantities.m) ** 2)
    blend = (1 - correlation) * log_squared + correlation * m
    pairs = zip(quantities.D, quantities.gamma, strict=True)
    return ArmFactors(
        theorem_3=tuple(min(d * log_squared, m * variance) for d, variance in pairs),
        ols_ucb=tuple(blend * variance for variance in quantities.gamma),
        cucb=tuple(m * variance for variance in quantities.gamma),
    )
