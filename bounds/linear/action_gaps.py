"""Levels for a space whose actions are listed: each action's own gap sets its room."""

import copy
import itertools
import math
from typing import Self

import numpy as np
from scipy.special import logsumexp

from tsverify.bounds.linear.levels import UP, GapTable, Levels, Room, Shares, left_over
from tsverify.bounds.problem import Problem
from tsverify.bounds.structure import Floats, listing
from tsverify.bounds.ties import in_best, weights_of
from tsverify.model.actions.space import Action

_MOST_ARMS = 1_000
_MOST_ENTRIES = 200_000
_SEARCHED_ENTRIES = 1_500
_JUMP = 3  # a gap this many times under the next may be worth ignoring
_MOST_JUMPS = 2


def short_list(problem: Problem) -> list[Action] | None:
    if problem.used.sum() > _MOST_ARMS:
        return None
    actions = problem.instance.space.listed(listing.MOST_ACTIONS)
    return actions if actions and sum(map(len, actions)) <= _MOST_ENTRIES else None


def exact_gaps(problem: Problem, actions: list[Action]) -> Floats:
    """Each gap is rounded once, so that a gap of 0 is a true tie."""
    weights = weights_of(problem)
    values = weights.values.tolist()

    def behind(leader: Action) -> Floats:
        lead = [values[i] for i in leader]
        return np.array([math.fsum(lead + [-values[i] for i in action]) for action in actions])

    gaps = behind(problem.gaps.optimal_action)
    while gaps.min() < 0:
        gaps = behind(actions[gaps.argmin()])
    return gaps / weights.per_unit


class ActionGaps(GapTable):
    name = "of every action"

    def __init__(self, problem: Problem, actions: list[Action]) -> None:
        actions = [*actions, problem.gaps.optimal_action]
        best, self._gaps = in_best(problem), exact_gaps(problem, actions)
        rows = np.repeat(np.arange(len(actions)), list(map(len, actions)))
        arms = np.fromiter(itertools.chain(*actions), np.intp)
        self._deficit = float(self._gaps[-1])  # A*'s own gap, if rounding chose it
        self.arms = np.unique(np.append(arms[self._gaps[rows] > 0], np.flatnonzero(best)))
        self.in_best, self.copies = best[self.arms], np.ones(len(self.arms))
        kept = np.flatnonzero(np.isin(arms, self.arms))
        kept = kept[np.argsort(arms[kept], kind="stable")]
        self._rows, self._columns = rows[kept], np.searchsorted(self.arms, arms[kept])
        self._missing = best.sum() - self._sums(self.in_best)
        self._outside = self._sums(~self.in_best)
        self.pooled_arms = int(self._outside.max())
        self._delta_max = problem.gaps.delta_max
        self._ignore(0.0)

    def _ignore(self, gap: float) -> None:
        self.ignored_gap, self._shared = gap, self._gaps > gap
        self.least_gap = float(self._gaps[self._shared].min())
        self._present, self._starts = np.unique(self._columns, return_index=True)

    def _sums(self, values: np.ndarray) -> Floats:
        return np.bincount(self._rows, values[self._columns], len(self._gaps)).astype(float)

    def _least(self, room: Floats, use: Floats) -> Floats:
        """For each arm, the least room/use over the actions that hold it and get a share."""
        ratios = np.divide(room, use, np.full_like(room, np.inf), where=self._shared & (use > 0))
        least = np.full(len(self.arms), np.inf)
        least[self._present] = np.minimum.reduceat(ratios[self._rows], self._starts)
        return least

    def views(self) -> list[tuple[GapTable, GapTable]]:
        gaps = np.unique(self._gaps[self._gaps > 0])
        jumps = gaps[1:] / gaps[:-1]
        largest = [k for k in np.argsort(-jumps)[:_MOST_JUMPS] if jumps[k] > _JUMP]
        tables = [copy.copy(self) for _ in largest]
        for table, k in zip(tables, largest, strict=True):
            table._ignore(float(gaps[k]))
        return [(table._tightest(), table) for table in (self, *tables)]

    def _tightest(self) -> Self:
        """Of the actions that hold an arm and are alike in size, the best has the least room."""
        if len(self._rows) <= _SEARCHED_ENTRIES:
            return self
        entries = np.flatnonzero(self._shared[self._rows])
        entries = entries[np.argsort(self._gaps[self._rows[entries]], kind="stable")]
        rows, n = self._rows[entries], len(self.arms) + 1
        kinds = (self._columns[entries] * n + self._missing[rows]) * n + self._outside[rows]
        kept = np.unique(rows[np.unique(kinds, return_index=True)[1]])
        small, held = copy.copy(self), np.isin(self._rows, kept)
        small._rows, small._columns = (
            np.searchsorted(kept, self._rows[held]),
            self._columns[held],
        )
        small._gaps, small._missing = self._gaps[kept], self._missing[kept]
        small._ignore(self.ignored_gap)
        return small

    def share(self, room: Room, weights: Floats, shape: float, pooling: bool) -> Shares:
        """A*'s arms take theirs first, with their weights times `shape`."""
        ample = 1e3 * self._delta_max  # for an arm that no action constrains
        rest = room.slope * self._gaps + room.intercept - room.toll * self._missing
        wishes, others = np.where(self.in_best, shape * weights, weights), weights * ~self.in_best
        scale = self._least(rest, self._sums(wishes))
        if room.even:
            scale[scale < np.inf] = scale[self.in_best].min(initial=np.inf)
        first = self.in_best * np.minimum(wishes * scale, ample)
        rest = rest - self._sums(first)

        def shared(weights: Floats, use: Floats) -> Floats:
            return np.where(
                self.in_best, first, np.minimum(weights * self._least(rest, use), ample)
            )

        by_sum = shared(weights, self._sums(others))
        if not pooling:
            return Shares(by_sum, by_sum, by_sum)
        by_largest = shared(np.ones_like(weights), np.sign(self._sums(others)))
        by_norm = shared(weights, np.sqrt(self._sums(others**2)))
        return Shares(by_sum, np.minimum(by_norm, by_largest), by_largest)

    def tollable(self) -> np.ndarray:
        holders = np.bincount(self._columns, ~self._shared[self._rows], len(self.arms))
        return self.in_best & (holders == np.count_nonzero(~self._shared))

    def residual(self, levels: Levels, horizon: float) -> float:
        pooled = np.sqrt(self._sums(levels.pooled**2))
        np.maximum.at(pooled, self._rows, levels.least_levels[self._columns])
        allowed = self._deficit + levels.epsilon + levels.delta * self._missing
        allowed += self._sums(levels.added) + pooled
        # Counting first keeps the toll at exactly 0 for an action that misses no tolled arm.
        misses_toll = self._sums(levels.tolls > 0) < np.count_nonzero(levels.tolls)
        tolls = misses_toll * (levels.tolls.sum() * UP - self._sums(levels.tolls))
        left = left_over(self._gaps, allowed, levels.alpha) + levels.alpha * tolls * UP
        return max(0.0, float(left.max()))

    def log_pooled_sets(self, variances: Floats, subsets: bool) -> float:
        """Half of the subsets hold each arm, so their mean √v(S) is at most √(v(A∖A*)/2)."""
        sums = self._sums(variances * ~self.in_best)
        kept = (self._gaps > 0) & (sums > 0)
        counts = subsets * math.log(2) * (self._outside[kept] - 0.5)
        return float(logsumexp(np.append(np.log(sums[kept]) / 2 + counts, -np.inf)))
