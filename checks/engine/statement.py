"""A statement in a form that can fail: a function from a case to the two sides of an inequality."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

Case = dict[str, Any]
Form = Literal["printed", "repaired"]
Outcome = Literal["holds", "refuted", "inconclusive", "not-applicable"]
# What a refutation costs: the result itself; a step or a constant, while the results stand; or
# only a boundary convention, such as what a round with N = 0 counts for.
Severity = Literal["result", "step", "convention"]


@dataclass(frozen=True)
class Sides:
    """What one case gives. The statement is left ≤ right, or left < right if `strict`."""

    left: Any
    right: Any
    strict: bool = False
    left_at_least: float | None = None  # where left is measured: its lower confidence limit
    details: Mapping[str, Any] = field(default_factory=dict)  # JSON, kept beside the case


@dataclass(frozen=True)
class Options:
    """What the user chose for one run of the checks."""

    effort: float = 1.0
    seed: int = 0
    constants: tuple[float, float] = (1000.0, 1000.0)  # the paper's unknown C and C′

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.effort))


@dataclass(frozen=True)
class Claim:
    """One form of one statement. Make it with the `claim` decorator.

    `sides` takes a case as keyword arguments. It returns `(left, right)` or `Sides`, or None if
    the case does not meet the hypotheses. A case holds numbers, Fractions, strings, lists and
    dicts. To confirm a violation, `sides` is called again with every float made an mpmath number.
    """

    id: str
    sides: Callable[..., Any]
    # A dict of hypothesis strategies, or one strategy of dicts: searched, steered and shrunk.
    strategy: Any = None
    # Cases that are always tried: grids, boundaries, simulations.
    examples: Iterable[Case] | Callable[[Options], Iterable[Case]] = ()
    budget: int = 300  # cases drawn from `strategy` at effort 1
    form: Form = "printed"
    title: str = ""
    statement: str = ""  # LaTeX
    hypotheses: str = ""
    method: str = ""
    recorded: Outcome = "holds"  # compared with the verdict afterwards; never an input to it
    note: str = ""
    severity: Severity | None = None  # of the refutation on record

    @property
    def parameters(self) -> set[str]:
        """The keywords of `sides` that belong to the statement, and not to a case."""
        arguments = inspect.signature(self.sides).parameters.values()
        return {
            item.name
            for item in arguments
            if item.kind is item.KEYWORD_ONLY and item.default is not item.empty
        }

    def varied(self, **parameters: Any) -> "Claim":
        """The same search on another statement: `sides` with some keyword defaults replaced."""
        return replace(self, sides=partial(self.sides, **parameters))

    def repaired(self, parameters: Mapping[str, Any] | None = None, **fields: Any) -> "Claim":
        """The repaired form: `varied(**parameters)`, with the given fields replaced."""
        defaults: dict[str, Any] = {
            "form": "repaired",
            "recorded": "holds",
            "note": "",
            "severity": None,
        }
        return replace(self.varied(**(parameters or {})), **(defaults | fields))


def claim(id: str, strategy: Any = None, **fields: Any) -> Callable[[Callable[..., Any]], Claim]:
    """Turn a function that returns `(left, right)` into the claim that left ≤ right.

    `fields` are those of `Claim`.
    """
    fields.setdefault("title", id)
    return lambda sides: Claim(id, sides, strategy, **fields)
