"""Instances shared by the tests of the theorems."""

import numpy as np

from tsverify.bounds.theorems.theorem_1 import Theorem1
from tsverify.bounds.theorems.theorem_2 import Theorem2
from tsverify.bounds.theorems.theorem_3 import Theorem3

# K₄,₄ with unit variances and correlation 0.2; the gaps come from enumerating its 24 matchings.
_MEANS = (516, 571, 28, 172, 685, 834, 307, 894, 722, 190, 554, 352, 182, 786, 965, 232)
_GAPS = (402, 579, 722, 459, 579, 459, 1165, 402, 459, 587, 402, 485, 951, 402, 459, 1016)
THEOREMS = {1: Theorem1, 2: Theorem2, 3: Theorem3}
MATCHING = Theorem2(
    m=4,
    action_count=24,
    delta_min=0.402,
    delta_max=2.301,
    arm_gaps=tuple(gap / 1000 for gap in _GAPS),
    optimal_action=(1, 7, 8, 14),
    means=tuple(mean / 1000 for mean in _MEANS),
    beta=1.5,
    D=(1.6,) * 16,
    gamma=(1.0,) * 16,
)
CLIPPED_MATCHING = Theorem3(**vars(MATCHING))
M_SETS = Theorem1(
    3, 35, 0.2, 1.4, (0.2,) * 6 + (0.4,), (0, 1, 2), (0.9, 0.7, 0.5, 0.5, 0.3, 0.3, 0.1)
)
EXPLICIT = Theorem3(
    m=3,
    action_count=4,
    delta_min=0.15,
    delta_max=0.2,
    arm_gaps=(None, 0.2, None, 0.15, 0.15, 0.2),
    optimal_action=(2,),
    means=(0.1, 0.2, 0.3, 0.05, 0.1, -0.2),
    beta=1.5,
    D=(1.27, 3.19, 0.77, 0.34, 1.31, 0.45),
    gamma=(0.82, 2.66, 0.77, 0.34, 0.78, 0.45),
)


def random_theorem(seed):
    """Any theorem, over many scales, with zero variances, edge means and arms without a gap."""
    rng = np.random.default_rng(seed)
    theorem, n = seed % 3 + 1, int(rng.integers(3, 40))
    m = int(rng.integers(1, n))
    least = 10 ** rng.uniform(-4, 0)
    gaps = [None if rng.random() < 0.2 else least * rng.uniform(1, 5) for _ in range(n - 1)]
    variances = 10 ** rng.uniform(-6, 2) * rng.random(n) * (rng.random(n) > 0.2)
    return THEOREMS[theorem](
        m=m,
        action_count=int(rng.integers(2, 1000)),
        delta_min=least,
        delta_max=5 * least,
        arm_gaps=(*gaps, least),
        optimal_action=tuple(range(rng.integers(1, min(m, 4) + 1))),
        means=tuple(np.clip(rng.uniform(-0.3, 1.3, n), 0, 1).tolist()),
        B=1.0 if theorem == 3 else rng.uniform(0.5, 3),
        beta=1 + 10 ** rng.uniform(-6, 2),
        D=tuple((variances * rng.uniform(1, m, n)).tolist()),
        gamma=tuple(variances.tolist()),
        mean_range=(0.0, 1.0) if rng.random() < 0.5 else None,
    )
