"""Hypothesis strategies that several claims share. Coarse grids make ties common.

They are cached because building a strategy costs more than drawing from it.
"""

from fractions import Fraction
from functools import cache
from typing import Any

from hypothesis import strategies as st

Actions = list[list[int]]


@cache
def grid(low: int, high: int, denominator: int) -> st.SearchStrategy[Fraction]:
    """The fractions from low/denominator to high/denominator."""
    return st.integers(low, high).map(lambda numerator: Fraction(numerator, denominator))


@cache
def scales(span: int) -> st.SearchStrategy[Fraction]:
    """Positive fractions from 10^−span to 10^span, which shrink to 1."""
    return st.builds(
        lambda digit, power: digit * Fraction(10) ** power,
        st.integers(1, 9),
        st.integers(-span, span - 1),
    )


@cache
def vectors(entries: st.SearchStrategy[Any], length: int) -> st.SearchStrategy[list[Any]]:
    return st.lists(entries, min_size=length, max_size=length)


@cache
def subsets(n: int) -> st.SearchStrategy[list[int]]:
    """Non-empty sets of arms below n."""
    return st.integers(1, 2**n - 1).map(lambda bits: [i for i in range(n) if bits >> i & 1])


@cache
def action_spaces(n: int, at_least: int = 1) -> st.SearchStrategy[Actions]:
    return st.lists(subsets(n), min_size=at_least, max_size=6, unique_by=tuple)
