"""Independent Bernoulli variables Bᵢ, conditioned on their sum. All sums run in logarithms."""

import numpy as np

from tsverify.errors import InputError
from tsverify.limits import MAX_CONDITIONED_ARMS
from tsverify.model.tables import check_chances


def check_possible(probabilities: np.ndarray, total: int) -> None:
    if len(probabilities) > MAX_CONDITIONED_ARMS:
        raise InputError(f"conditioning is limited to {MAX_CONDITIONED_ARMS:,} arms.")
    check_chances("probabilities", probabilities)
    least, most = np.sum(probabilities == 1), np.sum(probabilities > 0)
    if not least <= total <= most:
        raise InputError(f"total = {total} cannot occur. Choose one from {least} to {most}.")


def _log_tails(probabilities: np.ndarray, total: int) -> np.ndarray:
    """[i, r + 1] is ln P(Bᵢ + … + Bₙ₋₁ = r), for r from −1 to `total`."""
    table = np.full((len(probabilities) + 1, total + 2), -np.inf)
    table[-1, 1] = 0.0
    for i, p in reversed(list(enumerate(probabilities))):
        table[i, 1:] = np.logaddexp(np.log(p) + table[i + 1, :-1], np.log1p(-p) + table[i + 1, 1:])
    return table


@np.errstate(divide="ignore", invalid="ignore")
def step_chances(probabilities: np.ndarray, total: int) -> np.ndarray:
    """[i, r] is P(Bᵢ = 1 | Bᵢ + … + Bₙ₋₁ = r), or 0 where that sum cannot occur."""
    tails = _log_tails(probabilities, total)
    return np.nan_to_num(np.exp(np.log(probabilities)[:, None] + tails[1:, :-1] - tails[:-1, 1:]))


def conditional_means(probabilities: np.ndarray, total: int) -> np.ndarray:
    """P(Bᵢ = 1 | ΣB = total). Equal probabilities give exactly equal means, so that ties hold."""
    left = np.zeros(total + 1)
    left[total] = 1.0
    means = np.empty(len(probabilities))
    for i, chances in enumerate(step_chances(probabilities, total)):
        taken = left * chances
        means[i] = taken.sum()
        left -= taken
        left[:-1] += taken[1:]
    _, first, groups = np.unique(probabilities, return_index=True, return_inverse=True)
    return np.clip(means[first][groups], 0, 1)
