"""What rounding can hide: actions that are taken as optimal, though their gap may be positive."""

import numpy as np

from tsverify.bounds.problem import Problem
from tsverify.bounds.structure import profile
from tsverify.model.actions.m_sets import MSets
from tsverify.model.rewards.linear import Linear
from tsverify.model.rewards.reward import Weights

_NEGLIGIBLE = 1e-3  # regret that is cheaper to add than to rule out


def weights_of(problem: Problem) -> Weights:
    """The means as the product compares them: whole numbers if they were typed as decimals."""
    return Linear().weights(problem.instance.means)


def in_best(problem: Problem) -> np.ndarray:
    return np.isin(np.arange(problem.instance.n), problem.gaps.optimal_action)


class Ties:
    """For a space with no list of its actions."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._weights = problem, weights_of(problem)
        self.rounding = 0.0 if self._weights.exact else self._weights.tie / 2  # of any one gap
        self._only_best: bool | None = None

    def only_best(self) -> bool:
        """Whether A* is proven to be the only optimal action: it wins even with a handicap."""
        if self._only_best is None:
            space, gaps, weights = self._problem.instance.space, self._problem.gaps, self._weights
            step = (gaps.delta_min or 0.0) * weights.per_unit / (4 * gaps.m)
            # No path holds another, so a space of paths needs no help for the other arms.
            values = weights.values + np.where(in_best(self._problem), -step, step * space.signed)
            tie = Weights.rounded(values).tie
            self._only_best = (
                step > 4 * gaps.m * tie
                and profile(space, values, tie).optimal_action == gaps.optimal_action
            )
        return self._only_best

    def hidden_gap(self, horizon: float) -> float:
        """No action that is taken as optimal has a greater gap."""
        space, values = self._problem.instance.space, self._weights.values
        most = 3 * self.rounding * self._problem.gaps.m  # each arm may hide a tie of its own
        if most and isinstance(space, MSets):
            near_cut = values[np.abs(values - np.sort(values)[-space.m]) <= 3 * self.rounding]
            return space.m * float(np.ptp(near_cut))
        return most if not most or horizon * most < _NEGLIGIBLE or not self.only_best() else 0.0

    def deficit(self, horizon: float) -> float:
        """A*'s own gap is no greater. The best m-set is found by sorting, which does not round."""
        return 0.0 if isinstance(self._problem.instance.space, MSets) else self.hidden_gap(horizon)
