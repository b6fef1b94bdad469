import itertools

import numpy as np
import pytest
from scipy import optimize, special
from support import study

import tsverify
from tsverify.bounds import lower_bound
from tsverify.bounds.lower_bound import TOLERANCE

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MEANS = np.array([0.9, 0.7, 0.6, 0.45, 0.3, 0.1, 0.0])
VARIANCES = np.array([1.0, 2.0, 0.5, 3.0, 0.1, 1.0, 4.0])


def gaussian_lower_bound(actions, means, variances):
    return lower_bound.gaussian_lower_bound(actions, np.array(means), np.array(variances, float))


def bernoulli_lower_bound(actions, means):
    return lower_bound.bernoulli_lower_bound(actions, np.array(means), -float(min(means) < 0))


def kl(p, q):
    return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q)


def assert_brackets(found, exact):
    assert found.rate <= exact * (1 + 1e-9)
    assert exact * (1 - 1e-9) <= found.upper <= found.rate * (1 + TOLERANCE)


@pytest.mark.parametrize("m", [1, 2, 3])
def test_single_arms_and_m_sets_have_closed_forms(m):
    actions, gaps = list(itertools.combinations(range(7), m)), MEANS[m - 1] - MEANS[m:]
    assert_brackets(
        gaussian_lower_bound(actions, MEANS, VARIANCES), (2 * VARIANCES[m:] / gaps).sum()
    )
    exact = (gaps / kl(MEANS[m:], MEANS[m - 1])).sum()
    assert_brackets(bernoulli_lower_bound(actions, MEANS), exact)
    assert_brackets(bernoulli_lower_bound(actions, MEANS - 1), exact)


def test_disjoint_sets_share_their_gap_among_their_arms():
    actions, means = [range(5), range(5, 10)], [0.9] * 5 + [0.7] * 5
    assert_brackets(gaussian_lower_bound(actions, means, [1] * 10), 2 * 5 / 1.0)
    assert_brackets(bernoulli_lower_bound(actions, means), 1.0 / (5 * kl(0.7, 0.9)))


def test_a_matching_agrees_with_a_general_solver():
    means = np.random.default_rng(1).random(9)
    actions = [[3 * i + j for i, j in enumerate(p)] for p in itertools.permutations(range(3))]
    members = np.array([np.isin(range(9), action) for action in actions], dtype=float)
    gaps = (members @ means).max() - members @ means
    members, gaps = members[gaps > 0][:, members[gaps.argmin()] == 0], gaps[gaps > 0]
    solved = optimize.minimize(
        lambda logs: np.log(gaps @ np.exp(logs)),
        np.full(5, 8.0),
        constraints={
            "type": "ineq",
            "fun": lambda logs: np.log(gaps**2 / 2 / (members @ (1 / (np.exp(logs) @ members)))),
        },
        tol=1e-10,
    )
    found = gaussian_lower_bound(actions, means, np.ones(9))
    assert found.rate == pytest.approx(np.exp(solved.fun), rel=2 * TOLERANCE)


def test_arms_of_tied_optimal_actions_are_known_for_free():
    actions, means = [[0, 1], [2], [1, 3], [0]], [0.1, 0.2, 0.3, 0.05]
    assert_brackets(gaussian_lower_bound(actions, means, [1] * 4), 2 / 0.05)


def test_the_rate_is_zero_where_nothing_can_be_confused():
    assert bernoulli_lower_bound([[0], [1]], [1.0, 0.5]).rate == 0
    assert bernoulli_lower_bound([[0, 1], [2]], [0.6, 0.6, 0.5]).rate == 0
    assert gaussian_lower_bound([[0], [1]], [1.0, 0.5], [1.0, 0.0]).rate == 0
    assert gaussian_lower_bound([[0], [1]], [0.5, 0.5], [1.0, 1.0]).rate == 0


def test_a_tiny_gap_keeps_its_accuracy():
    found = bernoulli_lower_bound([[0], [1]], [0.5 + 1e-7, 0.5])
    assert found.rate == pytest.approx(1 / 2e-7, rel=TOLERANCE)


def reported(actions, **outcomes):
    space = {"kind": "explicit", "n": len(outcomes["means"]), "sets": actions}
    summary = tsverify.bound(study(actions=space, outcomes=outcomes, policy="cucb"))
    return summary["instance"]["floor"]


def test_losses_with_actions_of_unequal_size():
    """Playing {1, 2} tells of both arms, whose losses must fall by 1.01 in all."""
    found = reported([[0], [1, 2]], kind="bernoulli", means=[0.3, 0.7, 0.61], losses=True)
    least = optimize.minimize_scalar(
        lambda x: kl(0.7, x) + kl(0.61, 0.3 - x), bounds=(0, 0.3), method="bounded"
    )
    assert found["rate"] == pytest.approx(1.01 / least.fun, rel=2 * TOLERANCE)


@pytest.mark.parametrize(
    ("outcomes", "rate"),
    [
        ({"kind": "gaussian", "means": [0.5, 0.499, -1e10]}, 2000),
        ({"kind": "gaussian", "means": [1e-70, 0]}, 2e70),
        ({"kind": "gaussian", "means": [1e50, 0], "covariance": 1e90}, 2e40),
        ({"kind": "bernoulli", "means": [1e-40, 0]}, 1),
        ({"kind": "bernoulli", "means": [1e-12, 0, 0]}, 2),
        ({"kind": "bernoulli", "means": [2e-40, 1e-40]}, 1 / (1 - np.log(2))),
        ({"kind": "bernoulli", "means": [-1e-40, -2e-40]}, 1 / (2 * np.log(2) - 1)),
        ({"kind": "bernoulli", "means": [-0.5, -1]}, 0.5 / np.log(2)),
        ({"kind": "bernoulli", "means": [0.5 + 2**-40, 0.5]}, 2**39),
    ],
)
def test_single_arms_at_any_scale(outcomes, rate):
    found = reported([[i] for i in range(len(outcomes["means"]))], **outcomes)
    assert found["rate"] == pytest.approx(rate, rel=2 * TOLERANCE)


def test_a_space_too_large_to_list_gets_a_reason():
    space, outcomes = (
        {"kind": "m-sets", "n": 30, "m": 5},
        {"kind": "gaussian", "means": [*range(30)]},
    )
    found = tsverify.bound(study(actions=space, outcomes=outcomes, policy="cucb"))
    assert found["instance"]["floor"]["rate"] is None
    assert "2,000 actions" in found["instance"]["floor"]["reason"]
