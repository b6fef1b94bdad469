"""An instance's gaps and sizes, under its own reward."""

from dataclasses import dataclass

import numpy as np

from tsverify.actions.listing import every_action
from tsverify.bounds.structure import profile
from tsverify.errors import InputError
from tsverify.instance import Instance
from tsverify.limits import MIN_GAP
from tsverify.rewards.reward import SummedReward, tie_between

_COARSEST_TIE = 1e-7  # relative to a usual action's weight
_NAMES = {
    "shortfalls": "arm_gaps",
    "least_shortfall": "delta_min",
    "largest_shortfall": "delta_max",
}


@dataclass(frozen=True)
class Gaps:
    """Exact, except what `inexact` names: those are proven bounds on the theorems' safe side."""

    m: int
    action_count: int
    optimal_action: tuple[int, ...]  # of least size
    delta_min: float | None  # None: every action is optimal
    delta_max: float
    arm_gaps: tuple[float | None, ...]
    unused: tuple[int, ...]  # arms known to be in no action
    inexact: dict[str, str]
    inexact_arms: tuple[int, ...] = ()


def gaps_of(instance: Instance) -> Gaps:
    reward = instance.reward
    gaps = (
        _by_structure(instance, reward)
        if isinstance(reward, SummedReward)
        else _by_listing(instance)
    )
    if gaps.delta_min is not None and gaps.delta_min < MIN_GAP:
        raise InputError(
            f"the least gap between actions is under {MIN_GAP:g}, too small to evaluate a bound "
            "with. Rescale the means or, under at-least-one, make them or the actions smaller."
        )
    return gaps


def _by_structure(instance: Instance, reward: SummedReward) -> Gaps:
    weights = reward.weights(instance.means)
    found = profile(instance.space, weights.values, weights.tie)

    sizes = np.abs(weights.values)
    usual = max(sizes[list(found.optimal_action)].sum(), np.median(sizes))
    if not weights.exact and 0 < _COARSEST_TIE * usual < weights.tie:
        i = sizes.argmax()
        raise InputError(
            f"means[{i}] is {instance.means[i]:g}, so far from the others that rounding would hide "
            "real gaps. Bring it nearer, or leave the arm out."
        )

    def gap(shortfall: float | None) -> float | None:
        return shortfall and reward.gap(weights, found.best, shortfall)

    return Gaps(
        m=found.m,
        action_count=found.action_count,
        optimal_action=found.optimal_action,
        delta_min=gap(found.least_shortfall),
        delta_max=gap(found.largest_shortfall) or 0.0,
        arm_gaps=tuple(map(gap, found.shortfalls)),
        unused=found.unused,
        inexact={_NAMES.get(name, name): how for name, how in found.inexact.items()},
        inexact_arms=found.inexact_arms,
    )


def _by_listing(instance: Instance) -> Gaps:
    actions = every_action(instance.space, "a reward of your own")
    values = instance.reward.values(actions, instance.means)
    gaps = values.max() - values
    gaps[gaps <= tie_between(values, instance.means, instance.reward.B)] = 0
    arm_gaps, used = np.full(instance.n, np.inf), np.zeros(instance.n, bool)
    for arms, gap in zip(map(list, actions), gaps, strict=True):
        used[arms] = True
        arm_gaps[arms] = np.minimum(arm_gaps[arms], gap or np.inf)
    return Gaps(
        m=max(map(len, actions)),
        action_count=len(actions),
        optimal_action=min((actions[k] for k in np.flatnonzero(gaps == 0)), key=len),
        delta_min=float(arm_gaps.min()) if gaps.any() else None,
        delta_max=float(gaps.max()),
        arm_gaps=tuple(float(gap) if gap < np.inf else None for gap in arm_gaps),
        unused=tuple(np.flatnonzero(~used).tolist()),
        inexact={},
    )
