"""Statistics of the measured events: frequencies, the slack ledger and the waterfall.

Runs are independent and rounds are not. So an exact interval is given only for a share of runs:
those in which an event ever held, and those in which it held in one given round.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from tsverify.bounds import forms
from tsverify.bounds.assessment import Assessment
from tsverify.bounds.bound import FORMS
from tsverify.bounds.summary import log_number
from tsverify.bounds.waterfall import waterfall
from tsverify.checks.statistics.histories import deviation_summary
from tsverify.checks.statistics.intervals import estimate, frequency
from tsverify.simulation.events import EVENTS, STEPS
from tsverify.simulation.job import Job
from tsverify.simulation.runs import Runs


def events_summary(job: Job, assessment: Assessment, epsilon: float, runs: Runs) -> dict[str, Any]:
    records, quantities, thresholds = runs.events, assessment.quantities, job.thresholds
    assert records and quantities and thresholds
    frequencies = {
        name: {
            "rounds": estimate(records.rounds[:, k]),
            "ever": frequency(records.rounds[:, k] > 0),
            "at": frequency(records.held[:, :, k]),
        }
        for k, name in enumerate(EVENTS)
        if name != "not J" or thresholds.clipped
    }
    busiest = int(records.deviations.mean(axis=0).argmax())
    means = (float(np.mean(x)) for x in (runs.regret[:, -1], records.later_regret, records.reach))
    stages = waterfall(quantities, job.horizon, *means) if assessment.applies else ()
    return {
        "epsilon": epsilon,
        "delta": thresholds.delta,
        "arms_in_S": int(thresholds.in_s.sum()),
        "frequencies": frequencies,
        "lemma_1": {
            "arm": busiest,
            "count": estimate(records.deviations[:, busiest]),
            "log10_printed": log_number(1 + (quantities.m / thresholds.delta) ** 2),
        },
        "ledger": _ledger(assessment, job.horizon, epsilon, records.step_regret),
        "waterfall": [asdict(stage) for stage in stages],
        "deviation": deviation_summary(job, quantities, epsilon, records),
    }


def _ledger(
    assessment: Assessment, horizon: int, epsilon: float, step_regret: np.ndarray
) -> list[dict[str, Any]]:
    """Each step's measured regret beside its bounds, all at the ε that was measured."""
    assert assessment.quantities
    bounds = {
        form: forms.step_bounds(assessment.quantities, form, horizon, epsilon)
        for form in (FORMS if assessment.applies else ())
    }
    return [
        {
            "step": k + 1,
            "measured": estimate(step_regret[:, k]),
            "bounds": {
                form: {"known": steps[k] is not None, "log10_value": log_number(steps[k])}
                for form, steps in bounds.items()
            },
        }
        for k in range(STEPS)
    ]
