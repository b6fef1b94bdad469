"""Expected regret by importance sampling, against exact values."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import Z, assert_mean, job, study

import tsverify
from tsverify.api import engines
from tsverify.checks.statistics.traps import traps_summary
from tsverify.simulation.mixtures import mixture_for, targets_of
from tsverify.simulation.runs import simulate
from tsverify.simulation.tilting import MixturePart

# Arm 0 gives 1 with chance 0.7, and arm 1 is the constant 0.31. The index is μ̄ + 1.2/√N for ever.
TRAP = {
    "actions": {"kind": "m-sets", "n": 2, "m": 1},
    "outcomes": {"kind": "two-point", "low": [0, 0.31], "high": [1, 0.31], "low_chance": [0.3, 0]},
    "policy": [{"kind": "cucb", "gamma": [0.72, 0], "exploration": [0, 0, 1]}],
    "traps": True,
}


def exact_trap(horizon):
    """Expected regret, and the chance of a trap, by recursion over arm 0's plays and successes."""
    alive, regret, chance = np.ones(1), 0.39, 0.0
    for plays in range(1, 400):
        alive = np.append(0.3 * alive, 0) + np.append(0, 0.7 * alive)
        stuck = np.arange(plays + 1) / plays + 1.2 / math.sqrt(plays) < 0.31
        regret += 0.39 * (horizon - plays - 1) * alive[stuck].sum()
        chance += alive[stuck].sum()
        alive[stuck] = 0
    return regret, chance


@pytest.mark.parametrize(("engine", "horizon"), [("rounds", 2000), ("leap", 10**12)])
def test_a_trap_that_no_plain_run_meets(engine, horizon):
    result = tsverify.run(study(**TRAP, engine=engine, horizon=horizon, runs=1000), workers=1)
    (policy,) = result.summary["policies"]
    traps, (regret, chance) = policy["traps"], exact_trap(horizon)
    assert chance < 1e-7 and policy["regret"]["mean"][-1] == pytest.approx(0.39)
    assert abs(traps["mean"] - regret) < Z * traps["stderr"] < 0.5 * (regret - 0.39)
    assert traps["disagrees"] and not traps["doubts"]
    assert [each["arms"] for each in traps["aimed_at"]] == [[0]]
    tail, curve = traps["tail"], traps["curve"]
    assert abs(tail["chance"][30] - chance) < Z * tail["stderr"][30] < 0.5 * chance
    assert abs(curve["mean"][-26] - exact_trap(curve["t"][-26])[0]) < Z * curve["stderr"][-26]
    saved = result.dataset.isel(policy=0, t=-1)
    assert_mean((saved["tilted_weight"] * (saved["tilted_regret"] - 0.39)).values, regret - 0.39)


MEANS = [0.8, 0.3, 0.4, 0.7]
LAWS = {
    "dependent": {"kind": "gaussian", "means": MEANS, "correlation": 0.6},
    "losses": {"kind": "bernoulli", "means": [-0.2, -0.7, -0.6, -0.3]},
    "conditioned": {"kind": "conditional-bernoulli", "probabilities": MEANS, "total": 2},
    "conditioned losses": {
        "kind": "conditional-bernoulli",
        "probabilities": MEANS,
        "total": 2,
        "losses": True,
    },
    "beta": {"kind": "beta", "means": MEANS, "concentration": [0.05, 2, 2, 9]},
    "beta losses": {"kind": "beta", "means": [-0.4, -0.3, -0.4, 0]},
}


@pytest.mark.parametrize(
    "law",
    [name if name == "dependent" else pytest.param(name, marks=pytest.mark.deep) for name in LAWS],
)
def test_weighted_runs_have_the_law_of_plain_ones(law):
    matching, greedy = {"kind": "matching", "size": 2}, {"kind": "cucb", "exploration": [0.05]}
    plain = job(actions=matching, outcomes=LAWS[law], policy=[greedy], horizon=60, events=False)
    best = plain.instance.space.best(plain.instance.means)
    parts = [((), 0, 0.0, 0.1), (best[:1], 2, 1.0, 0.3), (best, 1, 0.8, 0.3), (best, 4, 0.4, 0.3)]
    mixture = tuple(MixturePart(*part) for part in parts)
    tilted, true = (
        simulate(replace(plain, seed=2, mixture=mixture), 20_000),
        simulate(plain, 20_000),
    )
    regret, true_regret = tilted.regret[:, -1], true.regret[:, -1]
    assert_mean(tilted.weight, 1.0)
    assert tilted.weight.max() <= 10
    assert_mean(tilted.weight * regret - true_regret, 0.0)
    assert stats.ttest_ind(regret, true_regret, alternative="greater").pvalue < 1e-6


def test_tilts_aim_at_single_arms_and_at_the_best_action():
    assert {target.arms for target in targets_of(job().instance)} == {(0,), (1,), (0, 1)}
    for policy in "cts-beta", "cts-gaussian", "clip-cts-gaussian", "cucb-kl", "escb":
        mixture = mixture_for(job(policy=policy, horizon=10**6))
        assert sum(part.share for part in mixture) == pytest.approx(1)
        assert not mixture[0].arms and mixture[0].share > 0.15
        assert {part.arms for part in mixture[1:]} == {(0,), (1,), (0, 1)}


def test_doubts_are_raised_and_a_safe_policy_agrees_with_its_plain_mean():
    safe = job(events=False, horizon=1000)
    aimed = engines.tilted(safe)
    plain, tilted = simulate(safe, 400), simulate(aimed, 400)
    found = traps_summary(plain, tilted, aimed.mixture)
    assert not found["disagrees"] and not found["doubts"]
    assert found["stderr"] < 2 * stats.sem(plain.regret[:, -1])
    halved = replace(tilted, weight=tilted.weight / 2)
    assert "should average 1" in traps_summary(plain, halved, aimed.mixture)["doubts"][0]
    tilted.regret[tilted.weight.argmax()] = 1e5
    assert "rests on about 1 " in traps_summary(plain, tilted, aimed.mixture)["doubts"][0]


def test_one_run_and_nothing_to_tilt():
    constants = {"kind": "bernoulli", "means": [1, 1, 0, 0]}
    (policy,) = tsverify.run(study(runs=1, traps=True, outcomes=constants)).summary["policies"]
    assert policy["traps"]["stderr"] is None and not policy["traps"]["aimed_at"]
    assert len(policy["traps"]["doubts"]) == 2


def test_a_fallback_that_ties_is_announced(caplog):
    tied = {"kind": "bernoulli", "means": [0.9, 0.7, 0.4, 0.4]}
    engines.tilted(engines.leaping(job(horizon=10**12)))
    assert not caplog.text
    engines.tilted(engines.leaping(job(horizon=10**12, outcomes=tied)))
    assert "actions that tie" in caplog.text
