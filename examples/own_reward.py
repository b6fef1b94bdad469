"""The bottleneck reward: an action is worth its weakest arm's mean. Its constant B is 1."""

import numpy as np

import tsverify


def weakest_link(arms: np.ndarray, mu: np.ndarray) -> float:
    return mu[arms].min()


study = tsverify.Study(
    title="Bottleneck matchings",
    horizon=2_000,
    actions={"kind": "matching", "size": 3},
    outcomes={"kind": "bernoulli", "means": [0.9, 0.3, 0.5, 0.2, 0.8, 0.6, 0.4, 0.1, 0.7]},
    reward=tsverify.OwnReward(weakest_link, B=1),
    policy=[{"kind": "cts-beta"}],
)

if __name__ == "__main__":
    print(tsverify.run(study))
