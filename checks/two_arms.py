"""The printed Theorems 2 and 3 on two single arms with gap 1, where their counterexamples live."""

from collections.abc import Iterator
from typing import Any, Literal

from tsverify.bounds.setting import Setting
from tsverify.checks.statement import Case, Options

BETA = 2.0
_EPSILON = 1 / 8  # the theorems claim their bound for every ε under 1/4
_LARGEST_EXPONENT = 1000  # enough for any constants that a double can hold


def horizons(options: Options) -> Iterator[Case]:
    """T = 10, 100, …, each with the user's constants."""
    C, C_prime = options.constants
    for exponent in range(1, _LARGEST_EXPONENT):
        yield {"log10_horizon": exponent, "C": C, "C_prime": C_prime}


def printed_bound(theorem: Literal[2, 3], horizon: int, C: float, C_prime: float) -> Any:
    """With Dᵢ = Γᵢᵢ = 1 and B = 1. It does not depend on the means or on their range."""
    from tsverify.bounds.forms import evaluate

    setting = Setting(
        theorem=theorem,
        m=1,
        action_count=2,
        delta_min=1.0,
        delta_max=1.0,
        arm_gaps=(None, 1.0),
        optimal_action=(0,),
        means=(1.0, 0.0),
        beta=BETA,
        D=(1.0, 1.0),
        gamma=(1.0, 1.0),
    )
    return evaluate(setting, "printed", horizon, epsilon=_EPSILON, constants=(C, C_prime)).total
