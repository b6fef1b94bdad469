import math
from dataclasses import replace

import pytest
from sample_theorems import CLIPPED_MATCHING, M_SETS, MATCHING

from tsverify.bounds.paper import counting
from tsverify.bounds.paper.waterfall import waterfall
from tsverify.bounds.theorems.theorem_1 import Theorem1


@pytest.mark.parametrize("quantities", [M_SETS, MATCHING, CLIPPED_MATCHING])
def test_factors_lead_from_regret_to_the_printed_term(quantities):
    stages = waterfall(quantities, 10**4, 300.0, 290.0, 0.05)
    printed = quantities.leading("printed", 10**4)
    assert 300 * math.prod(stage["factor"] for stage in stages) == pytest.approx(printed)
    assert stages[-1]["value"] == printed
    assert stages[2]["factor"] * stages[3]["factor"] == pytest.approx(1 / 0.05)


def test_each_factor_is_what_it_is_named():
    factors = {
        stage["name"]: stage["factor"] for stage in waterfall(MATCHING, 10**4, 300, 290, 0.05)
    }
    assert factors["first plays"] == pytest.approx(290 / 300)
    assert factors["union bound"] == pytest.approx(math.log(24 * 16 * 10**4) / math.log(10**4))
    assert factors["printed constants"] == pytest.approx(288 / counting.sharp_l2(4))


@pytest.mark.parametrize("share", [1, 1e-3])
def test_a_union_bound_is_named_only_where_one_is_taken(share):
    quantities = replace(CLIPPED_MATCHING, D=tuple(share * d for d in CLIPPED_MATCHING.D))
    union = waterfall(quantities, 10**4, 300, 290, 0.05)[3]
    assert (
        (union["factor"] == pytest.approx(1)) == ("S is empty" in union["meaning"]) == (share == 1)
    )


def test_counting_loses_nothing_on_the_worst_order_of_plays():
    level = math.log(2 * 2 * 10**4)
    gaps = [math.sqrt(0.1 * 2 * level / counter) for counter in range(1, 10**4)]
    quantities = Theorem1(1, 2, gaps[-1], gaps[0], (None, gaps[-1]), (0,), (1.0, 0.0))
    assert 1 < waterfall(quantities, 10**4, sum(gaps), sum(gaps), 0.1)[1]["factor"] < 1.01


def test_no_chain_without_regret_or_at_the_first_round():
    assert waterfall(M_SETS, 100, 1.0, 0.0, 0.0) == []
    assert waterfall(M_SETS, 1, 1.0, 1.0, 1.0) == []
