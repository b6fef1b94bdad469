"""An instance with its gaps and sub-Gaussian parameters, computed once for all its bounds."""

import functools

import numpy as np

from tsverify.bounds.gaps import Gaps, gaps_of
from tsverify.bounds.sub_gaussian import DForm, d_forms, positive_part
from tsverify.model.instance import Instance


class Problem:
    def __init__(self, instance: Instance, effort: float = 1.0) -> None:
        """An `effort` under 1 shortens the search for a bound's free parameters."""
        self.instance, self.effort = instance, effort
        self.gaps: Gaps = gaps_of(instance)

    @functools.cached_property
    def d_forms(self) -> dict[str, DForm]:
        return d_forms(self.instance, self.gaps)

    @functools.cached_property
    def used(self) -> np.ndarray:
        """Which arms may be in some action. Hypotheses ask nothing of the others."""
        return ~np.isin(np.arange(self.instance.n), self.gaps.unused)

    def positive_part(self, gamma: np.ndarray | None) -> DForm:
        """Theorem 3's D, for a policy's own Γ or else for the outcomes'."""
        return (
            self.d_forms["positive-part"] if gamma is None else positive_part(self.instance, gamma)
        )
