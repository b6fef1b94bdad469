"""A Gaussian sample is seldom far from the empirical means on the action that it selects."""

from typing import Any

import numpy as np

from tsverify.checks.engine.statement import claim
from tsverify.checks.importance.samplers import GaussianSampler
from tsverify.checks.mathematics import concentration
from tsverify.checks.mathematics.strategies import Actions


@claim(
    "lemma-6",
    concentration.gaussian_histories(),
    examples=concentration.histories_of_runs("cts-gaussian"),
    budget=100,
    title="Concentration of a Gaussian sample",
    statement=r"P\left(\|e_{A_t}\odot(\theta_t-\bar\mu_{t-1})\|_1\ge\sqrt{2\ln(|\mathcal{A}|2^mT)"
    r"\sum_{i\in A_t}\frac{\beta D_i}{N_{i,t-1}}}\,\middle|\,H_t\right)\le\frac1T",
    hypotheses="Every arm has been played, and Dᵢ > 0.",
    method=concentration.METHOD,
    note="If Dᵢ = 0 on all of A_t, the event reads 0 ≥ 0, as in Lemma 7.",
)
def printed(
    actions: Actions,
    counts: list[int],
    sums: list[float],
    variances: list[float],
    horizon: int,
    *,
    level_share: float = 1,
) -> Any:
    if min(counts) < 1 or min(variances) <= 0:
        return None
    sampler = GaussianSampler(counts, np.divide(sums, counts), variances)
    return concentration.compare(sampler, actions, horizon, level_share)
