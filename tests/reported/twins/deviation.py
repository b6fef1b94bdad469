"""P[𝔇ₜ | ℋₜ] by quadrature, where the actions are {0} and {1, 2}."""

import math

import numpy as np
from scipy import stats

CELLS = 700
QUADRATURE_ERROR = 0.01  # in log₁₀


def sample_law(instance, policy, i, count, mean):
    if policy.theorem == 1:
        shift = float(instance.means.min() < 0)
        wins = round(count * (mean + shift))
        return stats.beta(1 + wins, 1 + count - wins, loc=-shift)
    return stats.norm(mean, math.sqrt(policy.v[i] / count))


def cells(law):
    """The middle of each cell of a fine grid, and its probability."""
    edges = np.linspace(law.ppf(1e-15), law.isf(1e-15), CELLS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    return middles, law.pdf(middles) * np.diff(edges)


@np.errstate(divide="ignore")  # an unplayed arm's radius is infinite
def deviation_probability(theorem, T, count, mean):
    instance, policy = theorem.instance, theorem.policy
    assert instance.actions == [(0,), (1, 2)]
    single, *pair = (sample_law(instance, policy, i, count[i], mean[i]) for i in range(3))
    radii = [
        math.sqrt(2 * theorem.L(math.log(T)) * sum(policy.v[[*A]] / count[[*A]]))
        for A in instance.actions
    ]
    (x, p), (y, q) = map(cells, pair)
    if clipped := policy.theorem == 3:  # every arm is in S, so the caps are far beyond the radii
        x, y = np.maximum(x, mean[1]), np.maximum(y, mean[2])
    total, weight = np.add.outer(x, y), np.outer(p, q)
    pair_strays = np.add.outer(abs(x - mean[1]), abs(y - mean[2])) >= radii[1]
    # Given the pair's sample, arm 0 wins above their total, and strays outside these two ends.
    grid = np.linspace(total.min(), total.max(), 10 * CELLS)
    low, high = mean[0] - radii[0], mean[0] + radii[0]
    wins_and_strays = single.sf(np.maximum(grid, high))
    loses = np.interp(total, grid, single.cdf(grid))
    if clipped:
        loses *= total > mean[0]
    else:
        wins_and_strays += np.maximum(single.cdf(low) - single.cdf(grid), 0)
    return np.sum(weight * (np.interp(total, grid, wins_and_strays) + pair_strays * loses))
