"""Step 4 of Theorem 3: how often Clip's cap lies under an arm's mean (the event ¬𝔍_t)."""

import math
from functools import cache

import numpy as np

from tsverify.bounds.structure import Floats

_SUMMED_ROUNDS = 10_000


def low_cap_probability(rounds: Floats) -> Floats:
    """A bound for one arm in each round t ≥ 2, by peeling its counter into geometric slices."""
    log_round = np.log(np.maximum(rounds, 3))
    level = log_round + 4 * np.log(log_round)
    enough = np.ceil(log_round * np.sqrt(level / 8))

    def peeled(slices: Floats) -> Floats:
        return slices * np.exp(-level / np.cosh(np.log(rounds - 1) / (4 * slices)) ** 2)

    return np.minimum(peeled(enough), peeled(np.maximum(enough - 1, 1)))


@cache
def low_cap_rounds() -> float:
    """c_J, a bound on the expected number of such rounds for one arm, at any horizon."""
    head = low_cap_probability(np.arange(2.0, _SUMMED_ROUNDS + 1)).sum()
    # Later rounds give at most √e (ℓ√(f/8) + 1)/(t ℓ⁴) each, with ℓ = ln t and f ≤ stretch · ℓ.
    start = math.log(_SUMMED_ROUNDS)
    stretch = 1 + 4 * math.log(start) / start
    tail = math.sqrt(math.e) * (math.sqrt(stretch / 8) / (1.5 * start**1.5) + 1 / (3 * start**3))
    return float(head) + tail
