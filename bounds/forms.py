"""Theorems 1-3 in their printed, repaired and sharpened forms (docs/bounds.md)."""

import math
from dataclasses import dataclass
from functools import lru_cache

from mpmath import log, mpf
from scipy.optimize import minimize_scalar
from scipy.special import expit

from tsverify.bounds import counting, theorem1, theorem2, theorem3, thresholds
from tsverify.bounds.bound import FORMS, Bound, Constants, Form, Term, known_sum
from tsverify.bounds.quantities import Quantities
from tsverify.errors import InputError

_THEOREMS = {1: theorem1, 2: theorem2, 3: theorem3}
_LEAST_EPSILON = 1e-100  # counters near 1/ε² must fit in a float
_LOGIT_RANGE = 14.0  # the search keeps ε and δ above about a millionth of their ranges


@dataclass(frozen=True)
class EventLevels:
    """What a simulation needs to tell which step of the proof a round falls under."""

    delta: float  # the threshold of 𝔅
    slack: float  # the multiple of ε in ℭ
    level: float  # L
    variances: tuple[float, ...]  # 𝔇's radius is √(2L Σ v_i/N_i)
    in_s: tuple[bool, ...]  # the arms that 𝔇 sums over


def evaluate(
    quantities: Quantities,
    form: Form,
    horizon: int,
    *,
    epsilon: float | None = None,
    constants: Constants | None = None,
) -> Bound:
    """The bound, term by term. `constants` are C and C′, which only the printed form has.

    Without `epsilon`, the total is minimised over it. A printed form with an unknown term has
    nothing to minimise, and takes the middle of ε's range.
    """
    first = leading_term(quantities, form, _log_horizon(horizon))
    _check_beta(quantities, form)
    if constants is not None:
        if not all(0 < constant < math.inf for constant in constants):
            raise InputError(f"C and C′ must be positive and finite, not {constants}.")
        constants = (constants[0], constants[1]) if form == "printed" else None
    if epsilon is None:
        epsilon = _best_epsilon(quantities, form, constants)
    _check_epsilon(quantities, epsilon, epsilon_limit(quantities, form))
    return Bound(form, epsilon, (first, *_other_terms(quantities, form, epsilon, constants)))


def leading(quantities: Quantities, form: Form, horizon: int) -> mpf:
    """The term that grows with the horizon. It does not depend on ε, and is defined for any β."""
    return leading_term(quantities, form, _log_horizon(horizon)).value


def leading_term(quantities: Quantities, form: Form, log_horizon: mpf) -> Term:
    """The same as a `Term`, from ln T."""
    if form not in FORMS:
        raise InputError(f"There is no form {form!r}. Use one of {', '.join(FORMS)}.")
    return _THEOREMS[quantities.theorem].leading(quantities, form, log_horizon)


def epsilon_limit(quantities: Quantities, form: Form) -> float:
    """ε is admissible below this. The printed Theorem 3 asks for more than its δ > 0."""
    if form != "printed":
        return thresholds.epsilon_limit(quantities)
    half_gap = quantities.delta_min / (2 * thresholds.lipschitz(quantities))
    return min(1.0, half_gap / (quantities.m_star**2 + 1))


def step_bounds(
    quantities: Quantities, form: Form, horizon: int, epsilon: float
) -> tuple[mpf | None, ...]:
    """The bounds on expected regret under the events of Steps 1-4; None where one is unknown.

    Any ε with δ > 0 serves every form, so that one measurement can stand beside all three.
    """
    log_horizon = _log_horizon(horizon)
    first = leading_term(quantities, form, log_horizon)
    _check_beta(quantities, form)
    _check_epsilon(quantities, epsilon, thresholds.epsilon_limit(quantities))
    terms = (first, *_other_terms(quantities, form, epsilon, None))
    by_step = [tuple(term for term in terms if term.step == step) for step in (1, 2, 3, 4)]
    values = [
        None if any(term.value is None for term in step) else known_sum(step) for step in by_step
    ]
    if quantities.theorem == 3 and form == "sharpened":  # its leading term picks its own S
        level = thresholds.union_level(quantities, log_horizon)
        weights = counting.sharp_inverse_gaps(quantities)
        values[2] = theorem3.count_at_printed_split(quantities, log_horizon, level, weights)
    return tuple(values)


def event_levels(quantities: Quantities, horizon: int, epsilon: float) -> EventLevels:
    log_horizon = _log_horizon(horizon)
    _check_epsilon(quantities, epsilon, thresholds.epsilon_limit(quantities))
    in_s = [True] * quantities.n
    if quantities.theorem == 3:
        in_s = theorem3.printed_split(quantities, log_horizon).tolist()
    return EventLevels(
        delta=float(thresholds.delta(quantities, epsilon)),
        slack=float(thresholds.slack(quantities)),
        level=float(thresholds.union_level(quantities, log_horizon)),
        variances=tuple(thresholds.sample_variances(quantities).tolist()),
        in_s=tuple(in_s),
    )


def _other_terms(
    quantities: Quantities, form: Form, epsilon: float, constants: Constants | None
) -> tuple[Term, ...]:
    return _THEOREMS[quantities.theorem].other_terms(quantities, form, epsilon, constants)


@lru_cache(maxsize=64)
def _best_epsilon(quantities: Quantities, form: Form, constants: Constants | None) -> float:
    """Every admissible ε gives a bound, so a missed minimum costs tightness only."""
    limit = epsilon_limit(quantities, form)
    _check_epsilon(quantities, limit * expit(-_LOGIT_RANGE), limit)
    if any(term.value is None for term in _other_terms(quantities, form, limit / 2, constants)):
        return limit / 2

    def log_rest(epsilon: float) -> float:
        return float(log(known_sum(_other_terms(quantities, form, epsilon, constants))))

    found = minimize_scalar(
        lambda logit: log_rest(limit * float(expit(logit))),
        bounds=(-_LOGIT_RANGE, _LOGIT_RANGE),
        method="bounded",
        options={"xatol": 0.01},
    )
    best = limit * float(expit(found.x))
    if form == "sharpened":  # never worse than repaired, whatever the search found
        return min(best, _best_epsilon(quantities, "repaired", None), key=log_rest)
    return best


def _log_horizon(horizon: int) -> mpf:
    if horizon < 1:
        raise InputError(f"The horizon must be at least 1, not {horizon}.")
    return mpf(math.log(horizon))


def _check_beta(quantities: Quantities, form: Form) -> None:
    if form != "printed" and quantities.theorem != 1 and not quantities.beta > 1:
        raise InputError(f"Theorem {quantities.theorem} needs beta > 1, not {quantities.beta}.")


def _check_epsilon(quantities: Quantities, epsilon: float, limit: float) -> None:
    if not (0 < epsilon < limit and thresholds.delta(quantities, epsilon) > 0):
        raise InputError(
            f"epsilon = {epsilon:g} is not admissible for Theorem {quantities.theorem} on this "
            f"instance. Choose 0 < epsilon < {limit:.6g}, or leave it out."
        )
    if epsilon < _LEAST_EPSILON:
        raise InputError(
            f"epsilon = {epsilon:g} is too small to evaluate. It must be at least "
            f"{_LEAST_EPSILON:g} and under {limit:.6g}."
        )
