"""The Graves-Lai floor: no consistent policy has regret under (rate − o(1)) · ln T.

For independent outcomes and a linear reward, with each action A played α_A ln T times,

    rate = min Σ α_A Δ_A  such that  Σ_i ω_i kl(μ_i, λ_i) ≥ 1 for every confusing λ,

where ω_i = Σ_{A∋i} α_A. A vector λ is confusing if it makes a suboptimal action optimal and agrees
with μ on every arm of every optimal action: playing those costs nothing, so they count as known.

Cutting planes solve it. The dual of the finite programme bounds the rate from below, and any α,
scaled until it is feasible, bounds it from above.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import xlog1py

from tsverify.bounds.thresholds import Floats

MAX_ACTIONS = 2000
MAX_ARMS = 300  # that are in no optimal action
TOLERANCE = 1e-4  # between the two certificates, relative
_MAX_ROUNDS = 100
_TIE = 1e-12  # relative to the values summed, so that 0.1 + 0.2 ties with 0.3

Indices = NDArray[np.intp]

# Given ω: for each suboptimal action, the kl_i of the cheapest λ that makes it optimal, and a
# lower bound on Σ ω_i kl_i over all such λ.
Confuser = Callable[[Floats], tuple[sparse.csr_array, Floats]]


@dataclass(frozen=True)
class LowerBound:
    rate: float | None  # the coefficient of ln T, certified from below
    upper: float | None = None  # certified from above, and within TOLERANCE of `rate`
    reason: str | None = None  # why there is no rate


def gaussian_lower_bound(
    actions: Sequence[Sequence[int]], means: Sequence[float], variances: Sequence[float]
) -> LowerBound:
    """An arm of variance 0 is known after one play."""
    variance = np.array(variances, dtype=float)

    def confuser(members: sparse.csr_array, gaps: Floats, arms: Indices) -> Confuser:
        return lambda plays: _gaussian_confusion(members, gaps, variance[arms], plays)

    return _floor(actions, np.array(means, float), np.where(variance > 0, np.inf, 0), confuser)


def bernoulli_lower_bound(actions: Sequence[Sequence[int]], means: Sequence[float]) -> LowerBound:
    """Means are in [0, 1], or in [−1, 0] for losses, which a negative mean signals."""
    mean = np.array(means, dtype=float)
    chance = mean + 1 if mean.min() < 0 else mean
    if not np.all((chance >= 0) & (chance <= 1)):
        return LowerBound(None, reason="Bernoulli means must all be in [0, 1] or all in [−1, 0].")

    def confuser(members: sparse.csr_array, gaps: Floats, arms: Indices) -> Confuser:
        return lambda plays: _bernoulli_confusion(members, gaps, chance[arms], plays)

    return _floor(actions, mean, 1 - chance, confuser)


def _floor(
    actions: Sequence[Sequence[int]],
    means: Floats,
    headroom: Floats,
    confuser: Callable[[sparse.csr_array, Floats, Indices], Confuser],
) -> LowerBound:
    """`headroom` is how far each mean can rise within the family."""
    if len(actions) > MAX_ACTIONS:
        return LowerBound(None, reason=f"There are more than {MAX_ACTIONS} actions.")
    if not len(actions):
        return LowerBound(None, reason="There is no action.")
    sizes = [len(action) for action in actions]
    columns = np.array([arm for action in actions for arm in action], dtype=int)
    members = sparse.csr_array(
        (np.ones(len(columns)), columns, np.cumsum([0, *sizes])), shape=(len(actions), len(means))
    )
    values = members @ means
    gaps = values.max() - values
    tie = _TIE * (members @ np.abs(means)).max()
    unknown = (members[gaps <= tie].sum(axis=0) == 0) & (headroom > 0)

    confusable = (gaps > tie) & (members @ np.where(unknown, headroom, 0) > gaps + tie)
    if not confusable.any():
        return LowerBound(0.0, 0.0)
    arms = np.flatnonzero(unknown & (members[confusable].sum(axis=0) > 0))
    if len(arms) > MAX_ARMS:
        return LowerBound(None, reason=f"More than {MAX_ARMS} arms are in no optimal action.")
    members = members[:, arms]
    useful = members.sum(axis=1) > 0
    return _solve(
        members[useful], gaps[useful], confuser(members[confusable], gaps[confusable], arms)
    )


def _solve(members: sparse.csr_array, gaps: Floats, confuse: Confuser) -> LowerBound:
    coverage = sparse.csr_array(members.T)

    def made_feasible(plays: Floats) -> Floats:
        return plays / confuse(coverage @ plays)[1].min()

    best = made_feasible(1 / gaps)
    probe, cuts = best, []
    for _ in range(_MAX_ROUNDS):
        divergences, information = confuse(coverage @ probe)
        cuts.append(divergences[np.argsort(information)[: 3 * coverage.shape[0]]])
        relaxed = _relax(sparse.vstack(cuts, format="csr"), coverage, gaps, best)
        if relaxed is None:
            break
        plays, lower = relaxed
        # A vertex may leave an arm unplayed, so it is mixed with a feasible point.
        mixtures = [made_feasible(plays + share * best) for share in (1e-6, 0.1, 1)]
        probe = plays + 0.1 * best
        best = min([best, *mixtures], key=lambda candidate: float(gaps @ candidate))
        if gaps @ best <= lower * (1 + TOLERANCE):
            return LowerBound(lower, max(lower, float(gaps @ best)))
    return LowerBound(None, reason=f"Its two certificates did not come within {TOLERANCE:g}.")


def _relax(
    cuts: sparse.csr_array, coverage: sparse.csr_array, gaps: Floats, feasible: Floats
) -> tuple[Floats, float] | None:
    """The best α under these cuts alone, and the value of a dual point made exactly feasible."""
    # The variables are each action's share of a feasible regret, and ω relative to a feasible ω.
    unit_plays = float(gaps @ feasible) / gaps
    unit_omega = coverage @ (feasible + 1e-9 * unit_plays)
    shares = sparse.diags_array(1 / unit_omega) @ coverage @ sparse.diags_array(unit_plays)
    arms, count = coverage.shape[0], cuts.shape[0]
    solution = linprog(
        np.append(np.ones(len(gaps)), np.zeros(arms)),
        A_ub=sparse.block_array(
            [[None, -cuts @ sparse.diags_array(unit_omega)], [-shares, sparse.eye_array(arms)]]
        ),
        b_ub=np.append(-np.ones(count), np.zeros(arms)),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if not solution.success:
        return None
    prices = np.maximum(-solution.ineqlin.marginals[:count], 0)
    overshoot = (coverage.T @ (cuts.T @ prices) / gaps).max()
    return np.maximum(solution.x[: len(gaps)], 0) * unit_plays, float(prices.sum() / overshoot)


def _gaussian_confusion(
    members: sparse.csr_array, gaps: Floats, variances: Floats, plays: Floats
) -> tuple[sparse.csr_array, Floats]:
    """Each mean rises in proportion to σ_i²/ω_i."""
    spread = members @ (variances / plays)
    by_action, by_arm = (gaps / spread) ** 2 / 2, variances / plays**2
    divergences = sparse.diags_array(by_action) @ members @ sparse.diags_array(by_arm)
    return sparse.csr_array(divergences), gaps**2 / (2 * spread)


def _bernoulli_confusion(
    members: sparse.csr_array, gaps: Floats, means: Floats, plays: Floats
) -> tuple[sparse.csr_array, Floats]:
    """Each mean rises until ω_i ∂kl/∂λ_i meets its action's multiplier, found by bisection."""
    rows = np.repeat(np.arange(len(gaps)), np.diff(members.indptr))
    mean, weight = means[members.indices], plays[members.indices]

    def raised(log_multiplier: Floats) -> Floats:
        """The root of λ² + (r − 1)λ − rμ, with r = ω/multiplier, in a form that does not cancel."""
        ratio = weight / np.exp(log_multiplier)[rows]
        large = np.abs(ratio - 1) + np.sqrt((ratio - 1) ** 2 + 4 * ratio * mean)
        return np.where(ratio > 1, 2 * ratio * mean / np.maximum(large, 1e-300), large / 2)

    def surplus(log_multiplier: Floats) -> Floats:
        return np.bincount(rows, raised(log_multiplier) - mean) - gaps

    low, high = np.full((2, len(gaps)), [[np.log(plays.min()) - 40], [np.log(plays.max()) + 40]])
    for _ in range(50):
        middle = (low + high) / 2
        enough = surplus(middle) >= 0
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    kl = _bernoulli_kl(mean, raised(high))
    dual_value = np.bincount(rows, weight * kl) - np.exp(high) * surplus(high)
    return sparse.csr_array((kl, members.indices, members.indptr), members.shape), dual_value


def _bernoulli_kl(p: Floats, q: Floats) -> Floats:
    """kl(p, q) for q ≥ p. Through log1p, since a gap of 1e-7 leaves nothing of the plain form."""
    q = np.clip(q, p, 1 - 1e-16)
    rise = q - p
    return -xlog1py(p, rise / np.maximum(p, 1e-300)) - xlog1py(1 - p, -rise / (1 - p))
