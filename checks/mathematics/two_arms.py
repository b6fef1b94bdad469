"""The printed Theorems 2 and 3 on two single arms with gap 1, where their counterexamples live."""

from collections.abc import Iterator
from typing import Any, Literal

import mpmath as mp

from tsverify.bounds.paper.quantities import exploration
from tsverify.checks.engine.statement import Case, Options

BETA = 2.0
EPSILON = 1 / 8  # the theorems claim their bound for every ε under 1/4
_LARGEST_EXPONENT = 1000  # enough for any constants that a double can hold


def horizons(options: Options) -> Iterator[Case]:
    """T = 10, 100, …, each with the user's constants."""
    C, C_prime = options.constants
    for exponent in range(1, _LARGEST_EXPONENT):
        yield {"log10_horizon": exponent, "C": C, "C_prime": C_prime}


def printed_bound(theorem: Literal[2, 3], horizon: int, C: float, C_prime: float) -> Any:
    """With n = 2, m = 1 and Dᵢ = Γᵢᵢ = B = 1. It does not depend on the means or on their range.

    It is written out here because `bounds` sums over arms in doubles, and a witness needs more.
    """
    beta, epsilon, log_horizon = mp.mpf(BETA), mp.mpf(EPSILON), mp.log(horizon)
    level, delta = log_horizon + mp.log(4), 1 / mp.mpf(2) - 2 * epsilon
    last = C * beta / epsilon**2 * C_prime * beta**3 / (epsilon**4 * mp.sqrt(beta - 1))
    if theorem == 2:
        return 1024 * beta * level + 5 + 2 / delta**2 + last
    leading = 128 * min(16 * beta * level, exploration(log_horizon))
    return leading + mp.mpf("11.4") + 2 / delta**2 + last
