"""Statistics of saved runs, by the textbook's formulas."""

import math
import statistics

import numpy as np
from reported.twins.theorems import STEPS
from scipy import stats


def standard_error(by_run):
    return statistics.stdev(map(float, by_run)) / math.sqrt(len(by_run))


def student(by_run):
    """Student's 95% interval, for a quantity that is never negative."""
    mean = statistics.fmean(by_run)
    half = stats.t.ppf(0.975, len(by_run) - 1) * standard_error(by_run)
    return {"mean": mean, "low": max(mean - half, 0), "high": mean + half}


def clopper_pearson(held):
    exact = stats.binomtest(int(sum(held)), len(held)).proportion_ci(0.95, "exact")
    return {"mean": sum(held) / len(held), "low": exact.low, "high": exact.high}


def quantile(by_run, share):
    return np.interp(share, np.linspace(0, 1, len(by_run)), sorted(by_run))


def slopes(regret, start, end):
    """Each run's slope in ln t. `regret` is labelled by run and round."""
    return (regret.sel(t=end) - regret.sel(t=start)).values / math.log(end / start)


def warnings(regret, T):
    """For each warning that is due, words that name it and the figures that it must give."""
    middle = min(regret.t.values, key=lambda t: abs(math.log(t * math.sqrt(10) / T)))
    whole = slopes(regret, T // 10, T)
    early, late = slopes(regret, T // 10, middle), slopes(regret, middle, T)
    change, due = student(late - early), {}
    if abs(change["mean"]) > max(change["high"] - change["mean"], 0.2 * whole.mean()):
        due["not settled"] = f"from {early.mean():.3g} to {late.mean():.3g}"
    for what, by_run in [("the mean regret", regret.values[:, -1]), ("the slope", whole)]:
        few = len(by_run) // 20
        if (share := sum(sorted(by_run, reverse=True)[:few]) / sum(by_run)) > 1 / 4:
            due[f"carry {what}"] = f"{few} of {len(by_run)} hold {share:.0%}"
    return due


def step_bounds(theorem, form, T, epsilon, constants=None):
    """The ends of each step's bound in the ledger, or None where a term is unknown."""
    terms = theorem.terms(form, T, epsilon, constants, theorem.paper_S(math.log(T)))
    by_step = [[terms[name] for name in terms if STEPS[name] == step] for step in (1, 2, 3, 4)]
    return [None if any(ends is None for ends in step) else sum(step) for step in by_step]


def waterfall(theorem, T, saved):
    """The values from the measured regret to the printed leading term, by the stage's name."""
    log_T = math.log(T)
    weights = {i: 1 / gap for i, gap in theorem.instance.arm_gaps.items()}
    full, without_union = (
        theorem.sharp_count(weights, theorem.paper_S(log_T), L, log_T)
        for L in (theorem.L(log_T), log_T)
    )
    return {
        "measured regret": statistics.fmean(saved.regret.values[:, -1]),
        "first plays": statistics.fmean(saved.later_regret.values),
        "counting": statistics.fmean(saved.reach.values) * full,
        "concentration": without_union,
        "union bound": full,
        "printed constants": theorem.printed_leading(log_T),
    }
