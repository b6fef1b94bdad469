"""Dᵢ for outcomes in a cube or a ball: the values, and the way the text gets them."""

from fractions import Fraction
from itertools import product
from typing import Any

import mpmath as mp
import numpy as np
from hypothesis import strategies as st

from tsverify.checks.engine.encoding import to_mpf
from tsverify.checks.engine.statement import Case, claim
from tsverify.checks.mathematics.strategies import grid, vectors


@st.composite
def _laws(draw: st.DrawFn) -> Case:
    m = draw(st.integers(1, 4))
    point = vectors(st.integers(-2, 2), m)
    return {
        "body": draw(st.sampled_from(["cube", "ball"])),
        "points": draw(st.lists(point, min_size=2, max_size=4)),
        "lambdas": draw(vectors(grid(-10, 10, 10), m)),
    }


@claim(
    "john-ellipsoid",
    _laws(),
    examples=[
        {"body": body, "points": [[1] * m, [-1] * m], "lambdas": [Fraction(1, 100)] * m}
        for body in ("cube", "ball")
        for m in (1, 4)
    ],
    budget=200,
    title="Dᵢ for outcomes in a cube or a ball",
    statement=r"\ln E\,e^{\lambda^\top(X-\mu)}\le\frac{D}{2}\|\lambda\|_2^2,\quad "
    r"D=m\text{ if }\|X\|_\infty\le 1,\quad D=1\text{ if }\|X\|_2\le 1",
    hypotheses="λ is zero outside an action of m arms. By a linear map, the ball stands for any "
    "ellipsoid that encloses the outcomes.",
    method="Uniform laws on up to four points of the body's boundary or its centre, in mpmath.",
)
def printed(
    body: str, points: list[list[int]], lambdas: list[Fraction], *, factor: float = 1
) -> Any:
    if not any(lambdas):
        return None
    weights = [to_mpf(x) for x in lambdas]
    order = mp.inf if body == "cube" else 2
    values = [mp.fdot(weights, point) / (mp.norm(point, order) or 1) for point in points]
    mean = mp.fsum(values) / len(values)
    log_mgf = mp.log(mp.fsum(mp.exp(x - mean) for x in values) / len(values))
    D = len(lambdas) if body == "cube" else 1
    return log_mgf, factor * D * mp.fdot(weights, weights) / 2


@claim(
    "john-ellipsoid-cube",
    {"n": st.integers(1, 8), "m": st.integers(1, 8)},
    budget=64,
    examples=[{"n": 2, "m": 1}],
    title="The cube's ellipsoid gives Dᵢ = m",
    statement=r"\max_i\max_{A\ni i}\sum_{j\in A}|C_{ij}|\le m",
    hypotheses="One matrix C is sub-Gaussian for every law on the cube [−1, 1]ⁿ.",
    method="A lower bound on the largest Cᵢᵢ of any such matrix. For X = ±v, at a vertex v, "
    "vᵀCv is at least the variance of vᵀX; and the mean of vᵀCv over vertices is the trace of C.",
    recorded="refuted",
    severity="step",
    repair="Use the cube of each action's own arms. The value m is right.",
    note="This reads the text as meaning one matrix for all arms, which gives some Dᵢ ≥ n. The "
    "value m is right, but comes from the cube of one action's arms, or from Proposition 1.",
)
def through_one_matrix(n: int, m: int) -> Any:
    if not 1 <= m <= n:
        return None
    vertices = np.array(list(product((1, -1), repeat=n)))
    variances = (vertices * vertices).sum(axis=1) ** 2
    return Fraction(int(variances.sum()), len(vertices) * n), m
