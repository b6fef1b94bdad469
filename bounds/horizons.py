"""The horizons at which a bound starts to say something."""

from collections.abc import Callable
from dataclasses import dataclass

from mpmath import exp, expm1, log, mpf

from tsverify.bounds import forms
from tsverify.bounds.bound import Constants, Form
from tsverify.bounds.quantities import Quantities


@dataclass(frozen=True)
class Horizons:
    log10_beats_trivial: mpf  # the total falls under T·Δ_max
    log10_leading_dominates: mpf | None  # the leading term passes the rest; None: it is always 0
    complete: bool  # False: a term is unknown, so both horizons are only lower bounds


def horizons(
    quantities: Quantities,
    form: Form,
    *,
    epsilon: float | None = None,
    constants: Constants | None = None,
) -> Horizons:
    """Only the leading term depends on T, and it does not depend on ε: one ε serves every T."""
    bound = forms.evaluate(quantities, form, 1, epsilon=epsilon, constants=constants)
    rest = bound.rest

    def leading(log_horizon: mpf) -> mpf:
        return forms.leading_term(quantities, form, log_horizon).value

    beats = _first_log10(
        lambda log_t: log(leading(log_t) + rest) - log(quantities.delta_max) < log_t
    )
    dominates = _first_log10(lambda log_t: leading(log_t) >= rest) if bound.leading > 0 else None
    return Horizons(beats, dominates, bound.complete)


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
