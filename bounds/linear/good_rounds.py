"""Theorem D's good rounds, in which no mean of A* is far too low, and the count B of the others.

Arm j's cap in round t is b_j(t) = √(2Γ_jj f(t)/v_j), or ∞ with no clipping. In each block of
rounds, the arm takes the highest rung (b, z̄) of a ladder that is under its cap. With F = z̄²v/(2s²),

    P(z_j > z̄ in a round up to t) ≤ J·exp(−F/cosh²(ln t/(4J)))   for every whole J ≥ 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from tsverify.bounds.linear.covers import Ladder
from tsverify.bounds.linear.theorem import log
from tsverify.bounds.structure import Floats
from tsverify.model.policies.exploration import Rate

_MOST_ENTRIES = 400_000
_MOST_RUNGS = 400
_LEAST_CAP = 0.2
_MARGINS = (12.0, 10.0, 8.5, 7.0, 5.5, 4.0, 2.0)
_DOWN = 1 - 1e-12


def rate_at(log_t: Floats | float, rate: Rate) -> Floats:
    """f, from ln t."""
    held = np.maximum(log_t, math.log(rate.start))
    return rate.log * held + rate.log_log * np.log(held) + rate.constant


@dataclass(frozen=True)
class GoodRounds:
    """Each array has an entry for each arm of A* whose samples vary."""

    noise: Floats  # s²/v
    cap_scale: Floats | None  # Γ/v. None: the samples are not clipped
    rate: Rate
    opening: int  # the rounds that play every arm

    def enough(self, log_horizon: float) -> float:
        """The F at which hardly any round is bad."""
        return log_horizon + math.log(2 + log_horizon) * 1.5 + math.log(1 + len(self.noise)) + 1

    def limits(self, ladder: Ladder, log_horizon: float) -> Floats:
        """Each arm's largest z̄ in any round."""
        return np.minimum(np.sqrt(2 * self.noise * self.enough(log_horizon)), max(ladder.limits))

    def log_bad_rounds(self, ladder: Ladder, log_horizon: float) -> float:
        """ln B."""
        start = min(math.log(max(self.opening, 1)), log_horizon)
        if not len(self.noise):
            return min(log(self.opening), log_horizon)
        caps, limits = np.array(ladder)
        scales = np.full_like(self.noise, np.inf) if self.cap_scale is None else self.cap_scale
        arms = np.array([self.noise, scales, self.limits(ladder, log_horizon)])
        (noise, scales, most), copies = np.unique(arms, axis=1, return_counts=True)
        blocks = min(math.ceil(8 * (log_horizon - start)) + 1, _MOST_ENTRIES // len(noise) + 1)
        ends = np.linspace(start, log_horizon, 2 if self.cap_scale is None else blocks + 1)
        rates = (
            rate_at(ends[:-1, None], self.rate) if self.cap_scale is not None else np.ones((1, 1))
        )
        rung = np.searchsorted(caps, np.sqrt(2 * scales * rates) * _DOWN, side="right") - 1
        depth = np.minimum(np.minimum(limits[rung], most) ** 2 / (2 * noise), 1e9)
        slices = np.maximum(np.round(np.sqrt(depth / 8) * ends[1:, None]), 1)
        stretch = np.cosh(np.minimum(ends[1:, None] / (4 * slices), 300)) ** 2
        chances = np.where(rung >= 0, np.log(slices * copies) - depth / stretch, 0.0)
        chance = np.minimum(logsumexp(chances, axis=1), 0)
        rest = logsumexp(_log_lengths(ends) + chance)
        return min(float(np.logaddexp(start, rest)), log_horizon)

    def ladder(self, log_horizon: float, log_start: float) -> Ladder:
        """A proposal, whose first rung is reached at about the time e^`log_start`.

        A wide margin between b and z̄ makes covers light, so it is the widest that keeps B in hand.
        """
        ladders = [self._ladder(log_horizon, log_start, margin) for margin in _MARGINS]
        if len(set(ladders)) == 1:
            return ladders[0]
        counts = [self.log_bad_rounds(ladder, log_horizon) for ladder in ladders]
        allowed = max(log_start + 0.7, min(counts) + 0.4)
        return next(each for each, count in zip(ladders, counts, strict=True) if count <= allowed)

    def _ladder(self, log_horizon: float, log_start: float, margin: float) -> Ladder:
        """It has F = f − `margin`. Inputs are rounded, so that similar problems share one cover."""
        reach = 2 ** (math.ceil(2 * math.log2(max(log_horizon, 16))) / 2)
        top = 2 ** (
            _grid(math.sqrt(2 * self.noise.max(initial=0.01) * self.enough(reach))) / 8 + 0.125
        )
        if self.cap_scale is None or not len(self.noise):
            return Ladder((3 * top + 10,), (top,))
        scale = 2 ** (_grid(max(float(self.cap_scale.min()), 1e-30)) / 8)
        ratio = math.sqrt(min(float((self.noise / self.cap_scale).max()), 1))
        ratio = (
            math.ceil(64 * ratio * _DOWN) / 64 if ratio > 1 / 8 else 2 ** (_grid(ratio) / 8 + 0.125)
        )
        last_rate = float(rate_at(reach, self.rate))
        level = max(float(rate_at(log_start, self.rate)), _LEAST_CAP**2 / (2 * scale))
        rungs: list[tuple[float, float]] = []
        while len(rungs) < _MOST_RUNGS:
            cap = math.sqrt(2 * scale * level)
            limit = min(ratio * (cap - min(max(margin * scale / cap, 0.02), cap / 2)), top)
            rungs.append((min(cap, 3 * limit + 10), limit))
            if limit >= top or level * scale > last_rate * self.cap_scale.max():
                break
            level += min(
                0.03 * level, 1.5 * math.log(2 + level) * max(1, level / max(last_rate, 1))
            )
        return Ladder(*map(tuple, np.array(rungs).T.tolist()))


def _grid(value: float) -> int:
    return math.floor(8 * math.log2(value))


def _log_lengths(ends: Floats) -> Floats:
    """The blocks hold the whole numbers in (t′, t″], where `ends` are the logarithms."""
    whole = np.diff(np.floor(np.exp(np.minimum(ends, 25)) * (1 + 1e-12)))
    with np.errstate(divide="ignore"):
        about = np.logaddexp(ends[1:] + np.log(-np.expm1(-np.diff(ends))), 1)
        return np.where(ends[1:] < 25, np.log(whole), about)
