"""Step 3: from "the gap is at most a radius" to a bound on the sum of gaps.

Over the rounds whose arms all have N_i ≥ 1, the gaps sum to at most c Σ β_i/Δ_{i,min}, where

    Δ_t ≤ √(Σ β_i/N_i)  gives the ℓ2 constant c (Theorem 4),
    Δ_t ≤ Σ √(β_i/N_i)  gives the ℓ1 constant c (Theorem 5).
"""

import math
from functools import cache

import numpy as np
from mpmath import diff, exp, expm1, findroot, mpf

from tsverify.bounds.paper.quantities import Quantities
from tsverify.bounds.structure import Floats


def printed_l2(m: int) -> float:
    return 32 * math.log2(4 * math.sqrt(m)) ** 2


@cache
def sharp_l2(m: int) -> float:
    """c₂(m), which is at most 4 + 2 ln m. Every ρ > 1 gives a valid constant."""

    def constant(log_rho: mpf) -> mpf:
        return (exp(log_rho) + m - 1) * (exp(-log_rho) + log_rho / expm1(log_rho))

    if m == 1:
        return 2.0  # the limit as ρ → 1
    bracket = 0.001, math.log(100 * m)
    best = findroot(lambda x: diff(constant, x), bracket, solver="ridder", verify=False)
    return float(constant(best))


def sharp_l1(m: int) -> float:
    """c₁(m), which is under 4m."""
    return (2 * m - 1) ** 2 * (m + 1) / m**2


def composed(first: Floats | float, second: Floats | float) -> Floats:
    """The count under a sum of two radii, from the count under each: min P/w² + Q/(1−w)²."""
    return (np.cbrt(first) + np.cbrt(second)) ** 3


def sharp_inverse_gaps(quantities: Quantities) -> Floats:
    """w_i = Δ_{i,min}/(2Δ_{i,min} − Δ_min)², which is at most 1/Δ_{i,min}.

    Under ¬𝔅 the empirical means explain Δ_min/2 of a gap. The paper rounds that up to Δ_t/2.
    """
    inverse = np.minimum(quantities.inverse_gaps, 1 / quantities.delta_min)
    return inverse / (2 - quantities.delta_min * inverse) ** 2
