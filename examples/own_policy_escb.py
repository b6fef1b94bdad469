"""A variant of ESCB that learns the variances, and allows any correlation between the arms.

An action's index is Σ μ̄ᵢ + √(2 ln t Σᵢⱼ sᵢsⱼ Nᵢⱼ/(NᵢNⱼ)), where sᵢ² = Vᵢ + 1/Nᵢ.
"""

import math
from typing import Any

import tsverify


def escb_v(
    arms: Any, mean: Any, count: Any, t: int, rng: Any, variance: Any, pair_count: Any
) -> float:
    total = spread = 0.0
    for i in arms:
        total += mean[i]
        for j in arms:
            squares = (variance[i] + 1 / count[i]) * (variance[j] + 1 / count[j])
            spread += math.sqrt(squares) * pair_count[i, j] / (count[i] * count[j])
    return total + math.sqrt(2 * math.log(t) * spread)


study = tsverify.Study(
    title="ESCB with learned variances",
    horizon=10_000,
    actions={"kind": "matching", "size": 3},
    outcomes={"kind": "bernoulli", "means": {"law": "uniform"}},
    policy=[tsverify.OwnPolicy(index=escb_v, label="ESCB-V"), "escb"],
)

if __name__ == "__main__":
    print(tsverify.run(study))
