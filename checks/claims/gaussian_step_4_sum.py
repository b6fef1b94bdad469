"""The last sum in Theorem 2's proof, over Z, q, Z′ and the counters.

The paper bounds each summand by κh(k) for each arm, and then bounds the sum. A witness must refute
the sum itself, and not that majorant, so the printed form is tested on a lower bound.

Take two disjoint actions with constant outcomes, of which A* has m* arms. An arm of A* that has k
plays then has the odds g(k) = 1/erf √(k/(2x)) − 1 against a sample within ε. Keep only Z = A*,
q = 1 and the single arms Z′. If the opening play counts as the first success, these summands are
g(1) each. If it does not, the next round is a success with probability at least
½(1 + g(1))^(−m*), and they are then g(2) each. The lower bound takes the smaller reading.
"""

from collections.abc import Iterator
from typing import Any

import mpmath as mp
from hypothesis import strategies as st

from tsverify.checks.engine.statement import Case, Options, claim

_SUM = r"\sum_{Z\subset A^*}\sum_{q\ge 1}\sum_{Z'\subset Z}\sum_{k\ge q}"
_BINOMIAL_TERMS = 40  # all of them for m* ≤ 40; beyond, dropping some only lowers the left side


def _majorant(x: Any, beta: Any, m_star: int) -> Any:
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


def _lower_bound(x: Any, m_star: int) -> Any:
    first, second = (mp.erfc(mp.sqrt(k / (2 * x))) for k in (1, 2))
    return m_star * second * max(1 - m_star * first, 0) / 2


def _printed_bound(x: Any, beta: Any, m_star: int, C: float, C_prime: float) -> Any:
    return C * x * (C_prime * beta * x**2 / mp.sqrt(beta - 1)) ** m_star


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
    statement=_SUM
    + r"E\prod_{i\in Z'}g_i\le Cx\left(\frac{C'\beta x^2}{\sqrt{\beta-1}}\right)^{m^*}",
    hypotheses="x = β max Dᵢ/ε², and gᵢ is the odds against a sample within ε of μᵢ when arm i has "
    "kᵢ plays. C and C′ are the user's.",
    method="A lower bound on the sum for constant outcomes, in mpmath, with a small x and m* "
    "doubling.",
    recorded="refuted",
    severity="step",
    theorems=(2, 3),
    repair="Put max(1, x) in place of x = β max Dᵢ/ε².",
    note="For small x the right side falls to 0 as m* grows, and the sum does not. Both sides are "
    "tiny there, and we know of no case in which Step 4's regret exceeds the printed term.",
)
def printed(x: float, beta: float, m_star: int, C: float, C_prime: float) -> Any:
    if x <= 0 or beta <= 1 or m_star < 1:
        return None
    scale = mp.mpf(x)
    return _lower_bound(scale, m_star), _printed_bound(scale, mp.mpf(beta), m_star, C, C_prime)


@claim(
    printed.id,
    {
        "x": st.floats(1e-4, 1) | st.floats(1, 12),
        "beta": st.floats(1.001, 50),
        "m_star": st.integers(1, _BINOMIAL_TERMS),
    },
    examples=[{"x": x, "beta": 2.0, "m_star": 1} for x in (1.0, 1.01, 300.0)],
    budget=150,
    form="repaired",
    title=printed.title,
    statement=_SUM + r"\prod_{i\in Z'}\kappa h(k_i)"
    r"\le 25y\left(\frac{720\beta y^2}{\sqrt{\beta-1}}\right)^{m^*}",
    hypotheses="y = max(1, x). The paper's bound on each factor is κh(k), where "
    "κ = 2β√(π/(2e(β − 1))), and h(k) is 1 + 36x below k = 12x and 6 exp(−k/(12x)) from there on.",
    method="The sum in closed form in mpmath, with equal Dᵢ, for x from 10⁻⁴ to 300, m* up to 40.",
)
def repaired(
    x: float, beta: float, m_star: int, *, C: float = 25, C_prime: float = 720, least_x: int = 1
) -> Any:
    if x <= 0 or beta <= 1 or m_star < 1:
        return None
    inflation = mp.mpf(beta)
    bound = _printed_bound(mp.mpf(max(x, least_x)), inflation, m_star, C, C_prime)
    return _majorant(mp.mpf(x), inflation, m_star), bound
