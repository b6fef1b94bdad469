"""The instance's quantities, D and the lower bound, against enumeration."""

import math

import pytest
from reported.cases import CASES, Case, close, each_policy, explicit
from reported.twins.lower_bound import GRID_ERROR, graves_lai_rate


@pytest.mark.parametrize("name", CASES)
def test_sizes_and_gaps(name):
    reported, twin = CASES[name].summary["instance"], CASES[name].instance
    for key in ["n", "m", "m_star", "B", "delta_min", "delta_max"]:
        assert reported[key] == close(getattr(twin, key)), key
    assert reported["action_count"] == len(twin.actions)
    assert reported["log10_action_count"] == close(math.log10(len(twin.actions)))
    assert reported["means"] == close(twin.means)
    assert reported["arm_gaps"] == close([twin.arm_gaps.get(i) for i in range(twin.n)])
    assert tuple(reported["optimal_action"]) in twin.optimal
    assert len(reported["optimal_action"]) == twin.m_star
    assert not reported["inexact"]


@pytest.mark.parametrize("name", CASES)
def test_each_form_of_D(name):
    forms, twin = CASES[name].summary["instance"]["D_forms"], CASES[name].instance
    expected = {"worst-case", "positive-part"} | {
        "gaussian": {"covariance"},
        "conditional-bernoulli": {"bounded", "negative-dependence", "negative-dependence-repaired"},
    }.get(twin.outcomes["kind"], {"covariance", "bounded"})
    assert set(forms) == expected
    for form, entry in forms.items():
        assert entry["values"] == close(twin.D(form)), form


@each_policy(CASES)
def test_the_D_that_a_policy_uses(case, k):
    policy = case.theorem(k).policy
    assert case.summary["policies"][k]["D"] == (None if policy.theorem == 1 else close(policy.D))


def bernoulli(actions, means, **more):
    outcomes = {"kind": "bernoulli", "means": means} | more
    return Case(horizon=100, actions=actions, outcomes=outcomes, policy=[{"kind": "cucb"}])


LOWER_BOUND_CASES = {
    name: CASES[name]
    for name in [
        "unequal sizes",
        "losses",
        "optimal actions of two sizes",
        "single arms, and a gap above 4",
    ]
} | {
    "shared arms": bernoulli({"kind": "m-sets", "n": 5, "m": 2}, [0.7, 0.6, 0.5, 0.3, 0.1]),
    "losses on paths of 2 and 3 edges": bernoulli(
        explicit([0, 1], [2, 3, 4], [0, 5, 4]), [0.3, 0.4, 0.3, 0.4, 0.2, 0.35], losses=True
    ),
    "nothing to confuse": bernoulli(explicit([0, 1], [2], [0]), [0.9, 0.8, 0.5]),
    "Gaussian matchings": CASES["matchings"].but(
        outcomes={
            "kind": "gaussian",
            "means": [5, 1, 0, 2, 6, 1, 0, -1, 4],
            "covariance": [1, 2, 3, 0.5, 1, 4, 2, 0.25, 1],
        },
        policy=[{"kind": "cucb"}],
    ),
}


@pytest.mark.parametrize("name", LOWER_BOUND_CASES)
def test_the_graves_lai_rate(name):
    case = LOWER_BOUND_CASES[name]
    reported = case.summary["instance"]["floor"]
    assert reported["rate"] == close(graves_lai_rate(case.instance), rel=GRID_ERROR)
    assert reported["rate"] <= reported["upper"] <= reported["rate"] * (1 + 1e-4)


@pytest.mark.parametrize(
    "name", ["correlation of both signs", "B = 3", "at least one", "conditioned"]
)
def test_there_is_no_rate_outside_its_families(name):
    reported = CASES[name].summary["instance"]["floor"]
    assert reported["rate"] is None
    assert reported["reason"]
