"""A bound of one's own, drawn in the report beside the paper's."""

import math
from typing import Any

import tsverify


def gap_sum(instance: Any, horizon: int) -> float:
    return 2 * math.log(horizon) * sum(1 / gap for gap in instance.arm_gaps if gap)


study = tsverify.Study(
    title="A conjectured rate",
    horizon=10_000,
    actions={"kind": "m-sets", "n": 5, "m": 2},
    outcomes={"kind": "bernoulli", "means": [0.9, 0.7, 0.5, 0.3, 0.1]},
    policy=[{"kind": "cts-beta"}],
)

if __name__ == "__main__":
    mine = tsverify.OwnBound("2 ln T Σ 1/Δ", gap_sum)
    print(tsverify.run(study, out="out/own-bound", bounds=[mine]))
