"""Importance weights are right only if a tilted draw has the law that `log_ratio` states."""

import numpy as np
import pytest
from scipy import stats
from support import assert_distributed

from tsverify.checks.importance.samplers import BetaSampler


@pytest.mark.parametrize(("tilt", "a", "b"), [(0, 2, 3), (2.5, 4.5, 3), (-0.5, 2, 3.5)])
def test_a_tilted_beta_sample_after_one_success_in_three_plays(tilt, a, b):
    sampler = BetaSampler([3], [1])
    theta = sampler.draw(np.full((5000, 1), float(tilt)), np.random.default_rng(0))
    assert_distributed(theta, stats.beta(a, b).cdf)
    expected = stats.beta(a, b).logpdf(theta) - stats.beta(2, 3).logpdf(theta)
    assert sampler.log_ratio(theta, np.array([0]), np.array([tilt])) == pytest.approx(expected)
