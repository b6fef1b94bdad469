"""Thompson sampling from the Jeffreys prior, Beta(½, ½), which also scores the unplayed arms."""

from typing import Any

import tsverify


def jeffreys(arm: int, mean: float, count: float, t: int, rng: Any) -> float:
    return rng.beta(0.5 + mean * count, 0.5 + (1 - mean) * count)


study = tsverify.Study(
    title="The Jeffreys prior, with and without first rounds that play every arm",
    horizon=2_000,
    actions={"kind": "partition", "n": 14, "m": 7},
    outcomes={"kind": "bernoulli", "means": {"law": "gap", "best": 1.0, "action_gap": 1.0}},
    policy=[
        tsverify.OwnPolicy(jeffreys, label="Jeffreys", unplayed="score"),
        tsverify.OwnPolicy(jeffreys, label="Jeffreys after a cover", unplayed="cover"),
    ],
)

if __name__ == "__main__":
    print(tsverify.run(study))
