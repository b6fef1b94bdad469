"""Measured regret: its mean, its spread over runs, and its slope in ln T."""

import math

import numpy as np

from tsverify.checks.statistics.intervals import estimate, half_width, standard_error
from tsverify.summary.measured import Growth, Regret

_FEW = 0.05  # of the runs
_CARRIED = 0.25  # of the sum
_SETTLED = 0.2  # the change in slope, relative to the slope


def regret_summary(t: np.ndarray, regret: np.ndarray) -> Regret:
    unknown = [None] * len(t)
    error, half = standard_error(regret), half_width(regret)
    return {
        "t": t.tolist(),
        "mean": regret.mean(axis=0).tolist(),
        "stderr": unknown if error is None else error.tolist(),
        "half_width": unknown if half is None else half.tolist(),
        "final": estimate(regret[:, -1]),
        "quantiles": {f"{q}": np.percentile(regret, q, axis=0).tolist() for q in (10, 50, 90)},
    }


def growth_summary(t: np.ndarray, regret: np.ndarray) -> Growth:
    """The slope over the last decade, from one slope for each run."""
    warnings = _carried(regret[:, -1], "the mean regret")
    if t[-1] < 100:
        return {"slope": None, "warnings": warnings}
    start, middle = (int(np.abs(np.log(t * share / t[-1])).argmin()) for share in (10, 10**0.5))

    def slopes(first: int, last: int) -> np.ndarray:
        return (regret[:, last] - regret[:, first]) / math.log(t[last] / t[first])

    whole, early, late = slopes(start, -1), slopes(start, middle), slopes(middle, -1)
    change, noise = (late - early).mean(), half_width(late - early) or 0.0
    if abs(change) > max(noise, _SETTLED * whole.mean()):
        warnings.append(
            f"The curve has not settled: its slope goes from {early.mean():.3g} to "
            f"{late.mean():.3g} within the last decade."
        )
    warnings += _carried(whole, "the slope")
    return {"slope": {**estimate(whole), "from": int(t[start])}, "warnings": warnings}


def _carried(by_run: np.ndarray, what: str) -> list[str]:
    if len(by_run) < 1 / _FEW:
        return []
    few = int(_FEW * len(by_run))
    largest, total = np.sort(by_run)[-few:].sum(), by_run.sum()
    if largest <= _CARRIED * total:
        return []
    return [
        f"A few runs carry {what}: {few:,} of {len(by_run):,} hold {largest / total:.0%} of it, so "
        "its interval may be too narrow."
    ]
