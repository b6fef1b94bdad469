"""Each inequality behind the sharpened bounds survives its search, and a false variant does not."""

import pytest

from tsverify.checks.claims import sharp_concentration, sharp_counting, sharp_odds, sharp_pivot
from tsverify.checks.engine.search import search
from tsverify.checks.engine.statement import Options

MUTANTS = [
    (sharp_counting.l2, {"factor": 0.95}),
    (sharp_counting.l1, {"factor": 0.95}),
    (sharp_counting.composed, {"factor": 0.9}),
    (sharp_pivot.pivot, {"keep_product": False}),
    (sharp_odds.beta_odds, {"factor": 0.9}),
    (sharp_odds.gaussian_odds, {"factor": 0.9}),
    (sharp_odds.clipped_odds, {"factor": 0.2}),
    (sharp_concentration.estimation_error, {"factor": 0.25}),
    (sharp_concentration.beta_mgf, {"skew_gain": 1.5}),
    (sharp_concentration.low_cap, {"peeling": False}),
]


@pytest.mark.parametrize(("claim", "mutation"), MUTANTS, ids=[claim.id for claim, _ in MUTANTS])
def test_claim_holds_and_its_mutant_is_refuted(claim, mutation):
    options = Options(effort=0.2)
    assert search(claim, options).verdict == "holds"
    assert search(claim.varied(**mutation), options).verdict == "refuted"
