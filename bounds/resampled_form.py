"""Dᵢ for outcomes resampled from a table.

Such a law has two sub-Gaussian matrices: Γ, from Hölder's inequality, and a multiple of its
covariance. The first is better for small actions and for arms that move together. The second is
better for large actions of weakly correlated arms. The law's groups of arms are independent, so
each may take the better of the two.
"""

import numpy as np

from tsverify.bounds.structure import heaviest_through
from tsverify.model.actions.space import ActionSpace
from tsverify.model.outcomes.resampled import Resampled


def least_row_sums(space: ActionSpace, law: Resampled) -> tuple[np.ndarray, bool]:
    """Values that meet Assumption 4, and whether the maxima over actions are exact."""
    values, exact = heaviest_through(space, law.gamma)
    others, others_exact = heaviest_through(space, np.abs(law.envelope()))
    for arms in law.groups:
        if others[arms].sum() < values[arms].sum():
            values[arms] = others[arms]
    return values, exact and others_exact
