import numpy as np
import pytest
from scipy import stats
from support import assert_frequency

from tsverify.checks.statistics.comparisons import Comparison, growth_exponent, judge
from tsverify.checks.statistics.growth import growth_summary
from tsverify.checks.statistics.intervals import estimate, frequency
from tsverify.simulation.job import checkpoints

T = checkpoints(10_000)
SCALES = np.random.default_rng(0).uniform(1, 3, (100, 1))


@pytest.mark.parametrize("hits", [0, 3, 50])
def test_frequencies_have_exact_intervals(hits):
    found, exact = frequency(np.arange(50) < hits), stats.binomtest(hits, 50).proportion_ci()
    assert (found["low"], found["high"]) == pytest.approx(exact)


def test_means_have_students_interval():
    x = SCALES[:7, 0]
    found = estimate(x)
    assert (found["low"], found["high"]) == pytest.approx(
        stats.ttest_1samp(x, 0).confidence_interval()
    )
    assert estimate(x[:1])["low"] is None


def test_logarithmic_regret_has_its_slope_and_no_warning():
    found = growth_summary(T, SCALES * np.log(T) + 5)
    assert found["slope"]["mean"] == pytest.approx(SCALES.mean())
    assert found["warnings"] == []


def test_unsettled_curves_and_heavy_runs_are_flagged():
    (warning,) = growth_summary(T, SCALES * np.sqrt(T))["warnings"]
    assert "not settled" in warning
    heavy = SCALES * np.log(T) * np.where(np.arange(100) < 2, 50, 1)[:, None]
    assert all("A few runs" in each for each in growth_summary(T, heavy)["warnings"])
    assert len(growth_summary(T, heavy)["warnings"]) == 2


def verdict(ratio, band, rng):
    comparison = Comparison("", "", [(("a", 0), ("b", 0))], band)
    samples = {"a": ratio * rng.gamma(20, size=50), "b": rng.gamma(20, size=50)}
    return judge(comparison, lambda side: samples[side[0]])["verdict"]


def test_a_comparison_can_go_each_way():
    rng = np.random.default_rng(0)
    assert verdict(0.5, (0, 1), rng) == verdict(1, (0.5, 2), rng) == "reproduced"
    assert verdict(2, (0, 1), rng) == verdict(0.3, (0.8, 1.25), rng) == "not reproduced"
    decided = sum(verdict(1, (0, 1), rng) != "undecided" for _ in range(2000))
    assert_frequency(decided, 2000, 0.05)


def test_the_growth_exponent_of_a_power_law():
    m = [1, 2, 4, 8]
    assert growth_exponent(m, [SCALES[:, 0] * k**0.7 for k in m])["mean"] == pytest.approx(0.7)
