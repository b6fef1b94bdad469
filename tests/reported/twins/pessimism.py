"""K and K♯, the expected number of pessimistic rounds, added up one counter at a time.

The product bounds the summands after the first 1,024 in blocks that grow by 1%. So each function
here gives two numbers: the plain sum, and the sum with every later summand taken 1% earlier. A
right value lies between them.
"""

import math

import numpy as np
from scipy import optimize, special

NODES, WEIGHTS = np.polynomial.legendre.leggauss(300)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def counters(rate):
    """1, 2, … until e^(-rate·k) is negligible."""
    return np.arange(1.0, 100 + 25 / rate)


def one_percent_earlier(values):
    k = np.arange(len(values))
    return values[..., np.minimum(k, np.maximum(1023, k / 1.01 - 1).astype(int))]


def beta_odds(mean, tau):
    """W(1), W(2), … for a mean in [0, 1]."""

    def above(mu):
        s = counters(tau**2 / 1.5) * tau**2
        if mu + tau >= 1:
            return np.zeros(len(s))
        nearest_half = np.clip(0.5, mu, mu + tau)
        s = s / (nearest_half * (1 - nearest_half))
        # 1/∫₀¹ exp(st(1 - t)) dt, by completing the square.
        inverse = np.exp(-s / 4) * np.sqrt(s / math.pi) / special.erf(np.sqrt(s) / 2)
        return np.minimum((1 - mu - tau) / tau, 2 / s) * inverse

    return above(mean) + above(1 - mean)


def paper_odds(beta, v, epsilon):
    """W(1), W(2), … of the repaired Theorems 2 and 3."""
    kappa, x = 2 * beta * math.sqrt(math.pi / (2 * math.e * (beta - 1))), v / epsilon**2
    k = counters(1 / (12 * x))
    return kappa * np.where(k < 12 * x, 1 + 36 * x, 6 * np.exp(-k / (12 * x)))


def gaussian_odds(beta, v, tau):
    gamma = 1 - 1 / beta
    s = counters(gamma * tau**2 / (2 * v)) * tau**2 / v

    def log_H(s):
        return -gamma * s / 2 - np.log(np.sqrt(2 * math.pi / s) * special.erf(np.sqrt(s / 2)))

    peak = optimize.minimize_scalar(lambda s: -log_H(s), bounds=(1e-12, 1 / gamma)).x
    # The integral over |v| > 1 of exp(-γs(v² - 1)/2).
    outside = np.sqrt(2 * math.pi / (gamma * s)) * special.erfcx(np.sqrt(gamma * s / 2))
    return np.exp(log_H(np.maximum(s, peak if beta < 1.5 else 0))) * outside


def clipped_odds(beta, v, tau):
    """By quadrature over 1 < v < reach, spaced evenly in ln v."""
    gamma, b = 1 - 1 / beta, math.sqrt(2 / math.pi)
    s = (counters(tau**2 / (2 * v)) * tau**2 / v)[:, None]
    log_reach = np.log(1 + 60 / (gamma * s)) / 2
    v = np.exp(log_reach * NODES)
    Q = (1 + gamma * v**2) / 2
    first, second = np.maximum(s, 1 / Q), np.maximum(s, 1 / (2 * Q))
    integrand = (v - 1) * first * np.exp(-first * Q) + b * np.sqrt(second) * np.exp(-second * Q)
    return (integrand * v * log_reach) @ WEIGHTS


def arm_odds(instance, policy, i, radius, sharp):
    """From k = 1 on, or from k = 0 where an unplayed arm's sample is uniform."""
    mean, v, start = instance.means[i], policy.v[i], policy.mean_range
    if policy.theorem == 1:
        mean, start = mean + (instance.means.min() < 0), (0, 1)
        odds = beta_odds(mean, radius)
    elif sharp:
        odds = (gaussian_odds if policy.theorem == 2 else clipped_odds)(policy.beta, v, radius)
    else:
        odds = paper_odds(policy.beta, v, radius)
    if start is None:
        return odds
    (a, b), top = start, math.inf if policy.theorem == 3 else mean + radius
    unplayed = (b - a) / (min(b, top) - max(a, mean - radius)) - 1
    return np.r_[max(unplayed, odds[0]) if sharp else unplayed, odds]


def odds_table(instance, policy, radius, sharp):
    """A row for each arm of A*, padded with zeros."""
    rows = [arm_odds(instance, policy, i, radius, sharp) for i in instance.best_action]
    length = max(map(len, rows))
    return np.array([np.pad(row, (0, length - len(row))) for row in rows])


def K(instance, policy, epsilon):
    odds = odds_table(instance, policy, epsilon, sharp=False)

    def total(blocked):
        tails = np.array([np.cumsum(blocked(row)[::-1])[::-1] for row in odds])
        return blocked(np.prod(2 + tails, axis=0) - 2.0 ** len(odds)).sum()

    return np.array([total(np.asarray), total(one_percent_earlier)])


def K_sharp(instance, policy, tau):
    odds = odds_table(instance, policy, tau, sharp=True)
    summands = sum(row * np.prod(1 + np.delete(odds, j, 0), 0) for j, row in enumerate(odds))
    return np.array([summands.sum(), one_percent_earlier(summands).sum()])
