"""Intervals over independent runs, for the summary and the report."""

from typing import Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from tsverify.summary.measured import Estimate

CONFIDENCE = 0.95


def standard_error(by_run: np.ndarray) -> Any:
    """Along the first axis. None for a single run, which says nothing of the spread."""
    return by_run.std(axis=0, ddof=1) / np.sqrt(len(by_run)) if len(by_run) > 1 else None


def half_width(by_run: np.ndarray, confidence: float = CONFIDENCE) -> Any:
    """Of Student's interval for the mean: approximate, since regret is skewed."""
    error = standard_error(by_run)
    return None if error is None else stdtrit(len(by_run) - 1, (1 + confidence) / 2) * error


def estimate(by_run: np.ndarray) -> Estimate:
    """The mean of a quantity that cannot be negative, and its interval."""
    mean, half = float(by_run.mean()), half_width(by_run)
    if half is None:
        return {"mean": mean, "low": None, "high": None}
    return {"mean": mean, "low": max(float(mean - half), 0.0), "high": float(mean + half)}


def frequency(held: np.ndarray) -> Any:
    """The share of runs, along the first axis, with Clopper and Pearson's exact interval.

    It is an `Estimate` for one flag a run, and `Shares` for a row of them.
    """
    hits, runs, tail = held.sum(axis=0), len(held), (1 - CONFIDENCE) / 2
    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), runs - hits + 1, tail), 0.0)
    high = np.where(hits < runs, betaincinv(hits + 1, np.maximum(runs - hits, 1), 1 - tail), 1.0)
    return {"mean": (hits / runs).tolist(), "low": low.tolist(), "high": high.tolist()}
