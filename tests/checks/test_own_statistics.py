"""A user's statistic sees the true round, changes nothing, and reaches the summary and the page."""

import math

import numpy as np
import pytest
from scipy import stats

import tsverify
from tsverify import InputError, OwnStatistic, PluginError, Study
from tsverify.simulation.job import Engine, Job, Progress
from tsverify.study.study import experiments

MEANS = [0.7, 0.5, 0.45, 0.2]


def study(**keys):
    table = {
        "horizon": 50,  # every round is a checkpoint
        "runs": 11,
        "events": False,
        "actions": {"kind": "m-sets", "n": 4, "m": 2},
        "outcomes": {"kind": "bernoulli", "means": MEANS},
        "policy": ["cts-beta", "cucb"],
    }
    return Study(**table | keys)


def reading(mu, arms, t, score, mean, count, gap, *, which):
    """One entry of what it is given. It then spoils every array, which must do no harm."""
    value = [t, count[1], mean[1], score[1], (2.0**arms).sum(), mu[1], gap][int(which)]
    mu[:], score[:], mean[:], count[:], arms[:] = 9, 9, 9, 9, 0
    return -1.0 if math.isnan(value) else value


def plays(arms, arm):
    return (arms == arm).any()


NAMES = ["t", "count", "mean", "score", "arms", "mu", "gap"]
READINGS = [OwnStatistic(reading, label=n, parameters={"which": k}) for k, n in enumerate(NAMES)]
PLAYS = OwnStatistic(
    plays, parameters={"arm": 3}, curve=lambda t: 1 / math.log(t), sum_curve=math.sqrt
)


@pytest.fixture(scope="module")
def result():
    return tsverify.run(study(), statistics=[*READINGS, PLAYS], progress=False)


def test_the_runs_keep_their_bits(result):
    plain = tsverify.run(study(), progress=False)
    for name in "regret", "count":
        assert np.array_equal(plain.dataset[name], result.dataset[name])
    assert "statistic_sum" not in plain.dataset


def test_it_reads_the_round_before_its_outcomes(result):
    seen = result.dataset["statistic_value"].sel(policy="CUCB")
    t, count, mean, score, arms, mu, gap = (seen.sel(statistic=name).values for name in NAMES)
    played = (arms.astype(int)[..., None] >> np.arange(4)) & 1
    assert np.all(t == np.arange(1, 51)) and np.all(mu == 0.5)
    assert np.array_equal(count, played[..., 1].cumsum(axis=1) - played[..., 1])
    assert gap == pytest.approx(1.2 - played @ MEANS)
    assert np.all(score[:, :2] == -1)  # the first rounds have no scores
    # CUCB's index, with a variance of ¼ for Bernoulli outcomes.
    t, count, mean, score = (each[:, 3:] for each in (t, count, mean, score))
    assert score == pytest.approx(mean + np.sqrt((np.log(t) + 4 * np.log(np.log(t))) / (2 * count)))


def test_its_sums_are_the_regret_and_the_counts(result):
    sums = result.dataset["statistic_sum"]
    assert sums.sel(statistic="gap").values == pytest.approx(result.dataset["regret"].values)
    assert np.array_equal(sums.sel(statistic="plays", t=50), result.dataset["count"][..., 3])


def test_the_summary_has_the_textbook_intervals(result):
    *_, gap, event = result.summary["policies"][0]["statistics"]
    held = result.dataset["statistic_value"].sel(statistic="plays", policy="CTS-Beta").values
    assert event["is_event"] and not gap["is_event"]
    exact = stats.binomtest(int(held[:, 4].sum()), 11).proportion_ci()
    assert (event["value"]["low"][4], event["value"]["high"][4]) == pytest.approx(tuple(exact))
    student = stats.ttest_1samp(held.sum(axis=1), 0).confidence_interval()
    assert (event["sum"]["low"][-1], event["sum"]["high"][-1]) == pytest.approx(tuple(student))
    assert event["value"]["curve"][:2] == [None, 1 / math.log(2)]
    assert event["sum"]["curve"][48] == 7
    assert set(result.summary["policies"][0]["statistics"][0]["sum"]["low"]) == {None}


def test_the_page_draws_it_against_the_curve(result):
    chance, total = result.figure("statistic-8").axes
    assert [line.get_gid() for line in chance.lines] == ["CTS-Beta", "CUCB", "your curve"]
    assert total.lines[2].get_ydata()[48] == 7
    row = result.table("statistics")[7]
    assert row["Sum up to T"] == pytest.approx(float(result.dataset["count"][0, :, 3].mean()))
    assert row["Your curve"] == pytest.approx(1 / math.log(50))


def test_the_printed_result_gives_its_sum(result):
    counts = result.dataset["count"].values[1, :, 3]
    sentence = f"Your statistic, plays, has a mean sum of {counts.mean():.3g} (95% interval "
    (line,) = (line for line in repr(result).splitlines() if line.startswith("CUCB:"))
    assert sentence in line and line.endswith("). Your curve gives 7.07.")


def test_an_interrupted_block_goes_on_to_the_same_records():
    (experiment,) = experiments(study())
    job = Job(experiment.instance, experiment.policies[0], 50, 0, observers=(READINGS[3], PLAYS))
    whole = Engine(job).advance(Progress(0), math.inf)
    resumed = Engine(job).advance(Engine(job).advance(Progress(0), math.inf, 17), math.inf)
    assert all(np.array_equal(whole.records[k], resumed.records[k]) for k in whole.records)


@pytest.mark.deep
def test_saved_runs_are_not_taken_for_another_statistic(tmp_path):
    small = study(policy="cts-beta", sweep={"runs": [1, 2]})
    tsverify.run(small, tmp_path, statistics=PLAYS, progress=False)
    assert (tmp_path / "figures" / "point-2-statistic-1.png").exists()
    with pytest.raises(InputError, match="holds other work"):
        tsverify.run(small, tmp_path, statistics=OwnStatistic(plays, parameters={"arm": 0}))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: OwnStatistic(lambda counts: 0), "takes `counts`, which has no value"),
        (lambda: OwnStatistic(lambda t: t, parameters={"t": 1}), "cannot be given the parameter"),
        (lambda: OwnStatistic(plays, parameters={"arm": "one"}), "valid number"),
        (lambda: OwnStatistic(lambda t: np.random.random()), "draws random numbers"),
        (lambda: OwnStatistic(lambda t: t, curve=0.5), "function of t"),
        (lambda: [PLAYS, PLAYS], "two statistics have the label"),
        (lambda: plays, "must be a tsverify.OwnStatistic"),
        (lambda: OwnStatistic(lambda t: t, curve=lambda t: 1 / 0), "raised ZeroDivisionError"),
    ],
)
def test_a_bad_statistic_is_explained(make, message):
    with pytest.raises(InputError, match=message):
        tsverify.run(study(), statistics=make(), progress=False)


@pytest.mark.deep
@pytest.mark.parametrize(
    ("value", "message"),
    [
        (lambda count: 1 / count[0], "returned NaN, infinity"),
        (lambda count: count[4], r"Your statistic `<lambda>` \(.*, line \d+\) raised IndexError"),
        (lambda count: count > 0, r"(?s)does not compile.*array\(float64, 1d, C\)\)$"),
    ],
)
def test_a_statistic_that_fails_is_blamed(value, message):
    with pytest.raises(PluginError, match=message):
        tsverify.run(study(), statistics=OwnStatistic(value), progress=False)
