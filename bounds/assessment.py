"""What the paper says of a policy on an instance: its D, its theorem, and whether that applies."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsverify.bounds.gaps import Gaps, gaps_of
from tsverify.bounds.hypotheses import objections
from tsverify.bounds.quantities import Quantities
from tsverify.bounds.sub_gaussian import DForm, d_forms, positive_part
from tsverify.errors import InputError
from tsverify.model.instance import Instance
from tsverify.model.policies.policy import Policy
from tsverify.model.vectors import diagonal


@dataclass(frozen=True)
class Assessment:
    policy: Policy  # with D as numbers, ready to simulate
    d_form: str | None = None  # where D came from: a form's name, or "given"
    d_is_exact: bool = True
    reasons: tuple[str, ...] = ()  # why the theorem does not apply
    quantities: Quantities | None = None  # None: no theorem, or no suboptimal action

    @property
    def applies(self) -> bool:
        return self.quantities is not None and not self.reasons


class Theory:
    """One instance's gaps and D, computed once for all its policies."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.gaps: Gaps = gaps_of(instance)

    @functools.cached_property
    def d_forms(self) -> dict[str, DForm]:
        return d_forms(self.instance, self.gaps)

    def assess(self, policy: Any) -> Assessment:
        if policy.theorem is None:
            return Assessment(policy)
        name, exact = None, True
        if policy.theorem > 1:
            name, values, exact = self._choose_d(policy)
            policy = replace(policy, D=values)
        reasons = objections(self.instance, self.gaps, self.d_forms, policy)
        return Assessment(policy, name, exact, reasons, self._quantities(policy))

    def _choose_d(self, policy: Any) -> tuple[str, np.ndarray, bool]:
        if isinstance(policy.D, np.ndarray):
            return "given", policy.D, True
        forms = self.d_forms
        if policy.theorem == 3 and policy.gamma is not None:
            forms = forms | {"positive-part": positive_part(self.instance, policy.gamma)}
        name = policy.D or ("positive-part" if policy.theorem == 3 else next(iter(forms)))
        if name not in forms:
            raise InputError(
                f"D = {name!r} is not defined for these outcomes. Use one of: {', '.join(forms)}."
            )
        return name, forms[name].values, forms[name].exact

    def _quantities(self, policy: Any) -> Quantities | None:
        gaps, instance = self.gaps, self.instance
        if gaps.delta_min is None:
            return None
        shift = (instance.outcomes.offset or 0.0) if policy.theorem == 1 else 0.0
        quantities = Quantities(
            theorem=policy.theorem,
            m=gaps.m,
            action_count=gaps.action_count,
            delta_min=gaps.delta_min,
            delta_max=gaps.delta_max,
            arm_gaps=gaps.arm_gaps,
            optimal_action=gaps.optimal_action,
            means=tuple((instance.means - shift).tolist()),
            B=instance.reward.B,
        )
        if policy.theorem > 1:
            D = tuple(policy.D.tolist())
            quantities = replace(quantities, beta=policy.beta, D=D, mean_range=policy.mean_range)
        if policy.theorem == 3:
            quantities = replace(
                quantities, gamma=tuple(diagonal(policy.gamma_on(instance)).tolist())
            )
        return quantities
