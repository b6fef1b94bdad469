"""A lemma about runs. Run this file, or `tsverify check --claims examples/run_lemma.py`."""

import numpy as np
from hypothesis import strategies as st

from tsverify import OwnStatistic, Study
from tsverify.checks import check, claim, expected


def underestimated(t: int, count: np.ndarray, mean: np.ndarray, mu: np.ndarray) -> bool:
    """Arm 0's empirical mean is too low by more than √(ln t / 4N)."""
    return mu[0] - mean[0] > np.sqrt(np.log(t) / (4 * count[0]))


@claim("rarely-low", {"p": st.floats(0.3, 0.9), "t": st.integers(5, 200)}, budget=50)
def rarely_low(p: float, t: int) -> tuple[object, float]:
    """Under CTS-Beta, is the chance of that event in round t at most 1/t²?"""
    space, coins = {"kind": "m-sets", "n": 2, "m": 1}, {"kind": "bernoulli", "means": [p, 0.2]}
    study = Study(horizon=t, runs=400, actions=space, outcomes=coins, policy="cts-beta")
    return expected(OwnStatistic(underestimated), study), 1 / t**2


if __name__ == "__main__":
    print(check(rarely_low))
