"""The theory's side of a summary, as JSON: the instance, and each policy's bound."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from mpmath import log10, mpf

from tsverify.bounds import forms, lower_bound
from tsverify.bounds.arm_factors import arm_factors
from tsverify.bounds.assessment import Assessment, Theory
from tsverify.bounds.bound import FORMS, Constants, Form
from tsverify.bounds.horizons import horizons
from tsverify.bounds.quantities import Quantities
from tsverify.model.actions.space import ActionSpace
from tsverify.model.instance import Instance
from tsverify.model.tables import Json, plain

_LONGEST_INTEGER = 10**4000  # Python's JSON reader refuses much longer ones


def number(value: Any) -> float | None:
    """None for what a double cannot hold; the `log10_` key beside it always can."""
    return float(value) if value is not None and math.isfinite(value) else None


def log_number(value: Any) -> float | None:
    """None for 0 and for an unknown value."""
    return number(log10(mpf(value))) if value else None


def instance_summary(theory: Theory) -> Json:
    instance, gaps = theory.instance, theory.gaps
    return {
        "actions": instance.space.kind,
        "outcomes": instance.outcomes.kind,
        "reward": instance.reward.kind,
        "parameters": _scalars(instance.space) | _scalars(instance.outcomes),
        "B": instance.reward.B,
        "n": instance.n,
        "m": gaps.m,
        "m_star": len(gaps.optimal_action),
        "action_count": gaps.action_count if gaps.action_count < _LONGEST_INTEGER else None,
        "log10_action_count": math.log10(gaps.action_count),
        "delta_min": gaps.delta_min,
        "delta_max": gaps.delta_max,
        "means": instance.means.tolist(),
        "arm_gaps": list(gaps.arm_gaps),
        "optimal_action": list(gaps.optimal_action),
        "inexact": gaps.inexact,
        "inexact_arms": list(gaps.inexact_arms),
        "notes": list(instance.space.notes),
        "D_forms": {name: plain(form) for name, form in theory.d_forms.items()},
        "floor": asdict(lower_bound.lower_bound_of(instance)),
    }


def _scalars(part: Any) -> Json:
    """The keys of a part's table that hold one number or word."""
    table = part.table().items()
    return {
        k: v for k, v in table if isinstance(v, str | int | float) and k not in ("kind", "label")
    }


def policy_summary(
    instance: Instance,
    assessment: Assessment,
    horizon: int,
    epsilon: float | None,
    constants: Constants | None,
) -> Json:
    policy: Any = assessment.policy
    summary = {
        "kind": policy.kind,
        "label": policy.label,
        "parameters": _scalars(policy)
        | ({"mean_range": list(ends)} if (ends := getattr(policy, "mean_range", None)) else {}),
        "D": policy.D.tolist() if assessment.d_form else None,
        "D_form": assessment.d_form,
        "D_exact": assessment.d_is_exact,
        "bound": None,
    }
    if policy.theorem is None:
        return summary
    quantities = assessment.quantities
    bound: Json = {
        "theorem": policy.theorem,
        "applies": assessment.applies,
        "reasons": list(assessment.reasons),
        "printed_leading": number(forms.leading(quantities, "printed", horizon))
        if quantities
        else 0.0,
    } | dict.fromkeys(FORMS)
    if quantities and assessment.applies:
        bound |= {form: _form(quantities, form, horizon, epsilon, constants) for form in FORMS}
    if quantities and policy.theorem == 3:
        bound["factors"] = _factors(instance.space, quantities, policy.gamma_on(instance))
    return summary | {"bound": bound}


def _form(
    quantities: Quantities,
    form: Form,
    horizon: int,
    epsilon: float | None,
    constants: Constants | None,
) -> Json:
    bound = forms.evaluate(quantities, form, horizon, epsilon=epsilon, constants=constants)
    when = horizons(quantities, form, epsilon=epsilon, constants=constants)
    return {
        "leading": number(bound.leading),
        "epsilon": bound.epsilon,
        "log10_total": log_number(bound.total),
        "complete": bound.complete,
        "numerical": any(term.numerical for term in bound.terms),
        "beats_trivial": bool(bound.total < horizon * mpf(quantities.delta_max)),
        "log10_beats_trivial": number(when.log10_beats_trivial),
        "log10_leading_dominates": number(when.log10_leading_dominates),
        "log10_log10_leading_dominates": log_number(when.log10_leading_dominates),
        "terms": [
            asdict(term)
            | {
                "known": term.value is not None,
                "value": number(term.value),
                "log10_value": log_number(term.value),
            }
            for term in bound.terms
        ],
    }


def _factors(space: ActionSpace, quantities: Quantities, gamma: np.ndarray) -> Json:
    """The largest factor over the arms, under each of the three analyses."""
    correlation, exact = _largest_correlation(space, gamma)
    factors = asdict(arm_factors(quantities, correlation))
    return {"gamma": correlation, "gamma_exact": exact} | {k: max(v) for k, v in factors.items()}


def _largest_correlation(space: ActionSpace, gamma: np.ndarray) -> tuple[float, bool]:
    """γ. Where the actions cannot be listed, the maximum over all pairs bounds it from above."""
    if gamma.ndim == 1:
        return 0.0, True
    deviations = np.sqrt(np.where(np.diagonal(gamma) > 0, np.diagonal(gamma), 1))
    correlations = np.clip(gamma / np.outer(deviations, deviations), 0, 1)
    off_diagonal = correlations[~np.eye(space.n, dtype=bool)]
    np.fill_diagonal(correlations, 0)
    if actions := space.listed(lower_bound.MAX_ACTIONS):
        return max(float(correlations[np.ix_(arms, arms)].max()) for arms in actions), True
    return float(off_diagonal.max()), bool(np.ptp(off_diagonal) == 0)


def leading_curves(assessment: Assessment, t: list[int]) -> Json:
    """The leading term at each horizon: as printed and, where the theorem applies, sharpened."""
    if (quantities := assessment.quantities) is None:
        return {}
    drawn: tuple[Form, ...] = FORMS if assessment.applies else ("printed",)
    curves = {form: [number(forms.leading(quantities, form, T)) for T in t] for form in drawn}
    return {"t": t} | curves
