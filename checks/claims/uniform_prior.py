"""The chance that an unplayed arm's uniform sample lands within ε of its mean."""

from fractions import Fraction
from typing import Any

from tsverify.checks.engine.statement import claim
from tsverify.checks.mathematics.strategies import grid, scales


@claim(
    "uniform-prior",
    {"width": scales(1), "position": grid(0, 10, 10), "epsilon": grid(1, 9, 10)},
    budget=150,
    examples=[{"width": Fraction(1), "position": Fraction(0), "epsilon": Fraction(1, 10)}],
    title="An unplayed arm is sampled near its mean",
    statement=r"\frac{2\varepsilon}{b-a}\le P(|\theta_i-\mu_i|\le\varepsilon)",
    hypotheses="θᵢ is uniform on [a, b], which holds μᵢ, and ε ≤ (b − a)/2. The paper states "
    "equality; the proof needs this direction.",
    method="Exact lengths of intervals, with μᵢ anywhere in [a, b], the ends included.",
    recorded="refuted",
    severity="step",
    theorems=(2, 3),
    repair="Halve the chance near an end of the range.",
    note="Within ε of an end, part of the interval is outside [a, b].",
)
def printed(width: Fraction, position: Fraction, epsilon: Fraction, *, factor: Any = 2) -> Any:
    if not (0 <= position <= 1 and 0 < 2 * epsilon <= width):
        return None
    mean = position * width
    return factor * epsilon / width, (
        min(mean + epsilon, width) - max(mean - epsilon, Fraction(0))
    ) / width


repaired = printed.repaired(
    {"factor": 1},
    statement=r"\frac{\varepsilon}{b-a}\le P(|\theta_i-\mu_i|\le\varepsilon)",
    hypotheses="θᵢ is uniform on [a, b], which holds μᵢ, and ε ≤ (b − a)/2.",
)
