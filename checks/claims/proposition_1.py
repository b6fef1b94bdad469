"""Two ways to meet Assumption 4."""

from typing import Any

import mpmath as mp
import numpy as np
from hypothesis import strategies as st

from tsverify.checks.engine.encoding import to_mpf
from tsverify.checks.engine.statement import Case, claim
from tsverify.checks.mathematics.strategies import Actions, action_spaces, grid, vectors


@st.composite
def _cases(draw: st.DrawFn) -> Case:
    n = draw(st.integers(1, 5))
    actions = draw(action_spaces(n))
    law = draw(st.sampled_from(["signs", "gaussian"]))
    entries = st.sampled_from([1, -1]) if law == "signs" else st.integers(-3, 3)
    return {
        "actions": actions,
        "action": draw(st.sampled_from(actions)),
        "law": law,
        "kappas": draw(vectors(st.integers(1, 3), n)),
        "rows": draw(st.lists(vectors(entries, n), min_size=1, max_size=3)),
        "lambdas": draw(vectors(grid(-6, 6, 20), n)),
    }


@claim(
    "proposition-1",
    _cases(),
    title="Sub-Gaussian outcomes meet Assumption 4",
    statement=r"\ln E\,e^{\lambda^\top(X-\mu)}\le\frac12\sum_{i\in A}D_i\lambda_i^2,\quad "
    r"D_i=\kappa_i^2m\ \text{ or }\ D_i=\max_{A\ni i}\sum_{j\in A}|C_{ij}|",
    hypotheses="λ is zero outside an action A. Each Xᵢ is κᵢ²-sub-Gaussian, with any dependence, "
    "or X is C-sub-Gaussian.",
    method="Spaces of up to 5 arms. Xᵢ = ±κᵢ with dependent signs; and Gaussian X, which is the "
    "extreme case for its C, with singular C included.",
)
def printed(
    actions: Actions,
    action: list[int],
    law: str,
    kappas: list[int],
    rows: list[list[int]],
    lambdas: list[Any],
    *,
    absolute: bool = True,
    size_offset: int = 0,
) -> Any:
    """X is ±(a random row), or Σ ηₖ rowₖ, with arm i scaled by κᵢ."""
    if action not in actions or (law == "signs" and np.any(np.abs(rows) != 1)):
        return None
    scaled = np.array(rows) * kappas
    projections = [sum(int(row[i]) * lambdas[i] for i in action) for row in scaled]
    if law == "signs":
        m = max(map(len, actions)) + size_offset
        D = {i: kappas[i] ** 2 * m for i in action}
        # cosh x − 1 = 2 sinh²(x/2), which keeps its digits near 0.
        excess = mp.fsum(2 * mp.sinh(to_mpf(x) / 2) ** 2 for x in projections) / len(rows)
        log_mgf = mp.log1p(excess)
    else:
        C = np.abs(scaled.T @ scaled) if absolute else scaled.T @ scaled
        D = {i: max(int(C[i, other].sum()) for other in actions if i in other) for i in action}
        log_mgf = sum(x**2 for x in projections) / 2
    return log_mgf, sum(D[i] * lambdas[i] ** 2 for i in action) / 2
