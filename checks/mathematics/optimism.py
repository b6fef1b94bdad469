"""One round of a linear problem in exact arithmetic, for the lemmas about the oracle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from typing import Any

from hypothesis import strategies as st

from tsverify.checks.engine.statement import Case
from tsverify.checks.mathematics.strategies import Actions, action_spaces, grid, vectors

METHOD = (
    "Spaces of up to 6 arms, with means and samples on coarse grids so that ties are common. "
    "The oracle gives a tie to the first action listed. The event 𝔖_t(Z), which speaks of every θ′ "
    "in a box, is decided exactly at the box's worst point."
)


def value(action: Sequence[int], scores: Sequence[Any]) -> Any:
    return sum(scores[arm] for arm in action)


def best_actions(actions: Actions, scores: Sequence[Any]) -> Actions:
    values = [value(action, scores) for action in actions]
    top = max(values)
    return [action for action, worth in zip(actions, values, strict=True) if worth == top]


@dataclass(frozen=True)
class Round:
    actions: Actions
    means: list[Fraction]
    theta: list[Fraction]
    epsilon: Fraction
    optimal: list[int]  # A*

    @cached_property
    def m_star(self) -> int:
        return min(map(len, best_actions(self.actions, self.means)))

    @cached_property
    def played(self) -> list[int]:
        return best_actions(self.actions, self.theta)[0]

    def gap(self, action: Sequence[int]) -> Any:
        return value(self.optimal, self.means) - value(action, self.means)

    def admissible(self, least_size: bool) -> bool:
        """A* is optimal, the round is not, and ε is in the theorems' range."""
        gaps = [self.gap(action) for action in self.actions]
        return (
            self.optimal in self.actions
            and min(gaps) == 0
            and self.gap(self.played) > 0
            and 0 < (self.m_star**2 + 1) * self.epsilon < min(filter(None, gaps)) / 2
            and (len(self.optimal) == self.m_star or not least_size)
        )

    def subsets(self) -> Iterator[set[int]]:
        for size in range(1, len(self.optimal) + 1):
            yield from map(set, combinations(self.optimal, size))

    def with_means_on(self, arms: set[int], lowered_by: Any = 0) -> list[Fraction]:
        return [
            self.means[arm] - lowered_by if arm in arms else sample
            for arm, sample in enumerate(self.theta)
        ]


_EPSILONS = st.sampled_from([Fraction(1, denominator) for denominator in (200, 100, 50, 25)])
_STEPS = st.integers(0, 12)


@st.composite
def rounds(draw: st.DrawFn) -> Case:
    """Rounds in which arms of A* are undersampled, and a rival comes close to the optimal value."""
    n = draw(st.integers(3, 6))
    actions = draw(action_spaces(n, at_least=2))
    means = draw(vectors(grid(1, 5, 5), n))
    optimal = draw(st.sampled_from(best_actions(actions, means)[::-1]))
    epsilon = draw(_EPSILONS)
    # Each sample is 0, or its mean less a few ε.
    theta = [
        Fraction(0) if steps > 4 or (steps == 0 and arm in optimal) else mean - steps * epsilon / 2
        for arm, (mean, steps) in enumerate(zip(means, draw(vectors(_STEPS, n)), strict=True))
    ]
    rival = draw(st.sampled_from(actions))
    for arm in [arm for arm in rival if arm not in optimal][:1]:
        level = means if draw(st.booleans()) else theta
        rest = sum(level[i] if i in optimal else theta[i] for i in rival if i != arm)
        wanted = value(optimal, means) - draw(_STEPS) * epsilon - rest
        theta[arm] = min(max(wanted, Fraction(0)), Fraction(1))
    return {
        "actions": actions,
        "means": means,
        "theta": theta,
        "epsilon": epsilon,
        "optimal": optimal,
    }


def oversized_optimum(size: int) -> Case:
    """A* has `size` arms, another optimal action has one, and a third action is sampled just
    2ε below the optimal value."""
    epsilon = Fraction(1, 100)
    return {
        "actions": [[0], [1], list(range(2, 2 + size))],
        "means": [Fraction(1, 2), Fraction(1), *[Fraction(1, size)] * size],
        "theta": [1 - 2 * epsilon, *[Fraction(0)] * (size + 1)],
        "epsilon": epsilon,
        "optimal": list(range(2, 2 + size)),
    }


def near_miss(size: int, steps: int) -> Case:
    """A* has `size` arms, and its one rival is sampled `steps` ε below the optimal value."""
    case = oversized_optimum(size)
    case["theta"][0] = 1 - steps * case["epsilon"]
    return case | {"actions": [[0], case["optimal"]]}


BOUNDARY_ROUNDS = [oversized_optimum(size) for size in (2, 3, 4)] + [
    near_miss(size, steps) for size in (1, 2, 3) for steps in range(1, 12)
]
