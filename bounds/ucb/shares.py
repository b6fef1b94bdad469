"""Shares of the gaps: numbers wᵢ > 0 with Σ wᵢ ≤ Δ_A over the charged arms of each suboptimal A.

Arm i then costs a multiple of Cᵢ/wᵢ. Any shares that meet the condition give a valid bound, so a
search only proposes them, and a last step scales them to fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tsverify.bounds.problem import Problem
from tsverify.bounds.structure import Floats
from tsverify.model.actions.space import Action
from tsverify.model.rewards.reward import SummedReward

_MOST_ACTIONS = 5_000
_STEPS = 100
_HALVINGS = 12
_SAFETY = 1 - 1e-12


@dataclass(frozen=True)
class Shares:
    arms: np.ndarray  # those that are charged, and are in some suboptimal action
    values: Floats
    most: int  # no action holds more charged arms


def gaps_of_actions(problem: Problem, actions: list[Action]) -> Floats:
    reward = problem.instance.reward
    assert isinstance(reward, SummedReward)
    weights = reward.weights(problem.instance.means)
    best = weights.values[list(problem.gaps.optimal_action)].sum()
    shortfalls = [best - weights.values[list(arms)].sum() for arms in actions]
    return np.array([reward.gap(weights, best, s) if s > weights.tie else 0.0 for s in shortfalls])


def shares_of(problem: Problem, costs: Floats) -> Shares:
    """Under a linear reward the arms of A* are not charged, since they cancel."""
    instance, gaps = problem.instance, problem.gaps
    free = set(gaps.optimal_action if instance.reward.linear else ())
    arms = np.array([i for i, gap in enumerate(gaps.arm_gaps) if gap and i not in free], int)
    most = max(1, min(gaps.m, len(arms)))
    own_gaps = np.array([gaps.arm_gaps[i] for i in arms], float)
    options = [own_gaps / most]
    if not len(arms):
        return Shares(arms, own_gaps, most)
    weights = costs[arms] / max(costs[arms].max(), 1e-300) + 1e-12
    if actions := instance.space.listed(_MOST_ACTIONS):
        options.append(_by_listing(problem, actions, arms, weights))
    elif instance.reward.linear:
        scaled = _by_oracle(problem, arms, own_gaps, most)
        options += [mix * scaled + (1 - mix) * options[0] for mix in (0.5, 0.9, 1 - 1e-6)]
    return Shares(arms, _SAFETY * min(options, key=lambda w: (weights / w).sum()), most)


def _by_listing(problem: Problem, actions: list[Action], arms: np.ndarray, costs: Floats) -> Floats:
    """Minimise Σ Cᵢ/wᵢ. With a price on each action, wᵢ = √(Cᵢ/the prices of its actions)."""
    starts = np.cumsum([0, *map(len, actions)])
    entries = np.ones(starts[-1]), np.concatenate(actions).astype(int), starts
    gaps = gaps_of_actions(problem, actions) / problem.gaps.delta_max
    holds = sparse.csr_array(entries, (len(actions), problem.instance.n))[gaps > 0][:, arms]
    held_by, gaps = holds.T.tocsr(), gaps[gaps > 0]
    prices = gaps**-2.0
    for _ in range(_STEPS):
        shares = np.sqrt(costs / (held_by @ prices + 1e-300))
        load = (holds @ shares) / gaps
        prices *= np.clip(load, 1e-3, 1e3) ** 2
    heaviest = (held_by * load).max(axis=1).toarray().ravel()
    return problem.gaps.delta_max * shares / np.maximum(heaviest, 1e-100)


def _by_oracle(problem: Problem, arms: np.ndarray, own_gaps: Floats, most: int) -> Floats:
    """The largest multiple of the arms' gaps that, added to their means, leaves A* the best."""
    instance = problem.instance
    best_action, low, high = instance.space.solver(), 0.0, 1.0
    room = np.inf if instance.space.signed else -instance.means[arms]  # the oracle stays exact

    def fits(scale: float) -> bool:
        lifted = instance.means.copy()
        lifted[arms] += np.minimum(scale * own_gaps, room)
        return not np.isin(best_action(lifted), arms).any()

    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    rounding = 8 * np.finfo(float).eps * most * (np.abs(instance.means).sum() + own_gaps.sum())
    return np.minimum(low * own_gaps, room) / (1 + rounding / (problem.gaps.delta_min or 0.0))
