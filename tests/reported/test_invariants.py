"""What must hold on every instance, tried on random ones."""

import numpy as np
import pytest
from reported.cases import BETA, CLIP, GAUSSIAN, Case, close, explicit, from_log10
from reported.twins.theorems import FORMS

CUCB = {"kind": "cucb", "mean_range": [-2, 2]}  # opening rounds would follow the labels
SEEDS = [*range(3), *(pytest.param(seed, marks=pytest.mark.deep) for seed in range(3, 9))]


def random_case(seed, *, relabelled=False, correlated=False):
    """Bernoulli rewards, Bernoulli losses and Gaussian outcomes in turn, on a few small actions."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 7))
    drawn = [rng.choice(n, rng.integers(1, 4), replace=False) for _ in range(4)]
    sets = sorted({tuple(sorted(action)) for action in [*drawn, *np.array_split(range(n), 3)]})
    means, factor = rng.uniform(0.05, 0.95, n), rng.normal(size=(n, n))
    covariance = factor @ factor.T * (1 if correlated else np.eye(n)) / n
    old = rng.permutation(n) if relabelled else np.arange(n)  # each new label's old one
    sets = [np.flatnonzero(np.isin(old, action)).tolist() for action in sets]
    outcomes = {"kind": "bernoulli", "means": means[old].tolist(), "losses": seed % 3 == 1}
    if gaussian := seed % 3 == 2:
        matrix = covariance[np.ix_(old, old)].tolist()
        outcomes = {
            "kind": "gaussian",
            "means": (4 * means[old] - 2).tolist(),
            "covariance": matrix,
        }
    return Case(
        horizon=10**6,
        actions=explicit(*sets[:: -1 if relabelled else 1]),
        outcomes=outcomes,
        policy=[GAUSSIAN, CLIP, CUCB] + [BETA] * (not gaussian),
    )


def bounds_of(policy):
    papers = {form: policy["bound"][form] for form in FORMS} if policy["bound"] else {}
    return {each["form"]: each for each in policy["proven"]} | papers


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.deep
def test_the_lower_bound_is_under_every_upper_slope(seed):
    early, late = (random_case(seed).but(horizon=10**power).summary for power in (800, 900))
    rate = late["instance"]["floor"]["rate"]
    for first, last in zip(early["policies"], late["policies"], strict=True):
        before, after = bounds_of(first), bounds_of(last)
        for form in before:
            # Where a bound's parameters follow T, only its total is sure to grow at its slope.
            size = "leading" if form in FORMS else "log10_total"
            ends = [each[form][size] for each in (before, after)]
            low, high = ends if form in FORMS else map(from_log10, ends)
            assert 0 <= rate <= (high - low) / np.log(1e100)


@pytest.mark.parametrize("seed", SEEDS)
def test_relabelling_arms_and_actions_changes_no_bound(seed):
    plain, relabelled = (
        random_case(seed, relabelled=flag, correlated=seed % 2).summary for flag in (False, True)
    )
    assert relabelled["instance"]["floor"]["rate"] == close(
        plain["instance"]["floor"]["rate"], 2e-4
    )
    for first, second in zip(plain["policies"], relabelled["policies"], strict=True):
        one, other = bounds_of(first), bounds_of(second)
        assert one.keys() == other.keys()
        for form in one:
            terms = [
                {term["name"]: term["value"] for term in each[form]["terms"]}
                for each in (one, other)
            ]
            assert [*terms[1].values()] == close([*terms[0].values()], rel=1e-6)
        if "repaired" in one:
            assert one["sharpened"]["log10_total"] <= one["repaired"]["log10_total"]


@pytest.mark.deep
@pytest.mark.parametrize("seed", [1, 2])
def test_both_hold_for_the_form_linear(seed):
    """Its parameters come from a search, whose path may follow the labels."""

    def totals(power, **how):
        summary = random_case(seed, **how).but(linear=True, horizon=10**power).summary
        return np.array(
            [10 ** p["bound"]["linear"]["log10_total"] for p in summary["policies"] if p["bound"]]
        )

    early, rate = totals(20), random_case(seed).summary["instance"]["floor"]["rate"]
    assert np.all(rate <= (totals(60) - early) / np.log(1e40))
    assert totals(20, relabelled=True) == close(early, rel=0.05)
