"""From measured regret up to the printed leading term, one factor for each inequality.

A run's *reach* is its largest (Δ_t / right side of 𝔄_t)². With its radii scaled by √reach, 𝔄_t
holds in every round, so counting bounds that run's regret, first plays apart. The count is linear
in the reach, so the same holds for the means over runs.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from mpmath import mpf

from tsverify.bounds import counting, forms, theorem3
from tsverify.bounds.quantities import Quantities
from tsverify.bounds.thresholds import sample_variances, union_level

_MEANINGS = {
    "first plays": "Rounds that hold an unplayed arm are set aside, since Step 1 pays for them.",
    "counting": "The sharp counting theorem assumes the worst order of plays that the radii "
    "seen in the runs allow.",
    "concentration": "The radii seen in the runs become those that a deviation of probability "
    "1/T has, doubled as in the proof.",
    "union bound": "The union over actions and signs raises ln T to ln(|𝒜| 2^m T).",
    "printed constants": "The paper's counting constants replace the sharp ones.",
}
_WITHOUT_S = {
    "concentration": "The radii seen in the runs become twice the caps' bonuses, as in the proof.",
    "union bound": "None is taken: the paper's set S is empty here, so the caps bound every arm.",
}


@dataclass(frozen=True)
class Stage:
    name: str
    factor: float
    value: float  # the measured regret times every factor so far
    meaning: str


def waterfall(
    quantities: Quantities, horizon: int, regret: float, later_regret: float, reach: float
) -> tuple[Stage, ...]:
    """The five stages, or none where one would divide by 0 (T = 1, or no regret to explain).

    `later_regret` is that of the rounds whose arms had all been played. It, `regret` and `reach`
    are means over runs.
    """
    printed = float(forms.leading(quantities, "printed", horizon))
    if horizon == 1:
        return ()
    log_horizon = mpf(math.log(horizon))
    full = _sharp_count(quantities, log_horizon, union_level(quantities, log_horizon))
    without_union = _sharp_count(quantities, log_horizon, log_horizon)
    values = [regret, later_regret, reach * full, without_union, full, printed]
    if not all(0 < value < math.inf for value in values):
        return ()
    caps_only = (
        quantities.theorem == 3 and not theorem3.printed_split(quantities, log_horizon).any()
    )
    meanings = _MEANINGS | _WITHOUT_S if caps_only else _MEANINGS
    return tuple(
        Stage(name, after / before, after, meaning)
        for (name, meaning), (before, after) in zip(meanings.items(), pairwise(values), strict=True)
    )


def _sharp_count(quantities: Quantities, log_horizon: mpf, level: mpf) -> float:
    """The most regret that rounds under 𝔄_t can hold, with `level` in place of L."""
    weights = counting.inverse_gaps(quantities)
    if quantities.theorem == 3:
        return float(theorem3.count_at_printed_split(quantities, log_horizon, level, weights))
    radii = 8 * quantities.B**2 * float(level) * sample_variances(quantities)
    return counting.sharp_l2(quantities.m) * float(radii @ weights)
