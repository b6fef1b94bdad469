"""Exact Gamma and Beta draws, by Marsaglia and Tsang's method with a tighter squeeze.

For shape a ≥ 1 let d = a − 1/3 and y = Z/√(9d), with Z normal. Then d(1 + y)³ is Gamma(a) if it
is kept with probability exp(h), where h = −3d ∫₀ʸ s³/(1 + s) ds. Since
exp(h) ≥ 1 + h ≥ 1 − ¾·d·y⁴/min(1, 1 + y), most draws are kept without taking a logarithm.
"""

import math

from tsverify.jit.elementary import exp, log, polynomial
from tsverify.jit.kernels import inlined, keep_out_of_line, outlined
from tsverify.jit.lanes import Lanes, Mask, all_lanes, where
from tsverify.jit.stream import Stream, normal, uniform

_SERIES = tuple((-1) ** k / (k + 4) for k in range(12, -1, -1))  # of y⁻⁴ ∫₀ʸ s³/(1 + s) ds


@inlined
def gamma_step(shape: Lanes) -> Lanes:
    """1/√(9d): worth keeping while the shape stays the same."""
    return 1.0 / math.sqrt(9.0 * shape - 3.0)


@inlined
def _surely_kept(d: Lanes, y: Lanes, u: Lanes) -> Mask:
    square = y * y
    return u * min(1.0, 1.0 + y) > 0.75 * d * square * square


@inlined
def log_acceptance(d: Lanes, y: Lanes) -> Lanes:
    """h, for y > −1. Its closed form cancels near 0, where the series takes over."""
    square = y * y
    closed = y - square / 2.0 + square * y * (1 / 3) - log(1.0 + y)
    return -3.0 * d * where(abs(y) < 1 / 16, square * square * polynomial(y, _SERIES), closed)


@outlined
def _settle(stream: Stream, d: Lanes, step: Lanes, y: Lanes, u: Lanes) -> Lanes:
    """Apply the exact test, and draw again in the lanes that fail it."""
    keep_out_of_line()
    kept = _surely_kept(d, y, u)
    while not all_lanes(kept):
        kept |= (y > -1.0) & (log(1.0 - u) < log_acceptance(d, y))
        if all_lanes(kept):
            break
        y, u = where(kept, y, step * normal(stream)), uniform(stream)
        kept |= _surely_kept(d, y, u)
    return y


@inlined
def gamma(stream: Stream, shape: Lanes, step: Lanes) -> Lanes:
    """Gamma(shape) for shape ≥ 1, given step = gamma_step(shape)."""
    d = shape - 1 / 3
    y, u = step * normal(stream), uniform(stream)
    if not all_lanes(_surely_kept(d, y, u)):
        y = _settle(stream, d, step, y, u)
    root = 1.0 + y
    return d * root * root * root


@outlined
def log_gamma_draw(stream: Stream, shape: Lanes) -> Lanes:
    """ln of a Gamma(shape) draw, for any shape > 0: Gamma(a) is Gamma(a + 1)·U^(1/a)."""
    keep_out_of_line()
    raised = shape + 1.0
    return log(gamma(stream, raised, gamma_step(raised))) + log(uniform(stream)) / shape


@inlined
def beta(stream: Stream, a: Lanes, b: Lanes) -> Lanes:
    """Beta(a, b) for any a, b > 0. In logarithms, because both Gamma draws may underflow."""
    log_odds = log_gamma_draw(stream, a) - log_gamma_draw(stream, b)
    odds = exp(-abs(log_odds))
    smaller = odds / (1.0 + odds)
    return where(log_odds < 0.0, smaller, 1.0 - smaller)
