"""The two integrals that bound E[1/p] − 1 for a Gaussian sample."""

import math
from typing import Any

from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import log_ndtr, ndtr

from tsverify.checks.engine.statement import claim

_ALPHA = 2 - math.sqrt(2)
_SWITCH = math.sqrt(12)


def _density(x: float) -> float:
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def _outer(width: float) -> float:
    def integrand(x: float) -> float:
        near, far = log_ndtr(width - x), log_ndtr(-width - x)
        return math.exp(-x * x / 2 - near) / -math.expm1(far - near) / math.sqrt(2 * math.pi)

    start = _ALPHA * width
    end = start + width + 60 / width  # the integrand falls like x·exp(−width·x)
    return 2 * quad(integrand, start, end, epsabs=0, epsrel=1e-7, limit=200)[0]


def _inner(width: float) -> float:
    # 1/p − 1 = (1 − p)/p, which keeps its digits where p is near 1.
    def excess(x: float) -> float:
        miss = ndtr(x - width) + ndtr(-x - width)
        return _density(x) * miss / (1 - miss)

    end = _ALPHA * width
    return 2 * quad(excess, 0, end, epsabs=0, epsrel=1e-7)[0] - 2 * ndtr(-end)


@claim(
    "integrals-a1-a2",
    {"part": st.sampled_from(["A1", "A2"]), "width": st.floats(0.02, 25)},
    examples=[
        {"part": part, "width": width}
        for part in ("A1", "A2")
        for width in (0.02, 1.0, _SWITCH - 1e-9, _SWITCH + 1e-9)
    ],
    budget=200,
    title="The integrals A₁ and A₂ of Step 4",
    statement=r"A_1\le 4e^{-\varepsilon_i^2/12},\ A_2\le 2e^{-\varepsilon_i^2/12}\text{ if }"
    r"\varepsilon_i^2\ge 12;\quad A_1\le\frac{24}{\varepsilon_i^2},\ "
    r"A_2\le 1+\frac{12}{\varepsilon_i^2}\text{ otherwise}",
    hypotheses="εᵢ² = kε²/(βDᵢ). The case k = 1 is tested, where the printed bounds are least.",
    method="Adaptive quadrature, for εᵢ from 0.02 to 25 and on both sides of εᵢ² = 12.",
)
def printed(part: str, width: float, *, factor: float = 1) -> Any:
    width = float(width)
    if width <= 0:
        return None
    decay = math.exp(-(width**2) / 12)
    if part == "A1":
        return _outer(width), factor * (4 * decay if width >= _SWITCH else 24 / width**2)
    return _inner(width), factor * (2 * decay if width >= _SWITCH else 1 + 12 / width**2)
