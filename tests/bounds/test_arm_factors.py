import pytest
from support import study

import tsverify


@pytest.mark.parametrize(
    ("correlation", "expected"), [(0, (36, 36, 64)), (1, (64, 64, 64)), (0.5, (64, 50, 64))]
)
def test_theorem_3_meets_ols_ucb_at_both_ends(correlation, expected):
    summary = tsverify.bound(
        study(
            actions={"kind": "m-sets", "n": 65, "m": 64},
            outcomes={"kind": "gaussian", "means": [*range(65)], "correlation": correlation},
            policy="clip-cts-gaussian",
        )
    )
    factors = summary["policies"][0]["bound"]["factors"]
    assert (factors["theorem_3"], factors["ols_ucb"], factors["cucb"]) == expected
