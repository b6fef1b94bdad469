"""The exploration rate that OLS-UCB and BG-CTS share, for actions of at most m arms:

    f(t) = ln t + (m + 2) ln ln t + (m/2) ln(1 + e/λ).

At λ = 0 the last term is dropped, as in the experiments of BG-CTS's authors. Before t = e, where
ln ln t is negative or undefined, f is held at f(e).
"""

import math
from typing import Annotated

from pydantic import Field

from tsverify.model.policies.exploration import Rate
from tsverify.model.tables import Number

Regularisation = Annotated[Number, Field(ge=0)]


def ellipsoid_rate(m: int, regularisation: float) -> Rate:
    if not regularisation:
        return Rate(1.0, m + 2.0, start=math.e)
    volume = math.log(regularisation + math.e) - math.log(regularisation)
    return Rate(1.0, m + 2.0, m / 2 * volume, start=math.e)
