"""The last sum in Theorem 2's proof, over Z, q, Z′ and the counters."""

from collections.abc import Iterator
from typing import Any

import mpmath as mp
from hypothesis import strategies as st

from tsverify.checks.engine.statement import Case, Options, claim

_SUM = r"\sum_{q\ge 1}\left[\left(2+\kappa\sum_{k\ge q}h(k)\right)^{m^*}-2^{m^*}\right]"
_BINOMIAL_TERMS = 40  # all of them for m* ≤ 40; beyond, dropping some only lowers the left side


def _total(x: Any, beta: Any, m_star: int) -> Any:
    """The terms up to q = 12x one by one, and the geometric rest by the binomial theorem."""
    kappa = 2 * beta * mp.sqrt(mp.pi / (2 * mp.e * (beta - 1)))
    rate, switch = 1 / (12 * x), int(mp.ceil(12 * x))
    tail = 6 * kappa * mp.exp(-rate * switch) / -mp.expm1(-rate)
    head = mp.fsum(
        (1 + (tail + kappa * (1 + 36 * x) * steps) / 2) ** m_star - 1 for steps in range(1, switch)
    )
    rest, term = mp.mpf(0), mp.mpf(1)
    for j in range(1, min(m_star, _BINOMIAL_TERMS) + 1):
        term *= (m_star - j + 1) * tail / (2 * j)
        rest += term / -mp.expm1(-rate * j)
    return mp.ldexp(head + rest, m_star)


def _against_the_constants(options: Options) -> Iterator[Case]:
    """With x so small that the right side does not grow with m*, the left side passes it."""
    C, C_prime = options.constants
    x = min(0.05, 0.5 / C_prime**0.5)
    for doublings in range(1100):
        yield {"x": x, "beta": 2.0, "m_star": 2**doublings, "C": C, "C_prime": C_prime}


@claim(
    "gaussian-step-4-sum",
    examples=_against_the_constants,
    title="The sum that ends Step 4 for Gaussian samples",
    statement=_SUM + r"\le Cx\left(\frac{C'\beta x^2}{\sqrt{\beta-1}}\right)^{m^*}",
    hypotheses="x = β max Dᵢ/ε², κ = 2β√(π/(2e(β − 1))), and h(k) is 1 + 36x below k = 12x and "
    "6 exp(−k/(12x)) from there on. C and C′ are the user's.",
    method="The sum in closed form in mpmath, with equal Dᵢ, a small x and m* doubling.",
    recorded="refuted",
    note="For small x the right side falls with m*, while the sum over Z grows as 2^m*. For one "
    "fixed m*, some constants do work.",
)
def printed(x: float, beta: float, m_star: int, C: float, C_prime: float, *, floor: int = 0) -> Any:
    if x <= 0 or beta <= 1 or m_star < 1:
        return None
    scale, inflation = mp.mpf(max(x, floor)), mp.mpf(beta)
    base = C_prime * inflation * scale**2 / mp.sqrt(inflation - 1)
    return _total(mp.mpf(x), inflation, m_star), C * scale * base**m_star


repaired = printed.repaired(
    {"floor": 1, "C": 25, "C_prime": 720},
    strategy={
        "x": st.floats(1e-4, 1) | st.floats(1, 12),
        "beta": st.floats(1.001, 50),
        "m_star": st.integers(1, _BINOMIAL_TERMS),
    },
    examples=[{"x": x, "beta": 2.0, "m_star": 1} for x in (1.0, 1.01, 300.0)],
    budget=150,
    statement=_SUM + r"\le 25y\left(\frac{720\beta y^2}{\sqrt{\beta-1}}\right)^{m^*},\ y=\max(1,x)",
    hypotheses="As printed, with C = 25 and C′ = 720.",
    method="The sum in closed form in mpmath, with equal Dᵢ, for x from 10⁻⁴ to 300, m* up to 40.",
)
