"""The comparisons that the paper makes in words, each as ratios of means that must lie in a band.

A comparison is reproduced if all its ratios' intervals lie inside the band, not reproduced if one
lies wholly outside, and undecided otherwise. Its intervals hold together with 95% confidence.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsverify.checks.statistics.intervals import CONFIDENCE, half_width

Side = tuple[str, int]  # a policy's label, and a point of the study's sweep

_BELOW, _ABOVE = (0.0, 1.0), (1.0, math.inf)
_ALIKE = (0.8, 1.25)  # our reading of "similar", "comparable" and "competitive"


@dataclass(frozen=True)
class Comparison:
    study: str
    words: str
    ratios: Sequence[tuple[Side, Side]]
    band: tuple[float, float]
    timed: bool = False  # it compares seconds, over repeats, and not regret


def _each(
    ours: Sequence[str], theirs: Sequence[str], points: Sequence[int]
) -> list[tuple[Side, Side]]:
    return [((one, k), (other, k)) for k in points for one in ours for other in theirs]


_BETA, _GAUSSIAN, _CLIP = "CTS-Beta", "CTS-Gaussian", "Clip CTS-Gaussian"
_UCBS, _ALL = ("CUCB", "CUCB-KL"), range(4)
_JOINT, _COMMON = "Correlated prior", "Common prior"

COMPARISONS = (
    Comparison(
        "figure-1-independent",
        "CTS-Beta beats CUCB and CUCB-KL at every s",
        _each([_BETA], _UCBS, _ALL),
        _BELOW,
    ),
    Comparison(
        "figure-1-conditioned",
        "Both Gaussian CTS policies beat CUCB and CUCB-KL at every s",
        _each([_GAUSSIAN, _CLIP], _UCBS, _ALL),
        _BELOW,
    ),
    Comparison(
        "figure-1-conditioned",
        "Clip CTS-Gaussian and CTS-Gaussian are very similar",
        _each([_CLIP], [_GAUSSIAN], _ALL),
        _ALIKE,
    ),
    Comparison(
        "figure-1-conditioned",
        "CUCB-KL is competitive with CTS-Gaussian at s = 70",
        _each(["CUCB-KL"], [_GAUSSIAN], [0]),
        (0.0, _ALIKE[1]),
    ),
    Comparison(
        "figure-2",
        "Clip CTS-Gaussian beats ESCB at the least c, −1/n",
        _each([_CLIP], ["ESCB"], [0]),
        _BELOW,
    ),
    Comparison(
        "figure-2", "ESCB beats Clip CTS-Gaussian at c = 1", _each(["ESCB"], [_CLIP], [3]), _BELOW
    ),
    Comparison(
        "figure-2",
        "CTS-Gaussian is worse than CUCB at c = 1",
        _each([_GAUSSIAN], ["CUCB"], [3]),
        _ABOVE,
    ),
    Comparison(
        "figure-3-matching",
        "The correlated prior beats the independent one at every c > 0",
        _each([_JOINT], ["Independent prior"], [1, 2, 3]),
        _BELOW,
    ),
    Comparison(
        "figure-3-matching",
        "The correlated prior's two variants perform about the same",
        _each([f"{_JOINT}, marginal counts"], [_JOINT], _ALL),
        _ALIKE,
    ),
    Comparison(
        "figure-3-matching",
        "The common prior is comparable to the correlated one on matchings",
        _each([_COMMON], [_JOINT], _ALL),
        _ALIKE,
    ),
    Comparison(
        "figure-3-separate",
        "The common prior is outperformed on the separate action space",
        _each([_COMMON], [_JOINT], [0]),
        _ABOVE,
    ),
    Comparison(
        "table-2",
        "CUCB and Clip CTS-Gaussian are faster than ESCB from K₅,₅ on",
        _each(["CUCB", _CLIP], ["ESCB"], [2, 3, 4, 5]),
        _BELOW,
        timed=True,
    ),
    Comparison(
        "hard-exponential",
        "Beyond the paper: CTS-Beta's regret grows over 20-fold from m = 5 to m = 9",
        [((_BETA, 4), (_BETA, 2))],
        (20.0, math.inf),
    ),
    Comparison(
        "hard-prior",
        "Beyond the paper: CTS-Gaussian has under a tenth of CTS-Beta's regret",
        _each([_GAUSSIAN], [_BETA], [0]),
        (0.0, 0.1),
    ),
)


def log_contrast(
    samples: Sequence[np.ndarray], weights: Sequence[float], confidence: float
) -> dict[str, Any]:
    """Σ wⱼ ln(mean of samplesⱼ), with an interval by the delta method.

    Policies share a seed, so their k-th runs are paired: that is valid however they depend.
    """
    means = np.array([sample.mean() for sample in samples])
    if not means.all():
        return {"mean": None, "low": None, "high": None}
    centre = float(np.dot(weights, np.log(means)))
    half = half_width(np.dot(np.divide(weights, means), samples), confidence)
    low, high = (None, None) if half is None else (centre - float(half), centre + float(half))
    return {"mean": centre, "low": low, "high": high}


def judge(comparison: Comparison, sample: Callable[[Side], np.ndarray]) -> dict[str, Any]:
    confidence = 1 - (1 - CONFIDENCE) / len(comparison.ratios)
    least, most = comparison.band
    ratios: list[dict[str, Any]] = []
    for top, bottom in comparison.ratios:
        logs = log_contrast([sample(top), sample(bottom)], [1, -1], confidence)
        ratio = {key: None if x is None else math.exp(min(x, 700)) for key, x in logs.items()}
        low, high = ratio["low"], ratio["high"]
        known = low is not None and high is not None
        inside = known and least <= low and high < most  # type: ignore[operator]
        outside = known and (high < least or low > most)  # type: ignore[operator]
        verdict = "reproduced" if inside else "not reproduced" if outside else "undecided"
        ratios.append({"top": list(top), "bottom": list(bottom), "verdict": verdict} | ratio)
    verdicts = {ratio["verdict"] for ratio in ratios}
    verdict = next(v for v in ("not reproduced", "undecided", "reproduced") if v in verdicts)
    deciding = max(
        (ratio for ratio in ratios if ratio["verdict"] == verdict),
        key=lambda ratio: _distance(ratio["mean"], comparison.band),
    )
    return {"verdict": verdict, "deciding": deciding, "ratios": ratios}


def _distance(ratio: float | None, band: tuple[float, float]) -> float:
    """Larger the nearer a ratio is to leaving the band, and larger still outside it."""
    return max(band[0] / ratio, ratio / band[1]) if ratio else math.inf


def growth_exponent(m: Sequence[int], samples: Sequence[np.ndarray]) -> dict[str, Any]:
    """The least-squares slope of ln(mean) against ln m."""
    centred = np.log(m) - np.log(m).mean()
    return log_contrast(samples, centred / (centred @ centred), CONFIDENCE)
