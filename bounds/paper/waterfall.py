"""From measured regret up to the printed leading term, one factor for each inequality.

A run's *reach* is its largest (Δ_t / right side of 𝔄_t)². With its radii scaled by √reach, 𝔄_t
holds in every round, so counting bounds that run's regret, first plays apart. The count is linear
in the reach, so the same holds for the means over runs.
"""

import math
from itertools import pairwise

from mpmath import mpf

from tsverify.bounds.paper.theorem import PaperTheorem
from tsverify.summary.measured import Stage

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


def waterfall(
    theorem: PaperTheorem, horizon: int, regret: float, later_regret: float, reach: float
) -> list[Stage]:
    """The five stages, or none where one would divide by 0 (T = 1, or no regret to explain).

    `later_regret` is that of the rounds whose arms had all been played. It, `regret` and `reach`
    are means over runs.
    """
    printed = float(theorem.leading("printed", horizon))
    if horizon == 1:
        return []
    log_horizon = mpf(math.log(horizon))
    full = theorem.sharp_count(log_horizon, theorem.union_level(log_horizon))
    without_union = theorem.sharp_count(log_horizon, log_horizon)
    values = [regret, later_regret, reach * full, without_union, full, printed]
    if not all(0 < value < math.inf for value in values):
        return []
    meanings = _MEANINGS if theorem.in_s(log_horizon).any() else _MEANINGS | _WITHOUT_S
    return [
        {"name": name, "factor": after / before, "value": after, "meaning": meaning}
        for (name, meaning), (before, after) in zip(meanings.items(), pairwise(values), strict=True)
    ]
