"""The bounds of docs/cucb.md, for Bernoulli outcomes and a linear reward."""

import math

import numpy as np
from scipy import optimize


def best_shares(instance, costs):
    """The least Σ costᵢ/wᵢ over shares w, by arm, for the arms outside A*."""
    arms = [i for i in instance.arm_gaps if i not in instance.best_action]
    holds = np.array([[i in A for i in arms] for A in instance.suboptimal], float)
    gaps = np.array([instance.gaps[A] for A in instance.suboptimal])
    found = optimize.minimize(
        lambda w: np.log(np.sum(costs[arms] / w)),
        np.full(len(arms), instance.delta_min / instance.m),
        bounds=[(1e-6, None)] * len(arms),
        constraints=optimize.LinearConstraint(holds, ub=gaps),
        tol=1e-12,
    )
    return dict(zip(arms, found.x, strict=True))


def variances(instance):
    """The least sᵢ² for which a Bernoulli outcome is sub-Gaussian, by Kearns and Saul."""
    p = abs(instance.means)
    return (1 - 2 * p) / (2 * np.log((1 - p) / p))


def low_rounds(instance, Gamma, f, T):
    """L_T, round by round, with the best number of slices. Round 1 has no played arm."""
    t, J = np.arange(2, T + 1), np.arange(1, 40)[:, None]
    level = f(t) * Gamma / np.cosh(np.log(t - 1) / (4 * J)) ** 2
    chances = [
        (J * np.exp(-level / variances(instance)[i])).min(axis=0) for i in instance.best_action
    ]
    return np.minimum(sum(chances), 1).sum()


def our_terms(instance, Gamma, f, T):
    """The two terms that hold the shares, at x = 1 and ρ = 0. Every Γᵢᵢ is `Gamma`."""
    bonus, noise = 2 * Gamma * f(T), 1.78 * variances(instance)
    shares = best_shares(instance, bonus + noise).items()
    return {
        "leading": 4 * sum(bonus / w for _, w in shares),
        "estimation error": 4 * sum(noise[i] / w for i, w in shares),
    }


def kveton(instance, T):
    m, n, log_T = instance.m, instance.n, math.log(T)
    gaps = [gap for i, gap in instance.arm_gaps.items() if i not in instance.best_action]
    by_gaps = min(96 * m ** (4 / 3), 534 * m) * sum(log_T / gap for gap in gaps)
    return min(by_gaps, 47 * math.sqrt(m * n * T * log_T)) + (math.pi**2 / 3 + 1) * m * n


def chen(instance, T):
    def largest(i):
        return max(gap for A, gap in instance.gaps.items() if i in A)

    inverse = sum(2 / gap - 1 / largest(i) for i, gap in instance.arm_gaps.items())
    constant = (math.pi**2 / 3 + 1) * instance.n * instance.delta_max
    return 6 * instance.m**2 * math.log(T) * inverse + constant
