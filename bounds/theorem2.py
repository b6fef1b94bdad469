"""Theorem 2: CTS-Gaussian.

Hypotheses: on each action the outcomes are sub-Gaussian with matrix diag(D), the reward is
B-Lipschitz in ℓ1 on each action, the oracle is exact, and β > 1. The bound is `leading` plus
`other_terms`.
"""

from mpmath import mpf

from tsverify.bounds import concentration, counting, optimism
from tsverify.bounds.bound import Constants, Form, Term
from tsverify.bounds.optimism_odds import GaussianOdds
from tsverify.bounds.setting import Setting
from tsverify.bounds.thresholds import sample_variances, union_level


def leading(setting: Setting, form: Form, log_horizon: mpf) -> Term:
    if form == "sharpened":
        latex = r"8c_2(m)B^2\beta\ln(2^m|\mathcal{A}|T)\sum_{i\in I}D_iw_i"
        weights = counting.sharp_l2(setting.m) * counting.sharp_inverse_gaps(setting)
    else:
        latex = (
            r"256\log_2^2(4\sqrt{m})\sum_i"
            r"\frac{B^2\beta D_i\ln(2^m|\mathcal{A}|T)}{\Delta_{i,\min}}"
        )
        weights = counting.printed_l2(setting.m) * counting.inverse_gaps(setting)
    count = float(weights @ sample_variances(setting))
    level = union_level(setting, log_horizon)
    return Term("leading", latex, 3, 8 * mpf(setting.B) ** 2 * level * count)


def other_terms(
    setting: Setting, form: Form, epsilon: float, constants: Constants | None
) -> tuple[Term, ...]:
    return (
        concentration.first_plays(setting, form),
        _stray_means(setting, form, epsilon),
        concentration.stray_samples(setting),
        optimism.gaussian_term(setting, form, epsilon, constants, GaussianOdds),
    )


def _stray_means(setting: Setting, form: Form, epsilon: float) -> Term:
    if form == "printed":
        return concentration.stray_means_in_unit_range(setting, epsilon)
    return concentration.stray_means(setting, form, epsilon, setting.D, "D_i")
