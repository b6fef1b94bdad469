from dataclasses import replace

import pytest
from bound_settings import CLIPPED_MATCHING

from tsverify.bounds.arm_factors import arm_factors
from tsverify.errors import InputError


@pytest.mark.parametrize(
    ("correlation", "expected"), [(0, (36, 36, 64)), (1, (64, 64, 64)), (0.5, (64, 50, 64))]
)
def test_theorem_3_meets_ols_ucb_at_both_ends(correlation, expected):
    quantities = replace(CLIPPED_MATCHING, m=64, D=(1 + 63 * correlation,) * 16)
    factors = arm_factors(quantities, correlation)
    assert (factors.theorem_3[0], factors.ols_ucb[0], factors.cucb[0]) == expected


def test_a_correlation_out_of_range_is_refused():
    with pytest.raises(InputError, match="γ"):
        arm_factors(CLIPPED_MATCHING, -0.1)
