"""The paper's three policies and the proofs' events, played in NumPy on other random numbers.

Outcomes are Bernoulli or Gaussian. The Gaussian policies start uniformly on `mean_range`.
"""

import math
from collections import defaultdict

import numpy as np
from reported.twins.theorems import f


def outcomes(instance, runs, rng):
    if instance.outcomes["kind"] == "gaussian":
        return rng.multivariate_normal(instance.means, instance.C, runs)
    return np.sign(instance.means) * (rng.random((runs, instance.n)) < abs(instance.means))


def sample(instance, policy, count, mean, cap, rng):
    if policy.theorem == 1:
        shift = float(instance.means.min() < 0)
        wins = np.rint(count * (mean + shift))
        return rng.beta(1 + wins, 1 + count - wins) - shift
    theta = rng.normal(mean, np.sqrt(policy.v / np.maximum(count, 1)))
    theta = np.clip(theta, mean, cap) if policy.theorem == 3 else theta
    return np.where(count > 0, theta, rng.uniform(*policy.mean_range, count.shape))


def play(theorem, T, epsilon, runs, seed):
    """What results.nc records of each run, as arrays with a row for each run."""
    instance, policy, rng = theorem.instance, theorem.policy, np.random.default_rng(seed)
    mu, B, L = instance.means, instance.B, theorem.L(math.log(T))
    members = np.array([[i in A for i in range(instance.n)] for A in instance.actions])
    gaps = np.array([instance.gaps[A] for A in instance.actions])
    in_S = np.isin(range(instance.n), list(theorem.paper_S(math.log(T))))
    count, total = np.zeros((2, runs, instance.n))
    records = defaultdict(float)
    for t in range(1, T + 1):
        N = np.maximum(count, 1)
        mean, bonus = total / N, np.sqrt(2 * np.diag(policy.Gamma) * f(math.log(t)) / N)
        theta = sample(instance, policy, count, mean, mean + bonus, rng)
        chosen = (theta @ members.T).argmax(axis=1)
        A, gap = members[chosen], gaps[chosen]

        new = A & (count == 0)
        fresh = new.any(axis=1)
        far = A & (A.sum(axis=1, keepdims=True) * abs(mean - mu) > theorem.delta(epsilon))
        radius = np.sqrt(2 * L * np.sum(A * in_S * policy.v / N, axis=1))
        if policy.theorem == 3:
            C = np.sum(A * theta, axis=1) > instance.best_value - theorem.c * epsilon
            D = ~fresh & (np.sum(A * in_S * (theta - mean), axis=1) > radius)
        else:
            C = np.sum(A * abs(theta - mu), axis=1) > gap / B - theorem.c * epsilon
            D = ~fresh & (np.sum(A * abs(theta - mean), axis=1) >= radius)
        side = 2 * B * radius + 2 * np.sum(A * ~in_S * bonus, axis=1)
        stray = (new | far).any(axis=1)
        low_cap = ((count > 0) & (mean + bonus < mu)).any(axis=1) & (policy.theorem == 3)
        events = [gap > 0, stray, ~C, D, (gap > 0) & (fresh | (gap <= side)), low_cap]
        steps = [stray, ~stray & C & D, ~stray & C & ~D, ~stray & ~C]

        records["event_rounds"] += np.transpose(events)
        records["step_regret"] += np.transpose(gap * steps)
        records["lemma_1_count"] += new | far
        records["later_regret"] += gap * ~fresh
        records["reach"] = np.maximum(records["reach"], (gap * ~fresh / side) ** 2)
        count, total = count + A, total + A * outcomes(instance, runs, rng)
    return dict(records) | {"count": count}
