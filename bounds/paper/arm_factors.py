"""Each arm's factor of ln T/Δ_{i,min} under three analyses, as the paper compares them.

They are orders of magnitude: the paper gives them without constants. Its log²(m) is taken as
max(1, log₂² m), so that it does not vanish at m = 1.
"""

import math

import numpy as np

from tsverify.bounds.paper.quantities import Quantities
from tsverify.model.actions.space import ActionSpace
from tsverify.summary.theory import Factors

_MOST_ACTIONS = 2000


def largest_factors(quantities: Quantities, space: ActionSpace, gamma: np.ndarray) -> Factors:
    """The largest over the arms."""
    correlation, exact = _largest_correlation(space, gamma)
    m, log_squared = quantities.m, max(1.0, math.log2(quantities.m) ** 2)
    pairs, variance = zip(quantities.D, quantities.gamma, strict=True), max(quantities.gamma)
    return {
        "gamma": correlation,
        "gamma_exact": exact,
        "theorem_3": max(min(d * log_squared, m * own) for d, own in pairs),
        "ols_ucb": ((1 - correlation) * log_squared + correlation * m) * variance,
        "cucb": m * variance,
    }


def _largest_correlation(space: ActionSpace, gamma: np.ndarray) -> tuple[float, bool]:
    """γ, the largest (0 ∨ Γ_ij)/√(Γ_ii Γ_jj) over two arms of one action, and whether it is exact.

    Where the actions cannot be listed, the maximum over all pairs bounds it from above.
    """
    if gamma.ndim == 1:
        return 0.0, True
    deviations = np.sqrt(np.where(np.diagonal(gamma) > 0, np.diagonal(gamma), 1))
    correlations = np.clip(gamma / np.outer(deviations, deviations), 0, 1)
    off_diagonal = correlations[~np.eye(space.n, dtype=bool)]
    np.fill_diagonal(correlations, 0)
    if actions := space.listed(_MOST_ACTIONS):
        return max(float(correlations[np.ix_(arms, arms)].max()) for arms in actions), True
    return float(off_diagonal.max()), bool(np.ptp(off_diagonal) == 0)
