"""A conjecture of one's own. Run this file, or `tsverify check --claims examples/conjecture.py`."""

from hypothesis import strategies as st
from mpmath import fsum, sqrt

from tsverify.checks import check, claim


@claim("root-sum", {"counts": st.lists(st.integers(1, 100), min_size=1, max_size=8)})
def root_sum(counts: list[int]) -> tuple[float, float]:
    """Is Σ 1/√Nᵢ ≤ √(2 Σ 1/Nᵢ)? Return the two sides, or None where a hypothesis fails."""
    return fsum(1 / sqrt(n) for n in counts), sqrt(2 * fsum(sqrt(n) ** -2 for n in counts))


if __name__ == "__main__":
    print(check(root_sum))
