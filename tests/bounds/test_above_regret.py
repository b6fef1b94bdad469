"""On random small studies, every proven total lies above the regret that is measured."""

import itertools
import math

import numpy as np
import pytest
from support import Z

from tsverify.bounds.summary import Question, policy_summary
from tsverify.checks.mathematics.trials import Trial

POLICIES = ("cts-beta", "cts-gaussian", "clip-cts-gaussian", "cucb")
RUNS = 64


def random_trial(seed):
    rng, kind = np.random.default_rng(seed), POLICIES[seed % len(POLICIES)]
    n = int(rng.integers(2, 6))
    actions = {"kind": "m-sets", "n": n, "m": int(rng.integers(1, n))}
    if rng.random() < 0.6:
        every = [list(s) for size in (1, 2, 3) for s in itertools.combinations(range(n), size)]
        picks = rng.choice(len(every), min(len(every), rng.integers(2, 6)), replace=False)
        actions = {"kind": "explicit", "n": n, "sets": [every[k] for k in picks]}
    # One decimal makes ties, and means of 0 and 1, common.
    means = (rng.random(n).round(rng.integers(1, 3)) * rng.choice([1, -1])).tolist()
    outcomes, policy = (
        {"kind": str(rng.choice(["bernoulli", "beta"])), "means": means},
        {"kind": kind},
    )
    if "gaussian" in kind:
        policy["beta"] = float(rng.choice([1.1, 1.5, 4]))
        if rng.random() < 0.4:
            policy["mean_range"] = [-1, float(rng.choice([1, 3]))]
        if rng.random() < 0.6:
            roots = rng.normal(size=(n, n)) * 10 ** rng.uniform(-2, 0)
            outcomes = {
                "kind": "gaussian",
                "means": means,
                "covariance": (roots @ roots.T).tolist(),
            }
    return Trial(actions, outcomes, policy, int(10 ** rng.uniform(1, 4.3)), RUNS, seed)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.deep) for seed in range(4, 48))]
)
def test_every_total_is_above_measured_regret(seed):
    trial = random_trial(seed)
    while trial.assessment.problem.gaps.delta_min is None:
        trial = random_trial(seed := seed + 1000)
    summary = policy_summary(trial.assessment, Question(trial.horizon))
    paper = [(summary["bound"] or {}).get(form) for form in ("repaired", "sharpened")]
    forms = [form for form in (*summary["proven"], *paper) if form and form["complete"]]
    assert "linear" in [form["form"] for form in summary["proven"]] or summary["kind"] == "cucb"
    regret = trial.play().regret[:, -1]
    least = regret.mean() - Z * regret.std(ddof=1) / math.sqrt(RUNS)
    assert forms and all(10 ** min(form["log10_total"], 300) > least for form in forms)
