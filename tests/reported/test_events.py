"""The events that a run records, and the estimate of the rarest, against plain NumPy."""

import math

import numpy as np
import pytest
from reported.cases import BETA, CLIP, GAUSSIAN, Case, each_policy, explicit
from reported.twins.deviation import QUADRATURE_ERROR, deviation_probability
from reported.twins.simulation import play
from scipy import stats
from support import ERROR_RATE, Z

# Short runs keep L small, so that 𝔇ₜ and ¬𝔍ₜ are seen. Wide gaps let 𝔅ₜ fail.
SHORT = {"horizon": 8, "runs": 8000, "seed": 5, "actions": explicit([0], [1, 2])}
SHORT_RUNS = {
    "losses": Case(
        **SHORT,
        outcomes={"kind": "bernoulli", "means": [0.1, 0.85, 0.9], "losses": True},
        policy=[BETA],
    ),
    "correlation": Case(
        **SHORT,
        outcomes={
            "kind": "gaussian",
            "means": [0.5, 1, 2],
            "covariance": [[2, 0, 0], [0, 0.3, 0.1], [0, 0.1, 0.2]],
        },
        policy=[GAUSSIAN | {"mean_range": [0, 3], "beta": 3}, CLIP | {"mean_range": [0, 3]}],
    ),
}
OWN_REWARD = {
    "B = 3": Case(
        **SHORT,
        tripled=True,
        outcomes={"kind": "gaussian", "means": [3, 0.5, 0], "covariance": [2, 0.3, 0.2]},
        policy=[GAUSSIAN | {"mean_range": [0, 3]}],
    ),
}


@each_policy(SHORT_RUNS, deep=OWN_REWARD)
def test_another_simulation_records_the_same(case, k):
    runs, saved = SHORT["runs"], case.saved(k)
    for name, twin in play(case.theorem(k), case.T, case.event_epsilon(k), runs, seed=1).items():
        recorded = saved[name].values
        error = np.sqrt((recorded.var(axis=0) + twin.var(axis=0)) / runs)
        assert np.all(abs(recorded.mean(axis=0) - twin.mean(axis=0)) <= Z * error), name


# With close means, who wins depends on the samples' spread, and not only the radius does.
LONG = {"horizon": 3000, "runs": 8, "seed": 2, "actions": explicit([0], [1, 2])}
HISTORIES = {
    "Gaussian": Case(
        **LONG,
        outcomes={"kind": "gaussian", "means": [2, 0.4, 0.6], "covariance": [0.5, 2, 1]},
        policy=[GAUSSIAN | {"beta": 9}],
    ),
    "Gaussian, with an arm that is played once": Case(
        **LONG,
        outcomes={"kind": "gaussian", "means": [0, 4, 5], "covariance": [0.01, 0.01, 0.01]},
        policy=[GAUSSIAN | {"beta": 2, "D": [2.2, 0.01, 0.01]}],
    ),
    # In a run, S has arms only where D is far too small for Theorem 3.
    "clipped": Case(
        **LONG,
        outcomes={"kind": "gaussian", "means": [1, 0.5, 0.52], "covariance": [1e-4] * 3},
        policy=[CLIP | {"D": 0.002, "gamma": [1] * 3}],
    ),
    "Beta, after few plays": Case(
        **LONG | {"horizon": 60},
        outcomes={"kind": "bernoulli", "means": [0.3, 0.7, 0.6]},
        policy=[BETA],
    ),
    "Beta": Case(
        **LONG,
        outcomes={"kind": "bernoulli", "means": [0.55, 0.2, 0.3], "losses": True},
        policy=[BETA],
    ),
}


@pytest.mark.parametrize("name", HISTORIES)
def test_the_estimate_of_a_rare_deviation(name):
    case = HISTORIES[name]
    points, saved = case.measured(0)["events"]["deviation"]["points"], case.saved(0)
    assert [point["t"] for point in points] == (saved.history_t.values + 1).tolist()
    scores = []
    for point in filter(lambda point: point["reliable"], points):
        history = saved.sel(history_t=point["t"] - 1).isel(history_run=0)
        count, mean = history.history_count.values, history.history_mean.values
        exact = deviation_probability(case.theorem(0), case.T, count, mean)
        if point["log10"] is None:  # a Beta sample cannot stray past a radius above 1
            assert exact == 0
            continue
        assert point["high"] - point["log10"] == pytest.approx(point["log10"] - point["low"])
        error = math.hypot((point["high"] - point["low"]) / 4, QUADRATURE_ERROR / Z)
        assert error < 0.05
        score = (point["log10"] - math.log10(exact)) / error
        assert score <= Z
        scores += [] if point["lower_estimate"] else [score]
    assert len(scores) >= 5
    # The intervals are neither too narrow nor far too wide.
    low, high = stats.chi2.interval(1 - ERROR_RATE, len(scores))
    assert low <= np.sum(np.square(scores)) <= high
