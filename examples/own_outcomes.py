"""Bernoulli outcomes that share one uniform draw: as dependent as their means allow."""

from typing import Any

import numpy as np

import tsverify

MEANS = np.array([0.8, 0.7, 0.4, 0.2])


def comonotone(rng: Any) -> np.ndarray:
    return 1.0 * (rng.random() < MEANS)


study = tsverify.Study(
    title="Comonotone outcomes",
    horizon=2_000,
    actions={"kind": "m-sets", "n": 4, "m": 2},
    outcomes=tsverify.OwnOutcomes(comonotone, MEANS),
    policy=[{"kind": "cts-beta"}, {"kind": "cts-gaussian"}],
)

if __name__ == "__main__":
    print(tsverify.run(study))
