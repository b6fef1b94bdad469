"""The cheapest confusing means: those that make a suboptimal action optimal at least divergence.

For each action, minimise Σ ω_i kl(μ_i, λ_i) over λ ≥ μ with Σ (λ_i − μ_i) equal to its gap.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from tsverify.bounds.structure import Floats

# Given ω: for each action, the kl_i of that λ, and a lower bound on the minimum.
Confuser = Callable[[Floats], tuple[sparse.csr_array, Floats]]

_LOG_RANGE = 250.0  # of a multiplier over ω; gaps can be as small as 1e-80
_BISECTIONS = 62


def _rows(members: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(members.shape[0]), np.diff(members.indptr))


def _like(members: sparse.csr_array, values: Floats) -> sparse.csr_array:
    return sparse.csr_array((values, members.indices, members.indptr), members.shape)


def gaussian_confusion(
    members: sparse.csr_array, gaps: Floats, variances: Floats, plays: Floats
) -> tuple[sparse.csr_array, Floats]:
    """Each mean rises in proportion to σ_i²/ω_i."""
    spread = members @ (shares := variances / plays)
    rise = (gaps / spread)[_rows(members)] * shares[members.indices]
    return _like(members, rise**2 / (2 * variances[members.indices])), gaps**2 / (2 * spread)


def bernoulli_confusion(
    members: sparse.csr_array, gaps: Floats, chances: Floats, complements: Floats, plays: Floats
) -> tuple[sparse.csr_array, Floats]:
    """Each mean rises until ω_i ∂kl/∂λ_i meets its action's multiplier, found by bisection.

    A chance p comes with its own q = 1 − p, since either may be too small to survive subtraction.
    """
    rows = _rows(members)
    p, q, weight = (array[members.indices] for array in (chances, complements, plays))

    def rises(log_multiplier: Floats) -> Floats:
        """The root d of d² + (r + p − q)d − pq, with r = ω/multiplier, free of cancellation."""
        linear = np.exp(np.minimum(np.log(weight) - log_multiplier[rows], 600)) + (p - q)
        large = np.abs(linear) + np.hypot(linear, 2 * np.sqrt(p * q))
        return np.where(linear > 0, 2 * p * q / np.maximum(large, 1e-300), large / 2)

    def shortfall(rise: Floats) -> Floats:
        return gaps - np.bincount(rows, rise)

    low = np.full(len(gaps), np.log(plays.min()) - _LOG_RANGE)
    high = np.full(len(gaps), np.log(plays.max()) + _LOG_RANGE)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        enough = shortfall(rises(middle)) <= 0
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    under, over = rises(low), rises(high)
    dual_value = np.bincount(rows, weight * _kl(p, q, under)) + np.exp(low) * shortfall(under)
    # A rise from p = 0 can jump between neighbouring multipliers, so interpolate to the gap.
    share = shortfall(under) / (shortfall(under) - shortfall(over))
    return _like(members, _kl(p, q, under + share[rows] * (over - under))), dual_value


def _kl(p: Floats, q: Floats, rise: Floats) -> Floats:
    """kl(p, p + rise), as two terms that are never negative."""
    upward = np.where(p > 0, p * _excess(rise / np.maximum(p, 1e-300)), rise)
    return upward + q * _excess(-np.minimum(rise / q, 1 - 1e-16))


def _excess(x: Floats) -> Floats:
    """x − ln(1 + x), by its series where that would cancel."""
    small = np.clip(x, -1e-4, 1e-4)
    return np.where(x == small, small**2 * (1 / 2 - small / 3 + small**2 / 4), x - np.log1p(x))
