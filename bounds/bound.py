"""What evaluating a theorem returns: named terms and their sum."""

from dataclasses import dataclass
from typing import Literal

from mpmath import fsum, mpf

Form = Literal["printed", "repaired", "sharpened"]
FORMS: tuple[Form, ...] = ("printed", "repaired", "sharpened")

Constants = tuple[float, float]  # the paper's C and C′


@dataclass(frozen=True)
class Term:
    """One summand of a regret bound, and the step of the proof that it pays for."""

    name: str
    latex: str
    step: int
    value: mpf | None  # None: unknown
    numerical: bool = False  # True: it rests on numerical evidence, not on a proof


@dataclass(frozen=True)
class Bound:
    """One form of one theorem at one horizon. The first term is the leading one."""

    form: Form
    epsilon: float
    terms: tuple[Term, ...]

    @property
    def leading(self) -> mpf:
        return self.terms[0].value

    @property
    def rest(self) -> mpf:
        """The known terms that do not grow with the horizon."""
        return known_sum(self.terms[1:])

    @property
    def total(self) -> mpf:
        """The sum of the known terms: a bound on regret only where `complete`."""
        return known_sum(self.terms)

    @property
    def complete(self) -> bool:
        return all(term.value is not None for term in self.terms)


def known_sum(terms: tuple[Term, ...]) -> mpf:
    return fsum(term.value for term in terms if term.value is not None)
