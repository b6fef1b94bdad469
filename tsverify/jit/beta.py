"""Exact Gamma and Beta draws, by Marsaglia and Tsang's method with a tighter squeeze.

For shape a ≥ 1 let d = a − 1/3 and y = Z/√(9d), with Z normal. Then d(1 + y)³ is Gamma(a) if it
is kept with probability exp(h), where h = −3d ∫₀ʸ s³/(1 + s) ds: that is, if −ln(1 − U) > −h.

Few draws need the logarithms. Write −h = q·E[1/(1 + yS)], for q = ¾·d·y⁴ and S ~ Beta(4, 1). Then
    q/(1 + 0.8y) ≤ −h ≤ q(1 + 0.2y)/(1 + y)              by convexity in S, and
    U/(1 − U/2) ≤ −ln(1 − U) ≤ U(1 − U/2)/(1 − U)        term by term in U.
"""

import math

from tsverify.jit.elementary import exp, log, polynomial
from tsverify.jit.kernels import inlined, keep_out_of_line, outlined
from tsverify.jit.lanes import Lanes, Mask, all_lanes, fma, where
from tsverify.jit.stream import Stream, normal, uniform

_SERIES = tuple((-1) ** k / (k + 4) for k in range(12, -1, -1))  # of y⁻⁴ ∫₀ʸ s³/(1 + s) ds
_SLACK = 1.0 + 1e-8  # far above the rounding error of either test


@inlined
def gamma_step(shape: Lanes) -> Lanes:
    """1/√(9d): worth keeping while the shape stays the same."""
    return 1.0 / math.sqrt(9.0 * shape - 3.0)


@inlined
def log_acceptance(d: Lanes, y: Lanes) -> Lanes:
    """h, for y > −1. Its closed form cancels near 0, where the series takes over."""
    square = y * y
    closed = y - square / 2.0 + square * y * (1 / 3) - log(1.0 + y)
    return -3.0 * d * where(abs(y) < 1 / 16, square * square * polynomial(y, _SERIES), closed)


@outlined
def exactly_kept(d: Lanes, y: Lanes, u: Lanes) -> Mask:
    """The test that defines the draw. Rounding apart, its first part implies its second."""
    keep_out_of_line()
    square = y * y
    squeezed = u * min(1.0, 1.0 + y) > 0.75 * d * square * square
    return squeezed | ((y > -1.0) & (log(1.0 - u) < log_acceptance(d, y)))


@inlined
def surely_kept(d: Lanes, y: Lanes, u: Lanes) -> Mask:
    """For y > −5, which holds as |Z| < 10."""
    square = y * y
    scale = d * fma(u, -0.375 * _SLACK, 0.75 * _SLACK) * fma(y, 0.2, 1.0)
    return fma(u, y, u) > scale * (square * square)


@inlined
def surely_rejected(d: Lanes, y: Lanes, u: Lanes) -> Mask:
    square = y * y
    scale = u * fma(u, -_SLACK / 1.5, _SLACK / 0.75)
    return scale * fma(y, 0.8, 1.0) < fma(-u, d, d) * (square * square)


@inlined
def gamma(stream: Stream, shape: Lanes, step: Lanes) -> Lanes:
    """Gamma(shape) for shape ≥ 1, given step = gamma_step(shape)."""
    d = shape - 1 / 3
    y, u = step * normal(stream), uniform(stream)
    kept = surely_kept(d, y, u)
    while not all_lanes(kept):
        if not all_lanes(kept | surely_rejected(d, y, u)):
            kept |= exactly_kept(d, y, u)
            if all_lanes(kept):
                break
        y, u = where(kept, y, step * normal(stream)), uniform(stream)
        kept |= surely_kept(d, y, u)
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
