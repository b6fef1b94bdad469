"""The loop and its events, against a plain Python account of the same rounds."""

import functools
import math
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, special, stats
from support import assert_frequency, assert_mean, experiment, job

from tsverify.bounds.gaps import gaps_of
from tsverify.jit.arrays import unpack_masks
from tsverify.model.policies.policy import Policy
from tsverify.simulation.job import Engine, Progress, checkpoints
from tsverify.simulation.runs import gather, simulate

SETS = {"kind": "explicit", "n": 5, "sets": [[0, 1], [2], [1, 3], [0, 2, 3]]}  # arm 4 is in none
NOISY = {"kind": "gaussian", "means": [3, 2.5, 1, -2, 0], "covariance": 0.7 * np.eye(5) + 0.3}
DIAMOND = {
    "kind": "paths",
    "graph": nx.Graph(["sa", "at", "sb", "ab", "bt"]),
    "source": "s",
    "target": "t",
}
CASES = {
    "beta": {"outcomes": {"kind": "beta", "means": [0.9, 0.95, 0.1, 0.05, 0.5]}},
    "losses": {"outcomes": {"kind": "beta", "means": [-0.9, -0.95, -0.1, -0.05, -0.5]}},
    "gaussian": {"outcomes": NOISY, "policy": "cts-gaussian"},
    "non-linear": {
        "outcomes": {"kind": "bernoulli", "means": [0.6, 0.9, 0.1, 0.05, 0.5]},
        "reward": "at-least-one",
        "policy": {"kind": "cts-gaussian", "mean_range": [0, 1]},
    },
    "clip": {"outcomes": NOISY, "policy": {"kind": "clip-cts-gaussian", "gamma": 0.02}},
    "clip, S not empty": {
        "outcomes": NOISY,
        "policy": {
            "kind": "clip-cts-gaussian",
            "D": [0.5, 2, 0.5, 2, 1],
            "gamma": [90, 1, 90, 1, 1],
        },
    },
    "correlated": {"outcomes": NOISY, "policy": "cts-correlated"},
}


def rounds_of(built):
    """Each round's scores, action and outcomes, with the history before it. Then the records."""
    engine, progress, seen = Engine(built), Progress(0), []
    block = engine._block
    for t in range(1, built.horizon + 1):
        before = np.array([block.count, block.total]) * (t > 1)
        progress = engine.advance(progress, math.inf, t)
        seen.append(
            (*before, np.array(block.score), unpack_masks(block.chosen), np.array(block.outcome))
        )
    return seen, gather(built, [progress], 8), block


def reward_of(built, arms):
    means = built.instance.means[arms]
    return means.sum() if built.instance.reward.linear else 1 - np.prod(1 - means)


def plain_events(built, t, gap, arms, theta, count, mean):
    """The paper's definitions, one run at a time."""
    levels, truth = built.thresholds, built.instance.means
    fresh = (count[arms] == 0).any()
    covering = bool(built.policy.first_actions(built.instance)) and fresh
    far = arms & ((count == 0) | (arms.sum() * np.abs(mean - truth) > levels.delta))
    with np.errstate(divide="ignore", invalid="ignore"):
        in_s, out_of_s = arms & levels.in_s, arms & ~levels.in_s
        radius = np.sqrt((levels.squared_radius / count)[in_s].sum())
        if levels.clipped:
            f = math.log(max(t, 3)) + 4 * math.log(math.log(max(t, 3)))
            bonus = levels.cap_deviation * np.sqrt(2 * f / count)
            c = theta[arms].sum() > truth[arms].sum() + gap - levels.allowance
            d, side = (theta - mean)[in_s].sum() > radius, 2 * radius + 2 * bonus[out_of_s].sum()
            not_j = (mean + bonus < truth).any()
        else:
            c = np.abs(theta - truth)[arms].sum() > gap / levels.B - levels.allowance
            d, side, not_j = (
                np.abs(theta - mean)[arms].sum() >= radius,
                2 * levels.B * radius,
                False,
            )
    b, c, d = far.any(), c or covering, d and not fresh
    step = 0 if b else 3 if not c else 1 if d else 2
    events = gap > 0, b, not c, d, gap > 0 and (fresh or gap <= side), not_j
    return events, step, far, 0 if fresh else gap, (gap / side) ** 2 if gap and not fresh else 0


