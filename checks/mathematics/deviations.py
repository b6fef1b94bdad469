"""Σₖ P(|μ̄ₖ − μ| > x): the expected number of bad estimates of an arm that is always played."""

import math
from fractions import Fraction
from typing import Any

import mpmath as mp
import numpy as np
from scipy.special import bdtr, bdtrc

from tsverify.checks.engine.encoding import to_mpf

# The binomial sum stops where Hoeffding's bound has fallen to exp(−_CUT).
_CUT = 16


def bernoulli_count(mean: Fraction, threshold: Fraction) -> float:
    k = np.arange(1, math.ceil(_CUT / (2 * threshold**2)) + 1)
    low, high = mean - threshold, mean + threshold
    # In integers, since the inequality is strict and k·μ ± k·x is often whole.
    below = -(-k * low.numerator // low.denominator) - 1
    above = np.minimum(k * high.numerator // high.denominator, k)
    lower = bdtr(below[below >= 0], k[below >= 0], float(mean))
    return float(lower.sum() + bdtrc(above, k, float(mean)).sum())


def gaussian_count(deviation: Fraction, threshold: Fraction) -> Any:
    """Craig's form of the normal tail turns the sum over k into a geometric one."""
    rate = to_mpf(threshold / deviation) ** 2 / 2
    integral = mp.quad(lambda angle: 1 / mp.expm1(rate / mp.sin(angle) ** 2), [0, mp.pi / 2])
    return 2 * integral / mp.pi
