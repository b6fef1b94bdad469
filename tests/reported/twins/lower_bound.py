"""The Graves–Lai rate, as a linear programme over a grid of confusing alternatives.

Choose how often to play each suboptimal action, per unit of ln T, at the least regret, so that
Σᵢ (plays of arm i) · KL(μᵢ, λᵢ) ≥ 1 for every λ that keeps the optimal actions' means and makes
another action as good. The grid shares that action's gap among its other arms in every way.
"""

import itertools

import numpy as np
from scipy import optimize, special

GRID = {1: 1, 2: 1000, 3: 120}  # steps, by the number of arms that share a gap
GRID_ERROR = 2e-3  # the grid misses the worst alternative, by the square of its step


def divergence(instance, arms, rises):
    if instance.outcomes["kind"] == "gaussian":
        return rises**2 / (2 * np.diag(instance.C)[arms])
    p = instance.means[arms] + (instance.means.min() < 0)
    return special.rel_entr(p, p + rises) + special.rel_entr(1 - p, 1 - p - rises)


def graves_lai_rate(instance):
    known = set().union(*instance.optimal)
    plays = np.array([[i in A for A in instance.suboptimal] for i in range(instance.n)], float)
    rows = [np.empty((0, len(instance.suboptimal)))]
    for action in instance.suboptimal:
        if arms := [i for i in action if i not in known]:
            steps = GRID[len(arms)]
            cuts = itertools.combinations_with_replacement(range(steps + 1), len(arms) - 1)
            shares = np.diff([(0, *cut, steps) for cut in cuts]) / steps
            information = divergence(instance, arms, shares * instance.gaps[action])
            rows.append(information[np.isfinite(information).all(axis=1)] @ plays[arms])
    if not len(rows := np.vstack(rows)):
        return 0.0
    gaps = [instance.gaps[action] for action in instance.suboptimal]
    return optimize.linprog(gaps, A_ub=-rows, b_ub=-np.ones(len(rows))).fun
