"""The lower bound on the Gaussian tail that turns a Chernoff bound into a Gaussian probability."""

from typing import Any

import mpmath as mp
from hypothesis import strategies as st

from tsverify.checks.engine.statement import claim


@claim(
    "gaussian-tail",
    {"x": st.floats(0, 40), "beta": st.floats(1, 1000, exclude_min=True) | st.floats(1.001, 3)},
    # The two sides come closest near x² = 1/(β − 1).
    examples=[{"x": x, "beta": 1 + 1 / x**2} for x in (0.1, 0.5, 1.0, 3.0, 10.0, 100.0)],
    title="Lower bound on the Gaussian tail",
    statement=r"\sqrt{\frac{2e}{\pi}}\frac{\sqrt{\beta-1}}{\beta}e^{-\beta x^2/2}"
    r"\le P(|\eta|\ge x)",
    hypotheses="η is standard normal, β > 1 and x ≥ 0.",
    method="Both sides in mpmath, over x up to 100 and β up to 1,000.",
)
def printed(x: float, beta: float, *, factor: float = 1) -> Any:
    if beta <= 1 or x < 0:
        return None
    bound = mp.sqrt(2 * mp.e / mp.pi * (beta - 1)) / beta * mp.exp(-beta * x**2 / 2)
    return factor * bound, mp.erfc(x / mp.sqrt(2))
