"""What summary.json says of the runs, against the runs that results.nc holds."""

import itertools
import math

import numpy as np
from reported.cases import MEASURED, Between, Case, close, each_policy, from_log10
from reported.twins import runs as twin
from reported.twins.theorems import FORMS

every_policy = each_policy(MEASURED)


@every_policy
def test_regret_is_what_the_plays_cost(case, k):
    saved, instance = case.saved(k), case.instance
    cost = case.T * instance.best_value - saved["count"].values @ instance.means
    assert saved.regret.values[:, -1] == close(cost)
    assert saved.step_regret.values.sum(axis=1) == close(cost)


@every_policy
def test_the_mean_and_spread_of_regret(case, k):
    regret, saved = case.measured(k)["regret"], case.saved(k)
    by_round = saved.regret.values.T
    intervals = [twin.student(by_run) for by_run in by_round]
    assert regret["t"] == saved.t.values.tolist()
    assert regret["mean"] == close([each["mean"] for each in intervals])
    assert regret["stderr"] == close([twin.standard_error(by_run) for by_run in by_round])
    assert regret["half_width"] == close([each["high"] - each["mean"] for each in intervals])
    assert regret["final"] == close(intervals[-1])
    assert regret["quantiles"] == {
        str(percent): close([twin.quantile(by_run, percent / 100) for by_run in by_round])
        for percent in (10, 50, 90)
    }


@every_policy
def test_the_slope_over_the_last_decade(case, k):
    expected = twin.student(twin.slopes(case.saved(k).regret, case.T // 10, case.T))
    assert case.measured(k)["growth"]["slope"] == close(expected | {"from": case.T // 10})


@every_policy
def test_the_frequencies_of_events(case, k):
    reported, saved = case.measured(k)["events"]["frequencies"], case.saved(k)
    names = ["suboptimal", "B", "not C", "D", "A"] + ["not J"] * (case.theorem(k).number == 3)
    assert list(reported) == names
    for name, entry in reported.items():
        event = saved.sel(event=name)
        assert entry["rounds"] == close(twin.student(event.event_rounds.values))
        assert entry["ever"] == close(twin.clopper_pearson(event.event_rounds.values > 0))
        for j in (0, 3, 20, -1):
            at = {key: values[j] for key, values in entry["at"].items()}
            assert at == close(twin.clopper_pearson(event.event_held.values[:, j]))


@every_policy
def test_the_events_epsilon_and_lemma_1(case, k):
    events, theorem = case.measured(k)["events"], case.theorem(k)
    delta, counts = theorem.delta(case.event_epsilon(k)), case.saved(k).lemma_1_count.values
    assert (events["epsilon"], events["delta"]) == close((case.event_epsilon(k), delta))
    assert events["arms_in_S"] == len(theorem.paper_S(math.log(case.T)))
    busiest = np.argmax(counts.sum(axis=0))
    assert events["lemma_1"] == {
        "arm": busiest,
        "count": close(twin.student(counts[:, busiest])),
        "log10_printed": close(math.log10(1 + (case.instance.m / delta) ** 2)),
    }


@every_policy
def test_the_ledger(case, k):
    ledger, step_regret = case.measured(k)["events"]["ledger"], case.saved(k).step_regret
    assert [row["step"] for row in ledger] == [1, 2, 3, 4]
    for row in ledger:
        assert row["measured"] == close(twin.student(step_regret.sel(step=row["step"]).values))
    for form in FORMS:
        bounds = twin.step_bounds(case.theorem(k), form, case.T, case.event_epsilon(k))
        cells = [row["bounds"][form] for row in ledger]
        assert [from_log10(cell["log10_value"]) for cell in cells] == [*map(Between.of, bounds)]
        assert [cell["known"] for cell in cells] == [ends is not None for ends in bounds]


@every_policy
def test_the_waterfall(case, k):
    values = twin.waterfall(case.theorem(k), case.T, case.saved(k))
    stages = case.measured(k)["events"]["waterfall"]
    assert [(stage["name"], stage["value"], stage["factor"]) for stage in stages] == [
        (name, close(values[name]), close(values[name] / values[before]))
        for before, name in itertools.pairwise(values)
    ]


@every_policy
def test_the_leading_terms_that_are_drawn(case, k):
    curves, theorem = case.measured(k)["bound"]["leading_curves"], case.theorem(k)
    assert (curves["t"][0], curves["t"][-1]) == (1, case.T)
    for form in FORMS:
        assert curves[form] == close([theorem.leading(form, math.log(t)) for t in curves["t"]])


def two_arms(means, **settings):
    outcomes = {"kind": "bernoulli", "means": means}
    actions = {"kind": "m-sets", "n": 2, "m": 1}
    return Case(actions=actions, outcomes=outcomes, events=False, seed=3, **settings)


def test_one_run_has_no_spread_and_a_short_one_no_slope():
    measured = two_arms([0.9, 0.1], horizon=99, runs=1, policy=["cucb"]).measured(0)
    assert set(measured["regret"]["stderr"]) == {None}
    assert (measured["regret"]["final"]["low"], measured["regret"]["final"]["high"]) == (None, None)
    assert measured["growth"] == {"slope": None, "warnings": []}


def test_warnings_are_given_by_their_stated_rules():
    """Samples that are too narrow trap some runs, whose regret is then linear."""
    timid = [
        {"kind": "cts-gaussian", "beta": 1, "D": D, "label": str(D)}
        for D in (0.002, 0.05, 0.1, 0.2, 1)
    ]
    given = set()
    for T, runs in [(100, 19), (100, 20), (1000, 20), (1000, 200)]:
        case = two_arms([0.8, 0.4], horizon=T, runs=runs, policy=timid)
        for k in range(len(timid)):
            expected = twin.warnings(case.saved(k).regret, T)
            reported = case.measured(k)["growth"]["warnings"]
            assert len(reported) == len(expected)
            for rule, figures in expected.items():
                assert any(rule in text and figures in text for text in reported)
            given.add(frozenset(expected))
    assert frozenset() in given
    assert len(frozenset().union(*given)) == 3
