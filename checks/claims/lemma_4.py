"""The wait for a good sample, when the chance of one moves with the history."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from tsverify.checks.engine.statement import claim
from tsverify.checks.mathematics.strategies import grid

Tree = dict[str, Any]

_CHANCES = grid(1, 10, 10) | st.just(Fraction(1, 1000))
_TREES = st.recursive(
    st.fixed_dictionaries({"chance": _CHANCES, "next": st.just([])}),
    lambda trees: st.fixed_dictionaries(
        {"chance": _CHANCES, "next": st.lists(trees, min_size=1, max_size=3)}
    ),
    max_leaves=8,
)


def _failures(node: Tree) -> Fraction:
    chance, children = node["chance"], node["next"]
    if not children:
        return Fraction(1 - chance) / chance
    return (1 - chance) * (1 + Fraction(sum(map(_failures, children)), len(children)))


def _worst_inverse(node: Tree, so_far: Fraction) -> Fraction:
    """E sup 1/p, up to the first success."""
    chance, children = node["chance"], node["next"]
    worst = max(so_far, 1 / Fraction(chance))
    later = [_worst_inverse(child, worst) for child in children] or [worst]
    return chance * worst + (1 - chance) * Fraction(sum(later), len(later))


@claim(
    "lemma-4",
    {"histories": _TREES},
    budget=200,
    examples=[
        {
            "histories": {
                "chance": Fraction(9, 10),
                "next": [{"chance": Fraction(1, 100), "next": []}],
            }
        }
    ],
    title="The wait for a sample near the optimal action's means",
    statement=r"E\sum_{t=\tau_q+1}^{\tau_{q+1}}1\{\mathfrak{S}_t(Z),\mathfrak{T}_t(Z)\}\le "
    r"E\sup_{\tau>\tau_q}\prod_{i\in Z}"
    r"\frac{1}{P(|\theta_{i,\tau}-\mu_i|\le\varepsilon\mid H_\tau)}-1",
    hypotheses="𝔖_t(Z) and 𝔗_t(Z) are independent given the history.",
    method="Trees of histories, each with its own chance of success; a failure leads to a random "
    "child, and a leaf repeats. Both sides are exact. The supremum stops at the first success, "
    "which only makes the statement harder to meet.",
    note="Equality holds whenever the chance of success never rises.",
)
def printed(histories: Tree, *, supremum: bool = True) -> Any:
    worst = _worst_inverse(histories, Fraction(1)) if supremum else 1 / histories["chance"]
    return _failures(histories), worst - 1
