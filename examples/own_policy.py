"""BG-CTS: θᵢ ~ N(μ̄ᵢ, g(t)/(4Nᵢ)), with g = 2[ln t + (m + 2) ln ln t]/ln t and t floored at e."""

import math
from typing import Any

import tsverify


def bg_cts(arm: int, mean: float, count: float, t: int, rng: Any, m: int) -> float:
    log_t = math.log(max(t, math.e))
    g = 2 * (log_t + (m + 2) * math.log(log_t)) / log_t
    return mean + math.sqrt(g * 0.25 / count) * rng.normal()


study = tsverify.Study(
    title="BG-CTS beside CTS-Beta",
    horizon=10_000,
    actions={"kind": "m-sets", "n": 8, "m": 3},
    outcomes={"kind": "bernoulli", "means": [0.9, 0.8, 0.7, 0.5, 0.4, 0.3, 0.2, 0.1]},
    policy=[tsverify.OwnPolicy(bg_cts, label="BG-CTS"), {"kind": "cts-beta"}],
)

if __name__ == "__main__":
    print(tsverify.run(study))