@pytest.mark.parametrize("case", CASES)
def test_history_regret_and_events(case):
    built = job(actions=SETS, horizon=150, **CASES[case])
    if built.thresholds:  # a small radius, so that 𝔇 occurs and 𝔄 sometimes fails
        narrow = built.thresholds.squared_radius / 30
        built = replace(built, thresholds=replace(built.thresholds, squared_radius=narrow))
    seen, runs, block = rounds_of(built)
    best = max(reward_of(built, list(arms)) for arms in built.instance.space.listed(9))
    chosen = np.array([each[3] for each in seen])
    assert np.array_equal(block.count, chosen.sum(axis=0))
    for k, (i, j) in enumerate(built.policy.pairs(built.instance)):
        assert np.array_equal(block.pair_count[k], (chosen[:, i] & chosen[:, j]).sum(axis=0))
    if not built.policy.binarises:
        observed = np.array([each[4] for each in seen])
        np.testing.assert_allclose(block.total, (chosen * observed).sum(axis=0), atol=1e-9)
    assert np.array_equal(block.mean, block.total / np.maximum(block.count, 1))
    for run in range(8):
        gaps = [best - reward_of(built, arms) for arms in chosen[:, :, run]]
        np.testing.assert_allclose(runs.regret[run], np.cumsum(gaps)[runs.t - 1], atol=1e-9)
        if not built.thresholds:
            continue
        rows = []
        for t, (gap, each) in enumerate(zip(gaps, seen, strict=True), 1):
            count, total, theta, arms, _ = (array[:, run] for array in each)
            rows.append(
                plain_events(built, t, gap, arms, theta, count, total / np.maximum(count, 1))
            )
        events, steps, far, later, reach = map(np.array, zip(*rows, strict=True))
        assert np.array_equal(runs.events.rounds[run], events.sum(axis=0))
        assert np.array_equal(runs.events.held[run], events[runs.t - 1])
        assert np.array_equal(runs.events.deviations[run], far.sum(axis=0))
        np.testing.assert_allclose(
            runs.events.step_regret[run], np.bincount(steps, gaps, 4), atol=1e-9
        )
        assert runs.events.step_regret[run].sum() == pytest.approx(runs.regret[run, -1], rel=1e-12)
        assert runs.events.later_regret[run] == pytest.approx(later.sum())
        assert runs.events.reach[run] == pytest.approx(reach.max())
    if built.thresholds:
        assert runs.events.rounds[:, 3].any() == built.thresholds.in_s.any()
        assert runs.events.rounds[:, 5].any() or case != "clip"


def test_the_cases_reach_every_step():
    totals = sum(
        simulate(job(actions=SETS, horizon=20, **CASES[case]), 4000).events.step_regret.sum(axis=0)
        for case in ("gaussian", "clip", "losses")
    )
    assert np.all(totals > 0)


@pytest.mark.parametrize("case", CASES)
def test_bits_do_not_depend_on_chunks_events_or_later_runs(case):
    built = job(actions=SETS, horizon=150, **CASES[case])
    whole = simulate(built, 20).regret
    assert np.array_equal(rounds_of(built)[1].regret, whole[:8])
    assert np.array_equal(simulate(replace(built, thresholds=None), 11).regret, whole[:11])
    assert not np.array_equal(simulate(replace(built, seed=2), 20).regret, whole)


