"""Theorem 2: CTS-Gaussian.

Hypotheses: on each action the outcomes are sub-Gaussian with matrix diag(D), the reward is
B-Lipschitz in ℓ1 on each action, the oracle is exact, and β > 1. The bound is `leading` plus
`other_terms`.
"""

from mpmath import mpf

from tsverify.bounds import concentration, counting, optimism
from tsverify.bounds.bound import Constants, Form, Term
from tsverify.bounds.optimism_odds import GaussianOdds
from tsverify.bounds.quantities import Quantities
from tsverify.bounds.thresholds import sample_variances, union_level


def leading(quantities: Quantities, form: Form, log_horizon: mpf) -> Term:
    if form == "sharpened":
        latex = r"8c_2(m)B^2\beta\ln(2^m|\mathcal{A}|T)\sum_{i\in I}D_iw_i"
        weights = counting.sharp_l2(quantities.m) * counting.sharp_inverse_gaps(quantities)
    else:
        latex = (
            r"256\log_2^2(4\sqrt{m})\sum_i"
            r"\frac{B^2\beta D_i\ln(2^m|\mathcal{A}|T)}{\Delta_{i,\min}}"
        )
        weights = counting.printed_l2(quantities.m) * counting.inverse_gaps(quantities)
    count = float(weights @ sample_variances(quantities))
    level = union_level(quantities, log_horizon)
    return Term("leading", latex, 3, 8 * mpf(quantities.B) ** 2 * level * count)


def other_terms(
    quantities: Quantities, form: Form, epsilon: float, constants: Constants | None
) -> tuple[Term, ...]:
    return (
        concentration.first_plays(quantities, form),
        _stray_means(quantities, form, epsilon),
        concentration.stray_samples(quantities),
        optimism.gaussian_term(quantities, form, epsilon, constants, GaussianOdds),
    )


def _stray_means(quantities: Quantities, form: Form, epsilon: float) -> Term:
    if form == "printed":
        return concentration.stray_means_in_unit_range(quantities, epsilon)
    return concentration.stray_means(quantities, form, epsilon, quantities.D, "D_i")
