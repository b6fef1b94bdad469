"""UCB-V: the index μ̄ᵢ + √(2Vᵢ ζ ln t/Nᵢ) + 3ζ ln t/Nᵢ, where Vᵢ is the empirical variance."""

import math
from typing import Any

import tsverify


def ucb_v(
    arm: int, mean: float, count: float, t: int, rng: Any, variance: float, zeta: float
) -> float:
    level = zeta * math.log(t) / count
    return mean + math.sqrt(2 * variance * level) + 3 * level


study = tsverify.Study(
    title="UCB-V beside CUCB, on outcomes of low variance",
    horizon=10_000,
    actions={"kind": "m-sets", "n": 6, "m": 2},
    outcomes={"kind": "bernoulli", "means": [0.1, 0.08, 0.04, 0.03, 0.02, 0.01]},
    policy=[tsverify.OwnPolicy(ucb_v, label="UCB-V", parameters={"zeta": 1.2}), "cucb"],
    sweep={"zeta": [0.3, 1.2]},
)

if __name__ == "__main__":
    print(tsverify.run(study))
