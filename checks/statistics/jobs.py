"""From a policy's assessment to a simulation job that measures its theorem's events."""

import numpy as np

from tsverify.bounds import forms
from tsverify.bounds.assessment import Assessment
from tsverify.model.instance import Instance
from tsverify.model.policies.exploration import rate_of
from tsverify.simulation.events import Thresholds
from tsverify.simulation.job import Job


def event_epsilon(assessment: Assessment, given: float | None = None) -> float:
    """The ε of the measured events: by default the middle of its printed range.

    An optimised ε leaves δ near 0, and then every round falls under Step 1.
    """
    assert assessment.quantities is not None
    return forms.evaluate(assessment.quantities, "printed", 1, epsilon=given).epsilon


def job_for(
    instance: Instance, assessment: Assessment, horizon: int, seed: int, epsilon: float | None
) -> Job:
    """Events are measured at `epsilon`, and not at all if it is None."""
    if epsilon is None or (quantities := assessment.quantities) is None:
        return Job(instance, assessment.policy, horizon, seed)
    levels = forms.event_levels(quantities, horizon, epsilon)
    in_s = np.array(levels.in_s)
    thresholds = Thresholds(
        clipped=quantities.theorem == 3,
        delta=levels.delta,
        allowance=levels.slack * epsilon,
        B=float(quantities.B),
        means=instance.means,
        squared_radius=2 * levels.level * np.array(levels.variances) * in_s,
        in_s=in_s,
        cap_deviation=np.sqrt(np.array(quantities.gamma, float)),
        rate=rate_of(getattr(assessment.policy, "exploration", "paper")),
    )
    return Job(instance, assessment.policy, horizon, seed, thresholds)
