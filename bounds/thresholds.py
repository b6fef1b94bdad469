"""The thresholds and radii in the events 𝔅, ℭ and 𝔇, which all three forms share.

Horizons are passed as ln T, an mpf, because the horizons of interest may not fit in memory.
"""

import math

import numpy as np
from mpmath import log, mpf
from numpy.typing import NDArray

from tsverify.bounds.quantities import Quantities

Floats = NDArray[np.float64]


def slack(quantities: Quantities) -> int:
    """The multiple of ε in ℭ."""
    size = quantities.m_star
    return size * (size + 1) // 2 + 1 if quantities.theorem == 3 else size**2 + 1


def lipschitz(quantities: Quantities) -> float:
    """B. Theorem 3's reward is linear."""
    return 1.0 if quantities.theorem == 3 else quantities.B


def delta(quantities: Quantities, epsilon: float) -> mpf:
    """δ, the threshold of 𝔅."""
    return mpf(quantities.delta_min) / (2 * lipschitz(quantities)) - slack(quantities) * mpf(
        epsilon
    )


def epsilon_limit(quantities: Quantities) -> float:
    """The ε at which δ reaches 0."""
    return quantities.delta_min / (2 * lipschitz(quantities) * slack(quantities))


def union_level(quantities: Quantities, log_horizon: mpf) -> mpf:
    """L = ln(|𝒜| 2^m T)."""
    return mpf(math.log(quantities.action_count) + quantities.m * math.log(2)) + log_horizon


def exploration(log_horizon: mpf) -> mpf:
    """f(T) = ln T + 4 ln ln T at max(T, 3): it is undefined at 1 and negative at 2."""
    floored = max(mpf(log_horizon), log(3))
    return floored + 4 * log(floored)


def sample_variances(quantities: Quantities) -> Floats:
    """The v_i in 𝔇's radius √(2L Σ v_i/N_i)."""
    if quantities.theorem == 1:
        return np.full(quantities.n, 0.25)
    return quantities.beta * np.array(quantities.D, dtype=float)
