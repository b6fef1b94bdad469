"""The one false-alarm rate of all statistical verdicts, and confidence limits that keep to it."""

import math

import numpy as np
from numpy.typing import ArrayLike

# The chance that sampling noise refutes a true statement, for one verdict.
FALSE_ALARM_RATE = 1e-6
# A search stops after this many statistical comparisons, so a union bound gives the rate above.
MAX_COMPARISONS = 1000
COMPARISON_LEVEL = FALSE_ALARM_RATE / MAX_COMPARISONS


def frequency_at_least(hits: int, trials: int) -> float:
    """The exact (Clopper–Pearson) lower limit of a probability."""
    from scipy.special import betaincinv

    return float(betaincinv(hits, trials - hits + 1, COMPARISON_LEVEL)) if hits else 0.0


def mean_at_least(samples: ArrayLike) -> float:
    """A lower limit of the mean of independent copies of a non-negative variable.

    Regret is heavy-tailed, so no normal approximation is used. If the mean is at most `level`,
    ∏(1 − s + s·X/level) has expectation at most 1 for every stake s in (0, 1], and so has its
    average over stakes. By Markov's inequality, a large value rules `level` out.
    """
    values = np.asarray(samples, dtype=float)
    stakes = np.array([0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.95])[:, None]
    needed = math.log(len(stakes) / COMPARISON_LEVEL)
    low, high = 0.0, float(values.mean())
    for _ in range(50 if high > 0 else 0):
        level = (low + high) / 2
        log_wealth = np.log1p(stakes * (values / level - 1)).sum(axis=1)
        low, high = (level, high) if np.logaddexp.reduce(log_wealth) >= needed else (low, level)
    return low
