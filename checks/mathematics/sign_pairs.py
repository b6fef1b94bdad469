"""Two dependent arms with outcomes ±1, and the most that any adaptive policy can make of them."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

Pair = tuple[int, int]

_ACTIONS = ((1, 0), (0, 1), (1, 1))


def variance_proxy(correlation: Fraction) -> Fraction:
    """The least D in Assumption 4: the pair is sub-Gaussian with its covariance matrix's norm."""
    return 1 + abs(correlation)


def best_expectation(
    correlation: Fraction, limits: Pair, payoff: Callable[[Pair, Pair], Any]
) -> Any:
    """The largest E payoff(counters, sums) over policies and stopping times, from one round on.

    A policy plays either arm or both, and arm i at most `limits[i]` times.
    """
    law = [((x, y), (1 + correlation * x * y) / 4) for x, y in product((1, -1), repeat=2)]

    @cache
    def worth(counts: Pair, sums: Pair) -> Any:
        options = [payoff(counts, sums)] if any(counts) else []
        for a, b in _ACTIONS:
            after = (counts[0] + a, counts[1] + b)
            if after[0] <= limits[0] and after[1] <= limits[1]:
                options.append(
                    sum(p * worth(after, (sums[0] + a * x, sums[1] + b * y)) for (x, y), p in law)
                )
        return max(options)

    return worth((0, 0), (0, 0))
