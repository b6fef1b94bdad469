"""P[𝔇ₜ | ℋₜ] on the histories that a study's first run went through."""

from typing import Any

import numpy as np

from tsverify.bounds import forms
from tsverify.bounds.quantities import Quantities
from tsverify.bounds.summary import number
from tsverify.bounds.thresholds import sample_variances
from tsverify.checks.importance.rare_events import MAX_ACTIONS, deviation_probability
from tsverify.checks.importance.samplers import (
    BetaSampler,
    ClippedSampler,
    GaussianSampler,
    Sampler,
)
from tsverify.model.policies.exploration import exploration_rate
from tsverify.simulation.job import Job
from tsverify.simulation.runs import EventRecords

_MOST_ARMS = 200  # the estimate's cost grows with n, and its reliability falls
_FEW_ARMS = 50  # above it, every other history is skipped


def sampler_after(
    job: Job, quantities: Quantities, t: int, count: np.ndarray, mean: np.ndarray
) -> Sampler:
    """The law of the policy's sample in round t + 1."""
    assert job.thresholds
    if quantities.theorem == 1:
        return BetaSampler(count, np.rint(count * (mean - (job.instance.outcomes.offset or 0.0))))
    variances = sample_variances(quantities)
    if quantities.theorem == 2:
        return GaussianSampler(count, mean, variances, quantities.mean_range)
    rate = exploration_rate(t + 1, job.thresholds.rate)
    caps = mean + job.thresholds.cap_deviation * np.sqrt(2 * rate / np.maximum(count, 1))
    return ClippedSampler(count, mean, variances, caps, job.thresholds.in_s, quantities.mean_range)


def deviation_summary(
    job: Job, quantities: Quantities, epsilon: float, records: EventRecords
) -> dict[str, Any]:
    instance = job.instance
    assert job.thresholds
    if not job.thresholds.in_s.any():
        return {"points": [], "reason": "S is empty, so 𝔇ₜ cannot occur."}
    if instance.n > _MOST_ARMS:
        return {"points": [], "reason": f"It is estimated for at most {_MOST_ARMS} arms."}
    level = forms.event_levels(quantities, job.horizon, epsilon).level
    listed = instance.space.listed(MAX_ACTIONS) or []
    actions = [np.isin(np.arange(instance.n), arms) for arms in listed]
    best_actions = instance.maximiser()
    shift = (instance.outcomes.offset or 0.0) if quantities.theorem == 1 else 0.0
    covering = 0 if quantities.theorem == 1 or quantities.mean_range else len(instance.cover)
    points = []
    histories = records.history_t.tolist(), records.history_count[:, 0], records.history_mean[:, 0]
    stride = 1 if instance.n <= _FEW_ARMS else 2
    for t, count, mean in list(zip(*histories, strict=True))[::-stride][::-1]:
        if t >= covering:
            found = deviation_probability(
                sampler_after(job, quantities, t, count, mean),
                level,
                lambda scores: best_actions(scores + shift),
                actions=actions,
                action_count=quantities.action_count,
                seed=t,
            )
            low, high = map(number, found.log10_interval)
            point = {"t": t + 1, "log10": number(found.log10), "low": low, "high": high}
            flags = {"reliable": found.reliable, "lower_estimate": found.lower_estimate}
            points.append(point | flags | {"remark": found.remark})
    return {"points": points, "reason": None if points else "The first rounds sample nothing."}
