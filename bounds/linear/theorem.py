"""What each of the three theorems offers, and the rounding and range checks that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from mpmath import exp, mpf

from tsverify.bounds.bound import Bound, NoBound, Term
from tsverify.bounds.problem import Problem

# Each term is raised by this share. The formulas are arranged to round by less than 1e-8.
SAFETY = 1e-6
RESIDUAL = "residual"  # the name of the one term that is proportional to T
_MOST_PRINTED = 256


class LinearTheorem(ABC):
    name: ClassVar[str]
    about: ClassVar[tuple[str, ...]]  # the kinds of policy

    @classmethod
    @abstractmethod
    def objections(cls, problem: Problem, policy: Any) -> Iterator[str]:
        """Each hypothesis that fails, or is not proven to hold, as a sentence."""

    @classmethod
    def outclassed(cls, problem: Problem) -> bool:
        """Whether another theorem needs no more hypotheses here, and is far tighter."""
        return False

    @abstractmethod
    def __init__(self, problem: Problem, policy: Any) -> None: ...

    @abstractmethod
    def propose(self, horizon: int, near: Any = None, effort: float = 1.0) -> Any:
        """Parameters for this horizon. Nothing rests on them until `evaluate` has checked them.

        `near` is a proposal for another horizon. With it, an `effort` of 0 means no search.
        """

    @abstractmethod
    def evaluate(self, parameters: Any, horizon: int) -> Bound:
        """The bound, rounded up. Raises `NoBound` if a parameter is out of its range."""


def exact_linear_oracle(problem: Problem, scores_can_be_positive: bool) -> Iterator[str]:
    if not problem.instance.reward.linear:
        yield "The proof needs a linear reward, and this one is not."
    elif scores_can_be_positive and not problem.instance.space.signed:
        yield (
            "The proof needs an oracle that maximises the sum of the samples. On a graph with "
            "cycles the oracle cuts positive samples to 0."
        )


def require(condition: Any, what: str) -> None:
    """Write `condition` so that a NaN fails it."""
    if not np.all(condition):
        raise NoBound(f"The proposed parameters give no bound: {what}.")


def log(value: Any) -> float:
    require(value >= 0, "a term is negative or undefined")
    return math.log(value) if value else -math.inf


def log_sum(*logs: float) -> float:
    top = max(logs)
    return top + math.log(sum(math.exp(each - top) for each in logs)) if top > -math.inf else top


def term(name: str, latex: str, log_value: float) -> Term:
    require(log_value < math.inf, f'the term "{name}" is not finite')
    return Term(name, latex, None, exp(mpf(float(log_value)) + SAFETY))


def as_float(log_value: float) -> float:
    """Infinity where a double cannot hold the value."""
    return math.exp(log_value) if log_value < 700 else math.inf


def printed(values: np.ndarray) -> list[Any] | None:
    """A parameter with one value for each arm, as JSON. None if it is too long to be read."""
    return values.tolist() if len(values) <= _MOST_PRINTED else None
