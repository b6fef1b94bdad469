"""log, exp, sine and cosine on lanes, to a few units in the last place.

The system's versions take one number at a time, and differ between machines in the last bit.
"""

import math

from tsverify.jit.kernels import inlined
from tsverify.jit.lanes import Lanes, as_bits, as_floats, broadcast, fma, where

# Taylor coefficients, highest power first. Each series' remainder is below 1e-16 on its range.
_ATANH = tuple(2 / (2 * k + 1) for k in range(9, 0, -1))
_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))

_LN2 = math.log(2)
_LN2_REST = 2.3190468138462996e-17  # ln 2 − _LN2
_ONE = 0x3FF0000000000000
_ROOT_HALF = 0x3FE6A09E667F3BCD
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits


@inlined
def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    value = broadcast(coefficients[0])
    for k in range(1, len(coefficients)):
        value = fma(value, x, coefficients[k])
    return value


@inlined
def reduce_for_log(x: Lanes) -> tuple[Lanes, Lanes]:
    """e and s = (y − 1)/(y + 1), where x = 2ᵉ·y and y is within √2 of 1."""
    exponent = (as_bits(x) + (_ONE - _ROOT_HALF)) >> 52
    y = as_floats(as_bits(x) + _ONE - (exponent << 52))
    e = as_floats(exponent + as_bits(broadcast(_ROUNDER))) - (_ROUNDER + 1023.0)
    return e, (y - 1.0) / (y + 1.0)


@inlined
def log_of_reduced(e: Lanes, s: Lanes) -> Lanes:
    """ln x = e ln 2 + 2 atanh s."""
    square = s * s
    return fma(e, _LN2, s * fma(polynomial(square, _ATANH), square, 2.0))


@inlined
def log(x: Lanes) -> Lanes:
    """For finite x ≥ 2⁻¹⁰²²."""
    e, s = reduce_for_log(x)
    return log_of_reduced(e, s)


@inlined
def exp(x: Lanes) -> Lanes:
    """For x ≤ 709. Results below 2⁻¹⁰²¹ are 0."""
    shifted = fma(x, 1 / _LN2, _ROUNDER)
    doublings = shifted - _ROUNDER
    rest = fma(doublings, -_LN2_REST, fma(doublings, -_LN2, x))
    scale = as_floats((as_bits(shifted) << 52) + _ONE)
    return where(x > -708.0, polynomial(rest, _EXP) * scale, 0.0)


@inlined
def sine_and_cosine(x: Lanes) -> tuple[Lanes, Lanes]:
    """For |x| ≤ π/4."""
    square = x * x
    return x * polynomial(square, _SINE), polynomial(square, _COSINE)
