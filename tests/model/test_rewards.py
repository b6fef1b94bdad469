import itertools

import numpy as np
import pytest
from support import experiment

from tsverify.bounds.gaps import gaps_of
from tsverify.model.actions.space import as_action


def chance_of_one(arms, means):
    return 1 - np.prod(1 - np.clip(np.asarray(means)[list(arms)], 0, 1))


def instance(means, sets, reward="linear", kind="gaussian"):
    actions = {"kind": "explicit", "n": len(means), "sets": sets}
    outcomes = {"kind": kind, "means": means}
    return experiment(actions=actions, outcomes=outcomes, reward=reward, policy="cucb").instance


@pytest.mark.parametrize(
    "means",
    [[0.1, 0.2, 0.3], [1 / 3, 1 / 7, 10 / 21], [1e-20, 2e-20, 3e-20], [1e6 + 0.1, 0.2, 1e6 + 0.3]],
)
def test_means_that_tie_as_typed_tie(means):
    assert gaps_of(instance(means, [[0, 1], [2]])).delta_min is None


@pytest.mark.parametrize("gap", [1e-6, 1e-12, 1e-14])
def test_a_tiny_gap_is_not_a_tie(gap):
    gaps = gaps_of(instance([0.1, 0.2, round(0.3 + gap, 15)], [[0, 1], [2]]))
    assert gaps.delta_min == pytest.approx(gap, rel=1e-12, abs=0)


def test_at_least_one_has_the_gaps_and_oracle_of_enumeration():
    means = [0.5, 0.5, 0.75, 0.0, 0.1]
    sets = [[0, 1], [2], [2, 3], [0, 4], [3, 4], [1]]
    built = instance(means, sets, "at-least-one", "bernoulli")
    gaps = gaps_of(built)
    assert gaps.optimal_action == (2,)
    assert gaps.arm_gaps == pytest.approx((0.2, 0.25, None, 0.65, 0.2))
    assert (gaps.delta_min, gaps.delta_max) == pytest.approx((0.2, 0.65))
    rows = np.random.default_rng(0).normal(0.4, 0.5, (200, 5))
    for theta, marks in zip(rows, built.maximiser()(rows), strict=True):
        best = max(chance_of_one(arms, theta) for arms in sets)
        assert chance_of_one(as_action(marks), theta) == pytest.approx(best)


def test_at_least_one_has_the_constant_1():
    points = np.random.default_rng(0).normal(0.3, 0.6, (60, 3))
    B = instance([0.1, 0.2, 0.3], [[0, 1, 2]], "at-least-one", "bernoulli").reward.B
    for x, y in itertools.combinations(points, 2):
        change = abs(chance_of_one(range(3), x) - chance_of_one(range(3), y))
        assert change <= B * np.abs(x - y).sum()