@pytest.mark.parametrize("kind", Policy.kinds())
@pytest.mark.parametrize("actions", [SETS, DIAMOND], ids=["sets", "paths"])
def test_every_policy_learns_and_resumes_from_the_saved_state_alone(kind, actions):
    outcomes = {"kind": "beta", "means": [0.1, 0.2, 0.9, 0.8, 0.9], "losses": True}
    policy = {"kind": kind} | ({"gamma": np.eye(5) / 4 + 0.01} if "cor" in kind else {})
    built, progress = (
        job(actions=actions, outcomes=outcomes, policy=policy, horizon=40_000),
        Progress(0),
    )
    for until in 1, 2, 5, 37, 1000, 40_000:
        progress = Engine(built).advance(progress, math.inf, until)
    runs = simulate(built, 8)
    assert np.array_equal(gather(built, [progress], 8).regret, runs.regret)
    halfway, end = runs.regret[:, runs.t == 20_000].mean(), runs.regret[:, -1].mean()
    assert end - halfway < halfway / 2


@pytest.mark.parametrize("kind", ["bernoulli", "beta"])
def test_cts_beta_against_the_exact_recursion_over_posteriors(kind):
    """Binarising makes Beta outcomes give the regret of Bernoulli ones."""
    means, horizon = (0.3, 0.8), 6

    @functools.cache
    def regret(left, a0, b0, a1, b1):
        if not left:
            return 0.0
        first = integrate.quad(
            lambda x: stats.beta.pdf(x, a0, b0) * special.betainc(a1, b1, x), 0, 1
        )[0]
        left -= 1
        worse = means[0] * regret(left, a0 + 1, b0, a1, b1) + (1 - means[0]) * regret(
            left, a0, b0 + 1, a1, b1
        )
        better = means[1] * regret(left, a0, b0, a1 + 1, b1) + (1 - means[1]) * regret(
            left, a0, b0, a1, b1 + 1
        )
        return first * (means[1] - means[0] + worse) + (1 - first) * better

    actions, outcomes = {"kind": "m-sets", "n": 2, "m": 1}, {"kind": kind, "means": means}
    runs = simulate(job(actions=actions, outcomes=outcomes, horizon=horizon, events=False), 100_000)
    assert_mean(runs.regret[:, -1], regret(horizon, 1, 1, 1, 1))


def test_the_first_rounds_cover_every_arm_and_count():
    changes = {"actions": SETS, "outcomes": NOISY, "policy": "cucb", "horizon": 2}
    regret = simulate(job(**changes), 8).regret
    assert np.all(regret == [3.5, 3.5])  # {0, 2, 3}, and then the optimal {0, 1}


def test_with_a_mean_range_unplayed_arms_are_uniform():
    actions = {"kind": "explicit", "n": 3, "sets": [[0, 1], [2]]}
    outcomes = {"kind": "gaussian", "means": [0.5, 0.5, 0]}
    policy = {"kind": "clip-cts-gaussian", "mean_range": [0, 1]}
    regret = simulate(
        job(actions=actions, outcomes=outcomes, policy=policy, horizon=1), 40_000
    ).regret
    assert_frequency(regret.sum(), len(regret), 1 / 6)  # P(U₁ + U₂ < U₃)


@pytest.mark.deep
def test_a_run_of_1e8_rounds_keeps_its_accuracy():
    """With no noise and no bonus, a wrong first draw locks a run on to a gap of exactly 0.1."""
    outcomes = {"kind": "gaussian", "means": [0.8, 0.7], "covariance": 0}
    policy = {"kind": "cucb", "mean_range": [0, 0.5]}
    changes = {
        "actions": {"kind": "m-sets", "n": 2, "m": 1},
        "outcomes": outcomes,
        "policy": policy,
    }
    runs = simulate(job(horizon=10**8, **changes), 8)
    assert set(runs.regret[:, -1]) == {0, float(Fraction(0.1) * 10**8)}
    assert len(runs.t) < 150
    assert gaps_of(experiment(**changes).instance).delta_min == 0.1


@pytest.mark.parametrize("horizon", [1, 2, 7, 1000, 12345, 10**12])
def test_checkpoints_are_logarithmic_and_linear(horizon):
    t = checkpoints(horizon)
    assert (t[0], t[-1]) == (1, horizon)
    assert np.all(np.diff(t) > 0)
    assert np.all(np.diff(t) <= np.minimum(horizon / 50, 0.3 * t[:-1]) + 1)
