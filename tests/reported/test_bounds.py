"""Every term of every form of Theorems 1–3, and what is concluded from them."""

import math

import numpy as np
import pytest
from reported.cases import (
    BETA,
    CASES,
    CLIP,
    GAUSSIAN,
    Between,
    close,
    each_policy,
    from_log10,
)
from reported.twins.theorems import FORMS, STEPS, first_log_horizon
from scipy import special

LOG_10 = math.log(10)

every_policy = each_policy(CASES)
every_form = pytest.mark.parametrize("form", FORMS)


def bound_of(case, k):
    return case.summary["policies"][k]["bound"]


def values_of(reported):
    return {term["name"]: term["value"] for term in reported["terms"]}


def total_of(reported):
    return sum(filter(None, values_of(reported).values()))


@every_form
@every_policy
def test_every_term(case, k, form):
    reported = bound_of(case, k)[form]
    twin = case.theorem(k).terms(form, case.T, reported["epsilon"], case.constants)
    expected = {name: Between.of(ends) for name, ends in twin.items()}
    assert values_of(reported) == expected
    for term in reported["terms"]:
        assert term["step"] == STEPS[term["name"]]
        assert term["known"] == (term["value"] is not None)
        assert from_log10(term["log10_value"]) == close(term["value"])
    assert reported["leading"] == expected["leading"]
    assert reported["complete"] == (form != "printed" or case.constants is not None)
    assert from_log10(reported["log10_total"]) == close(total_of(reported))


@every_policy
def test_the_theorem_and_its_printed_leading_term(case, k):
    bound, theorem = bound_of(case, k), case.theorem(k)
    assert (bound["theorem"], bound["applies"], bound["reasons"]) == (theorem.number, True, [])
    assert bound["printed_leading"] == close(theorem.printed_leading(math.log(case.T)))
    if theorem.number == 3:
        factors = theorem.factors()
        assert {key: bound["factors"][key] for key in factors} == close(factors)


@every_form
@every_policy
def test_epsilon_is_the_given_one_or_the_best(case, k, form):
    reported, theorem = bound_of(case, k)[form], case.theorem(k)
    epsilon, largest = reported["epsilon"], theorem.largest_epsilon(form)
    assert 0 < epsilon < largest
    if "epsilon" in case.tables:
        assert epsilon == case.tables["epsilon"]
    elif not reported["complete"]:
        assert epsilon == close(largest / 2)
    else:
        rest = total_of(reported) - reported["leading"]
        # The paper's h jumps at k = 12x, so K is saw-toothed in ε and any tooth may be found.
        allowed = 0.02 if form == "repaired" and theorem.number > 1 else 1e-3
        for step in (-0.4, 0.4):  # in log odds, since the best ε may be near the end of its range
            other = largest * special.expit(special.logit(epsilon / largest) + step)
            rounds = theorem.rounds(form, other, case.constants).values()
            assert rest <= np.max(sum(rounds)) * case.instance.delta_max * (1 + allowed)


@every_form
@every_policy
def test_the_horizons(case, k, form):
    reported, theorem, gap = bound_of(case, k)[form], case.theorem(k), case.instance.delta_max
    rest = sum(value or 0 for name, value in values_of(reported).items() if name != "leading")
    beats = first_log_horizon(
        lambda log_T: math.log(theorem.leading(form, log_T) + rest) < log_T + math.log(gap)
    )
    dominates = first_log_horizon(lambda log_T: theorem.leading(form, log_T) >= rest)
    assert reported["log10_beats_trivial"] == close(beats / LOG_10, rel=1e-6)
    assert reported["log10_leading_dominates"] == close(dominates / LOG_10, rel=1e-6)
    if dominates:
        assert from_log10(reported["log10_log10_leading_dominates"]) == close(
            dominates / LOG_10, rel=1e-6
        )
    if reported["complete"]:
        assert reported["beats_trivial"] == (total_of(reported) < case.T * gap)


@pytest.mark.parametrize("form", ["repaired", "sharpened"])
def test_the_verdict_turns_where_the_total_meets_the_trivial_bound(form):
    case = CASES["unequal sizes"].but(policy=[BETA])
    horizon = from_log10(bound_of(CASES["unequal sizes"], 0)[form]["log10_beats_trivial"])
    before, after = (
        bound_of(case.but(horizon=round(horizon * factor)), 0)[form] for factor in (0.99, 1.01)
    )
    assert (before["beats_trivial"], after["beats_trivial"]) == (False, True)
    assert before["leading"] < 0.9 * horizon * case.instance.delta_max


def test_an_incomplete_total_is_never_said_to_beat_the_trivial_bound():
    printed = bound_of(CASES["matchings"], 0)["printed"]
    assert total_of(printed) < CASES["matchings"].T
    assert not printed["beats_trivial"]


CORRELATED, LOSSES = CASES["correlation of both signs"], CASES["losses"]
FAILED_HYPOTHESES = {
    "β = 1": LOSSES.but(policy=[GAUSSIAN | {"beta": 1}]),
    "β = 1, clipped": LOSSES.but(policy=[CLIP | {"beta": 1}]),
    "a mean above the range": LOSSES.but(policy=[GAUSSIAN | {"mean_range": [-1, -0.15]}]),
    "a mean below the range": LOSSES.but(policy=[CLIP | {"mean_range": [-0.55, 0]}]),
    "D under the variance": CORRELATED.but(policy=[GAUSSIAN | {"D": 0.4}]),
    "D that ignores correlation": CORRELATED.but(policy=[CLIP | {"D": (0.3, 0.5, 0.2) * 2}]),
    "Γ under the covariance": CORRELATED.but(policy=[CLIP | {"gamma": [0.5] * 6}]),
    "another exploration rate": LOSSES.but(policy=[CLIP | {"exploration": "log"}]),
    "clipping under a non-linear reward": CASES["at least one"].but(policy=[CLIP]),
    "dependent outcomes": CASES["conditioned"].but(policy=[BETA]),
    "D = 1/4 under conditioning": CASES["conditioned"].but(
        policy=[GAUSSIAN | {"D": "negative-dependence"}]
    ),
}


@pytest.mark.parametrize("name", FAILED_HYPOTHESES)
def test_a_failed_hypothesis_leaves_only_the_printed_leading_term(name):
    case = FAILED_HYPOTHESES[name]
    bound = bound_of(case, 0)
    assert not bound["applies"]
    assert len(bound["reasons"]) == 1
    assert [bound[form] for form in FORMS] == [None] * 3
    assert bound["printed_leading"] == close(case.theorem(0).printed_leading(math.log(case.T)))
