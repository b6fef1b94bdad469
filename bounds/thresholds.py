"""The thresholds and radii in the events 𝔅, ℭ and 𝔇, which all three forms share.

Horizons are passed as ln T, an mpf, because the horizons of interest may not fit in memory.
"""

import math

import numpy as np
from mpmath import log, mpf
from numpy.typing import NDArray

from tsverify.bounds.setting import Setting

Floats = NDArray[np.float64]


def slack(setting: Setting) -> int:
    """The multiple of ε in ℭ."""
    size = setting.m_star
    return size * (size + 1) // 2 + 1 if setting.theorem == 3 else size**2 + 1


def lipschitz(setting: Setting) -> float:
    """B. Theorem 3's reward is linear."""
    return 1.0 if setting.theorem == 3 else setting.B


def delta(setting: Setting, epsilon: float) -> mpf:
    """δ, the threshold of 𝔅."""
    return mpf(setting.delta_min) / (2 * lipschitz(setting)) - slack(setting) * mpf(epsilon)


def epsilon_limit(setting: Setting) -> float:
    """The ε at which δ reaches 0."""
    return setting.delta_min / (2 * lipschitz(setting) * slack(setting))


def union_level(setting: Setting, log_horizon: mpf) -> mpf:
    """L = ln(|𝒜| 2^m T)."""
    return mpf(math.log(setting.action_count) + setting.m * math.log(2)) + log_horizon


def exploration(log_horizon: mpf) -> mpf:
    """f(T) = ln T + 4 ln ln T at max(T, 3): it is undefined at 1 and negative at 2."""
    floored = max(mpf(log_horizon), log(3))
    return floored + 4 * log(floored)


def sample_variances(setting: Setting) -> Floats:
    """The v_i in 𝔇's radius √(2L Σ v_i/N_i)."""
    if setting.theorem == 1:
        return np.full(setting.n, 0.25)
    return setting.beta * np.array(setting.D, dtype=float)
