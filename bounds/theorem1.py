"""Theorem 1: CTS-Beta.

Hypotheses: outcomes are independent and in [0, 1], the reward is B-Lipschitz in ℓ1 on each action,
and the oracle is exact. The bound is `leading` plus `other_terms`.
"""

from mpmath import mpf

from tsverify.bounds import concentration, counting, optimism
from tsverify.bounds.bound import Constants, Form, Term
from tsverify.bounds.optimism_odds import BetaOdds, exact_beta_odds
from tsverify.bounds.optimism_sums import Arm
from tsverify.bounds.quantities import Quantities
from tsverify.bounds.thresholds import union_level


def leading(quantities: Quantities, form: Form, log_horizon: mpf) -> Term:
    if form == "sharpened":
        latex = r"2c_2(m)B^2\ln(2^m|\mathcal{A}|T)\sum_{i\in I}w_i"
        count = counting.sharp_l2(quantities.m) * counting.sharp_inverse_gaps(quantities).sum()
    else:
        latex = r"16\log_2^2(16m)\sum_i\frac{B^2\ln(2^m|\mathcal{A}|T)}{\Delta_{i,\min}}"
        count = counting.printed_l2(quantities.m) * counting.inverse_gaps(quantities).sum()
    level = union_level(quantities, log_horizon)
    return Term("leading", latex, 3, 2 * mpf(quantities.B) ** 2 * level * float(count))


def other_terms(
    quantities: Quantities, form: Form, epsilon: float, constants: Constants | None
) -> tuple[Term, ...]:
    return (
        concentration.first_plays(quantities, form),
        _stray_means(quantities, form, epsilon),
        concentration.stray_samples(quantities),
        _pessimism(quantities, form, epsilon, constants),
    )


def optimal_arms(quantities: Quantities, tolerance: float, exact_counters: int = 0) -> list[Arm]:
    """A*'s arms, with exact odds up to `exact_counters` observations, at a quadratic cost."""

    def arm(mean: float) -> Arm:
        exact = [exact_beta_odds(mean, tolerance, k) for k in range(1, exact_counters + 1)]
        hit = min(mean, tolerance) + min(1 - mean, tolerance)
        return Arm(BetaOdds(mean, tolerance), max(1 / hit - 1, 0), tuple(exact))

    return [arm(quantities.means[index]) for index in quantities.optimal_action]


def _stray_means(quantities: Quantities, form: Form, epsilon: float) -> Term:
    if form == "sharpened":
        return concentration.stray_means(
            quantities, form, epsilon, [0.25] * quantities.n, r"\frac{1}{4}"
        )
    return concentration.stray_means_in_unit_range(quantities, epsilon)


def _pessimism(
    quantities: Quantities, form: Form, epsilon: float, constants: Constants | None
) -> Term:
    def arms(tolerance: float) -> list[Arm]:
        return optimal_arms(quantities, tolerance)

    if form != "printed":
        return optimism.computed_term(quantities, form, epsilon, arms, arms)
    latex = r"\Delta_{\max}\frac{C}{\varepsilon^2}\left(\frac{C'}{\varepsilon^4}\right)^{m^*}"
    if constants is None:
        return Term(optimism.NAME, latex, 4, None)
    square = mpf(epsilon) ** 2
    rounds = constants[0] / square * (constants[1] / square**2) ** quantities.m_star
    return Term(optimism.NAME, latex, 4, quantities.delta_max * rounds)
