"""The hypotheses of Theorems 1–3. Each check gives its reasons why the theorem does not apply."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsverify.bounds.gaps import Gaps
from tsverify.bounds.sub_gaussian import DForm, positive_part
from tsverify.model.instance import Instance
from tsverify.model.policies.exploration import PAPER_RATE, rate_of
from tsverify.model.vectors import diagonal, full, is_positive_semidefinite

_ROUNDING = 1 - 1e-12
_MOST_ACTIONS = 5_000


def objections(
    instance: Instance, gaps: Gaps, forms: dict[str, DForm], policy: Any
) -> tuple[str, ...]:
    """`policy` has a theorem, and its D, if any, as numbers."""
    used = np.ones(instance.n, bool)
    used[list(gaps.unused)] = False
    offset = instance.outcomes.offset if policy.theorem == 1 else None
    scores = (-np.inf, np.inf) if offset is None else (offset, offset + 1)
    reasons = instance.reward.doubts(instance.space, instance.means, scores)
    if gaps.delta_min is None:
        reasons.append("Every action is optimal: regret is 0, and there is no gap to divide by.")
    if policy.theorem == 1:
        reasons += [*_assumption_3(instance), *_uniform_prior(policy)]
    else:
        reasons += [*_beta_above_one(policy), *_every_arm_starts(instance, policy, used)]
    if policy.theorem == 2:
        reasons += _assumption_4(instance, gaps, forms, policy.D, used)
    if policy.theorem == 3:
        reasons += [*_linear(instance), *_assumption_6(instance, policy, used), *_cap_rate(policy)]
    return tuple(reasons)


def _assumption_3(instance: Instance) -> Iterator[str]:
    if instance.outcomes.offset is None:
        yield "Assumption 3 needs outcomes in [0, 1], and these are not."
    if instance.outcomes.dependence != "independent":
        yield "Assumption 3 needs mutually independent outcomes, and these are dependent."


def _uniform_prior(policy: Any) -> Iterator[str]:
    if policy.prior != (1, 1):
        yield "The theorem is about the uniform prior, and this one is Beta({:g}, {:g}).".format(
            *policy.prior
        )


def _beta_above_one(policy: Any) -> Iterator[str]:
    if policy.beta <= 1:
        yield f"The theorem needs β > 1, and beta = {policy.beta:g}."


def _every_arm_starts(instance: Instance, policy: Any, used: np.ndarray) -> Iterator[str]:
    if policy.mean_range:
        low, high = policy.mean_range
        if (outside := used & ((instance.means < low) | (instance.means > high))).any():
            i = outside.argmax()
            yield f"Arm {i}'s mean, {instance.means[i]:g}, lies outside mean_range."
    elif not instance.space.signed:
        covered = {arm for action in instance.cover for arm in action}
        if missed := set(np.flatnonzero(used).tolist()) - covered:
            yield (
                f"The first rounds must play every arm, and for {len(missed)} arcs it is undecided "
                "whether a simple path holds them. Set mean_range instead."
            )


def _linear(instance: Instance) -> Iterator[str]:
    if not instance.reward.linear:
        yield "Assumption 5 needs a linear reward."
    elif not instance.space.signed:
        yield (
            "Assumption 5 needs a linear reward. On a graph with cycles the oracle maximises "
            "Σ min(θᵢ, 0), which is not linear."
        )


def _cap_rate(policy: Any) -> Iterator[str]:
    if rate_of(policy.exploration) != PAPER_RATE:
        yield "The cap must use f = ln t + 4 ln ln t, and `exploration` gives another rate."


def _covers(given: np.ndarray, needed: np.ndarray, used: np.ndarray) -> bool:
    return bool(np.all((given >= needed * _ROUNDING)[used]))


def _too_small(name: str, given: np.ndarray, needed: np.ndarray, used: np.ndarray) -> str:
    i = np.where(used, needed - given, -np.inf).argmax()
    return f"{name} is {given[i]:.4g} for arm {i}, where {needed[i]:.4g} is proven to be enough."


def _assumption_4(
    instance: Instance, gaps: Gaps, forms: dict[str, DForm], D: np.ndarray, used: np.ndarray
) -> Iterator[str]:
    outcomes = instance.outcomes
    factor = {"independent": 1, "negative": min(2, gaps.m)}.get(outcomes.dependence, gaps.m)
    enough = [form.values for form in forms.values() if form.meets_assumption_4]
    enough.append(factor * outcomes.least_kappa_squared)
    if any(_covers(D, values, used) for values in enough):
        return
    if outcomes.dependence == "gaussian" and _dominates_on_actions(instance, D):
        return
    nearest = min(enough, key=lambda values: (values - D)[used].max())
    signs = " Negative dependence gives κ² only for λ of one sign."
    yield (
        f"D is not proven to meet Assumption 4: {_too_small('it', D, nearest, used)}"
        + (signs if outcomes.dependence == "negative" else "")
    )


def _dominates_on_actions(instance: Instance, D: np.ndarray) -> bool:
    """For Gaussian outcomes, Assumption 4 says that diag(D) − C ⪰ 0 on each action."""
    excess = np.diag(D) - instance.outcomes.gamma
    actions = instance.space.listed(_MOST_ACTIONS) or [tuple(range(instance.n))]
    return all(is_positive_semidefinite(excess[np.ix_(a, a)], D[list(a)]) for a in actions)


def _assumption_6(instance: Instance, policy: Any, used: np.ndarray) -> Iterator[str]:
    outcomes, gamma = instance.outcomes, policy.gamma_on(instance)
    factorises = outcomes.dependence in ("independent", "negative")
    least = outcomes.least_kappa_squared if factorises else outcomes.gamma
    if not _covers(diagonal(gamma), diagonal(least), used):
        yield (
            "Γ is not proven to meet Assumption 6 for both λ ≥ 0 and λ ≤ 0, as the proof needs: "
            + _too_small("its diagonal", diagonal(gamma), diagonal(least), used)
        )
    elif max(gamma.ndim, least.ndim) == 2:
        excess = full(gamma) - full(least)
        if (excess + 1e-12 * np.abs(full(least))).min() < 0 and not is_positive_semidefinite(
            excess, diagonal(gamma)
        ):
            yield "Γ is not proven to meet Assumption 6: it does not dominate the outcomes' own."
    if not _covers(policy.D, needed := positive_part(instance, gamma).values, used):
        yield f"D is under Theorem 3's own: {_too_small('it', policy.D, needed, used)}"
