"""The horizons at which a bound starts to say something, however far away they are."""

from collections.abc import Callable

from mpmath import exp, expm1, log, mpf

Leading = Callable[[mpf], mpf]  # the leading term, from ln T; the rest does not depend on T


def log10_beats_trivial(leading: Leading, rest: mpf, delta_max: float) -> mpf:
    """Where the total falls under T·Δ_max."""
    return _first_log10(lambda log_t: log(leading(log_t) + rest) - log(delta_max) < log_t)


def log10_leading_dominates(leading: Leading, rest: mpf) -> mpf | None:
    """Where the leading term passes the rest. None: it is always 0."""
    return _first_log10(lambda log_t: leading(log_t) >= rest) if leading(mpf(0)) > 0 else None


def _first_log10(reached: Callable[[mpf], bool]) -> mpf:
    """log₁₀ of the least real T ≥ 1 with `reached(ln T)`, by bisection on ln(1 + ln T)."""
    if reached(mpf(0)):
        return mpf(0)
    low, high = mpf(0), mpf(1)
    while not reached(expm1(high)):
        low, high = high, 2 * high
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if reached(expm1(middle)) else (middle, high)
    return (exp(high) - 1) / log(10)
