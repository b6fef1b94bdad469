"""The curves in a report's figures, read from matplotlib's objects as they are saved."""

import math

import numpy as np
import pytest
from reported.cases import close, from_log10
from reported.twins import runs
from reported.twins.lower_bound import GRID_ERROR, graves_lai_rate


def curves(panel):
    """Each line's x and y, by its name in the legend."""
    return {line.get_gid(): np.array(line.get_data(), float) for line in panel.lines}


def assert_band(band, t, low, high):
    drawn = np.unique(band.get_paths()[0].vertices.round(9), axis=0)
    expected = np.unique(np.array([[*t, *t], [*low, *high]]).T.round(9), axis=0)
    assert drawn == close(expected, rel=1e-6)


def test_regret_with_its_interval_and_its_quantiles(report):
    means, spread = report.figures["regret"].axes
    for k, policy in enumerate(report.case.result.summary["policies"]):
        regret, label = report.case.saved(k).regret, policy["label"]
        t, by_round = regret.t.values, regret.values.T
        mean, low, high = np.transpose([[*runs.student(each).values()] for each in by_round])
        assert curves(means)[label] == close(np.array([t, mean]))
        assert_band(means.collections[k], t, low, high)
        low, median, high = np.transpose(
            [runs.quantile(each, [0.1, 0.5, 0.9]) for each in by_round]
        )
        assert curves(spread)[label] == close(np.array([t, median]))
        assert_band(spread.collections[k], t, low, high)


def test_regret_beside_its_bounds(report):
    case = report.case
    for k, policy in enumerate(case.result.summary["policies"]):
        panel, theorem = report.figures["bounds"].axes[k], case.theorem(k)
        drawn = curves(panel)
        for label, (_, values) in list(drawn.items()):
            if label and values.min() > panel.get_ylim()[1]:
                assert label.endswith(" (off the top)")
                drawn[label.removesuffix(" (off the top)")] = drawn.pop(label)
        assert panel.get_title() == policy["label"]
        assert np.nan_to_num(drawn.pop(None)[1]) == close(case.saved(k).regret.mean("run").values)
        t, trivial = drawn.pop("trivial bound")
        assert (t[-1], trivial) == (close(case.T), close(t * case.instance.delta_max))
        if curve := policy["proven_curve"]:
            assert drawn.pop("best proven bound") == close(np.array([curve["t"], curve["values"]]))
        if theorem:
            t, leading = drawn.pop(
                "printed leading term" + ", which does not apply" * (not case.applies(k))
            )
            assert leading.tolist() == close(
                [theorem.printed_leading(math.log(each)) for each in t]
            )
        if "covariance" not in case.tables["outcomes"]:
            t, lower = drawn.pop("least long-run growth (Graves–Lai)")
            assert lower == close(graves_lai_rate(case.instance) * np.log(t), rel=GRID_ERROR)
        assert not drawn


def test_the_waterfall(report):
    case = report.case
    shown = filter(case.applies, range(len(case.tables["policy"])))
    for k, panel in zip(shown, report.figures["waterfall"].axes, strict=True):
        stages = runs.waterfall(case.theorem(k), case.T, case.saved(k))
        values = [*stages.values()]
        assert [bar.get_x() for bar in panel.patches] == close(values[:-1])
        assert [bar.get_x() + bar.get_width() for bar in panel.patches] == close(values[1:])
        assert [label.get_text() for label in panel.get_yticklabels()] == [*stages][1:]


def test_the_shares_of_runs_under_each_event(report):
    case = report.case
    shown = filter(case.theorem, range(len(case.tables["policy"])))
    for k, panel in zip(shown, report.figures["events"].axes, strict=False):
        held = case.saved(k).event_held
        for event, symbol in [("suboptimal", "Δₜ > 0"), ("B", "𝔅ₜ"), ("not C", "¬ℭₜ"), ("D", "𝔇ₜ")]:
            t, shares = curves(panel)[symbol]
            assert shares == close(held.sel(event=event, t=t).mean("run").values)
        t = curves(panel)["Δₜ > 0"][0]
        exact = [runs.clopper_pearson(each) for each in held.sel(event="suboptimal", t=t).values.T]
        assert_band(
            panel.collections[0], t, *([each[end] for each in exact] for end in ("low", "high"))
        )


def test_the_chance_of_a_deviation(report):
    drawn = curves(report.figures["deviation"].axes[0])
    assert 10 ** drawn.pop("the lemmas' 1/T")[1] == close(np.ones(2) / report.case.T)
    for policy in report.case.result.summary["policies"]:
        points = policy["events"]["deviation"]["points"] if policy["events"] else []
        if known := [(point["t"], point["log10"]) for point in points if point["log10"]]:
            assert close(np.array(known)) == drawn.pop(policy["label"]).T
    assert not drawn


@pytest.mark.deep
def test_a_sweep(sweep):
    points = sorted(sweep.case.points(), key=lambda case: case.T)
    regret, bounds = map(curves, sweep.figures["sweep"].axes)
    horizons = np.array([case.T for case in points])
    for k, policy in enumerate(points[0].result.summary["policies"]):
        means = [case.saved(k).regret.values[:, -1].mean() for case in points]
        assert regret[policy["label"]] == close(np.array([horizons, means]))
    assert bounds["trivial bound"][1] == close(horizons * sweep.case.instance.delta_max)
    totals = [from_log10(case.measured(0)["proven"][0]["log10_total"]) for case in points]
    assert [*sweep.figures["sweep"].axes[1].lines[0].get_ydata()] == close(totals)
