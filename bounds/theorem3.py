"""Theorem 3: Clip CTS-Gaussian.

Hypotheses: the reward is linear, the oracle is exact, β > 1, the outcomes are Γ-sub-Gaussian for
λ ≥ 0, and D_i ≥ max_A Σ_j (0 ∨ Γ_ij). The repaired and sharpened forms need λ ≤ 0 too. The bound
is `leading` plus `other_terms`.

An arm in the set S is counted by its sample's radius, and any other by its cap's.
"""

import numpy as np
from mpmath import mpf
from numpy.typing import NDArray

from tsverify.bounds import concentration, counting, optimism
from tsverify.bounds.bound import Constants, Form, Term
from tsverify.bounds.optimism_cap import low_cap_rounds
from tsverify.bounds.optimism_odds import ClippedOdds
from tsverify.bounds.quantities import Quantities
from tsverify.bounds.thresholds import Floats, exploration, sample_variances, union_level


def leading(quantities: Quantities, form: Form, log_horizon: mpf) -> Term:
    level = union_level(quantities, log_horizon)
    cap_share = float(exploration(log_horizon) / level)
    if form == "sharpened":
        latex = (
            r"8\min_S\left[\left(c_2(m)\beta\ln(2^m|\mathcal{A}|T)\sum_{i\in S}D_iw_i\right)^{1/3}"
            r"+\left(c_1(m)f(T)\sum_{i\notin S}\Gamma_{ii}w_i\right)^{1/3}\right]^3"
        )
        costs = _sharp_costs(quantities, cap_share, counting.sharp_inverse_gaps(quantities))
        return Term("leading", latex, 3, level * _best_split(*costs))
    latex = (
        r"\sum_i\frac{128\left(4\log_2^2(4\sqrt{m})\beta D_i\ln(2^m|\mathcal{A}|T)"
        r"\wedge m\Gamma_{ii}f(T)\right)}{\Delta_{i,\min}}"
    )
    cheaper = np.minimum(*_printed_costs(quantities, cap_share))
    return Term("leading", latex, 3, level * float(cheaper @ counting.inverse_gaps(quantities)))


def other_terms(
    quantities: Quantities, form: Form, epsilon: float, constants: Constants | None
) -> tuple[Term, ...]:
    return (
        concentration.first_plays(quantities, form),
        _stray_means(quantities, form, epsilon),
        concentration.stray_samples(quantities),
        _low_caps(quantities, form),
        optimism.gaussian_term(quantities, form, epsilon, constants, ClippedOdds),
    )


def printed_split(quantities: Quantities, log_horizon: mpf) -> NDArray[np.bool_]:
    """Which arms are in the paper's S."""
    cap_share = float(exploration(log_horizon) / union_level(quantities, log_horizon))
    by_sample, by_cap = _printed_costs(quantities, cap_share)
    return by_cap >= by_sample


def count_at_printed_split(
    quantities: Quantities, log_horizon: mpf, level: mpf, weights: Floats
) -> mpf:
    """The sharp count with the paper's S, `level` in place of L, and `weights` for 1/Δ_{i,min}."""
    in_s = printed_split(quantities, log_horizon)
    by_sample, by_cap = _sharp_costs(quantities, float(exploration(log_horizon) / level), weights)
    return level * float(counting.composed(by_sample[in_s].sum(), by_cap[~in_s].sum()))


def _printed_costs(quantities: Quantities, cap_share: float) -> tuple[Floats, Floats]:
    """Each arm's cost inside S and outside it, in units of L. `cap_share` is f(T)/L."""
    by_sample = 16 * counting.printed_l2(quantities.m) * sample_variances(quantities)
    return by_sample, 128 * quantities.m * cap_share * np.array(quantities.gamma)


def _sharp_costs(
    quantities: Quantities, cap_share: float, weights: Floats
) -> tuple[Floats, Floats]:
    by_sample = 8 * counting.sharp_l2(quantities.m) * sample_variances(quantities)
    by_cap = 8 * counting.sharp_l1(quantities.m) * cap_share * np.array(quantities.gamma)
    return by_sample * weights, by_cap * weights


def _best_split(by_sample: Floats, by_cap: Floats) -> float:
    """The best S holds the arms whose ratio of costs is under some threshold."""
    order = np.argsort(np.arctan2(by_sample, by_cap))
    inside = np.append(0, np.cumsum(by_sample[order]))
    outside = np.append(np.cumsum(by_cap[order][::-1])[::-1], 0)
    return float(counting.composed(inside, outside).min())


def _stray_means(quantities: Quantities, form: Form, epsilon: float) -> Term:
    if form == "printed":
        return concentration.stray_means_in_unit_range(quantities, epsilon)
    if form == "repaired":
        return concentration.stray_means(quantities, form, epsilon, quantities.D, "D_i")
    return concentration.stray_means(quantities, form, epsilon, quantities.gamma, r"\Gamma_{ii}")


def _low_caps(quantities: Quantities, form: Form) -> Term:
    """Rounds in which 𝔍_t fails. Only the caps of A* matter."""
    if form == "sharpened":
        rounds, latex = low_cap_rounds() * quantities.m_star, r"c_Jm^*\Delta_{\max}"
    else:
        rounds, latex = 3.2 * quantities.n, r"3.2\,n\,\Delta_{\max}"
    return Term("low caps", latex, 4, rounds * mpf(quantities.delta_max))
