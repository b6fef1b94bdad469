"""The list of proven bounds, whose first is the one that a report leads with."""

import math

import numpy as np
import pytest
from reported.cases import BETA, CASES, MEASURED, Between, close, each_policy, from_log10
from reported.twins import cucb


def by_form(policy):
    return {each["form"]: each for each in policy["proven"]}


def paper_rate(t):
    log_t = np.log(np.maximum(t, 3))
    return log_t + 4 * np.log(log_t)


UCB = {
    "published": CASES["unequal sizes"].but(horizon=50_000, policy=["combucb1", "cucb-chen"]),
    "losses, from a uniform start": CASES["losses"].but(
        horizon=20_000, policy=[{"kind": "cucb", "mean_range": [-1, 0.5], "gamma": [0.5] * 5}]
    ),
}
LINEAR = {"with linear": CASES["losses"].but(linear=True, horizon=10**5)}


@each_policy(CASES | UCB, deep=LINEAR)
def test_each_proven_bound_adds_up_and_the_least_is_first(case, k):
    policy = case.summary["policies"][k]
    totals = [sum(term["value"] for term in each["terms"]) for each in policy["proven"]]
    assert totals == sorted(totals)
    for each, total in zip(policy["proven"], totals, strict=True):
        assert from_log10(each["log10_total"]) == close(total)
        assert each["leading"] == each["terms"][0]["value"]
        assert each["beats_trivial"] == (total < case.T * case.instance.delta_max)


@each_policy(CASES, deep=LINEAR)
def test_the_list_repeats_the_forms_beside_the_papers(case, k):
    policy = case.summary["policies"][k]
    listed = by_form(policy)
    assert listed.keys() == {form for form in ("sharpened", "linear") if policy["bound"][form]}
    for form, each in listed.items():
        if form != "sharpened" or "epsilon" not in case.tables:  # the list takes the best ε
            assert policy["bound"][form].items() <= each.items()


def test_our_bound_for_cucb():
    case = UCB["losses, from a uniform start"]
    (found,), instance = case.summary["policies"][0]["proven"], case.instance
    assert found["parameters"] == {"x": 1, "rho": 0}
    hit = math.prod((0.5 - instance.means[i]) / 1.5 for i in instance.best_action)
    low = instance.delta_max * cucb.low_rounds(instance, 0.5, paper_rate, case.T)
    # The shares come from an iteration, and later rounds are added in blocks.
    shared = cucb.our_terms(instance, 0.5, paper_rate, case.T)
    assert {term["name"]: term["value"] for term in found["terms"]} == {
        **{name: close(value, rel=0.01) for name, value in shared.items()},
        "small gaps": 0,
        "low indices": Between(low, 1.03 * low),
        "first plays": close(instance.delta_max * instance.n / hit),
    }


@pytest.mark.parametrize(("k", "form", "lag"), [(0, "kveton", 1), (1, "chen", 0)])
def test_the_bounds_for_published_policies(k, form, lag):
    case = UCB["published"]
    found = by_form(case.summary["policies"][k])
    assert from_log10(found[form]["log10_total"]) == close(
        getattr(cucb, form)(case.instance, case.T)
    )
    ours = cucb.our_terms(case.instance, 0.25, lambda t: 3 * math.log(t - lag), case.T)
    assert found["ucb"]["leading"] == close(ours["leading"], rel=0.01)


@each_policy(UCB, deep={"with linear": LINEAR["with linear"].but(policy=[BETA])})
def test_a_bound_is_of_use_from_the_horizon_that_it_names(case, k):
    def beats(form, horizon):
        alone = case.but(horizon=horizon, policy=[case.tables["policy"][k]])
        return by_form(alone.summary["policies"][0])[form]["beats_trivial"]

    for form, each in by_form(case.summary["policies"][k]).items():
        since = from_log10(each["log10_beats_trivial"])
        assert beats(form, math.ceil(1.001 * since))
        assert not beats(form, math.floor(0.8 * since))


@each_policy(MEASURED)
def test_the_curve_of_the_best_bound(case, k):
    """It may improve on the sharpened form, but must stay over the regret that was measured."""
    policy, theorem, regret = case.measured(k), case.theorem(k), case.saved(k).regret.mean("run")
    curve, sharp = policy["proven_curve"], by_form(policy)["sharpened"]
    assert curve["t"][-1] == case.T
    assert curve["values"][-1] == close(from_log10(policy["proven"][0]["log10_total"]))
    assert curve["values"] == sorted(curve["values"])
    rest = from_log10(sharp["log10_total"]) - sharp["leading"]
    for t, value in zip(curve["t"], curve["values"], strict=True):
        sharpened = theorem.leading("sharpened", math.log(t)) + rest
        least = sharpened if len(policy["proven"]) == 1 else float(regret.sel(t=t, method="ffill"))
        assert value == Between(least, sharpened)
