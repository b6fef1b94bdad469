"""A Beta sample is seldom far from the empirical means on the action that it selects."""

from typing import Any

from tsverify.checks.engine.statement import claim
from tsverify.checks.importance.samplers import BetaSampler
from tsverify.checks.mathematics import concentration
from tsverify.checks.mathematics.strategies import Actions


@claim(
    "lemma-2",
    concentration.histories(),
    examples=concentration.histories_of_runs("cts-beta"),
    budget=100,
    title="Concentration of a Beta sample",
    statement=r"P\left(\|e_{A_t}\odot(\theta_t-\bar\mu_{t-1})\|_1\ge\sqrt{\frac12"
    r"\ln(|\mathcal{A}|2^mT)\sum_{i\in A_t}\frac{1}{N_{i,t-1}}}\,\middle|\,H_t\right)\le\frac1T",
    hypotheses="Any history. An action that holds an unplayed arm has an infinite radius.",
    method=concentration.METHOD,
)
def printed(
    actions: Actions, counts: list[int], sums: list[float], horizon: int, *, level_share: float = 1
) -> Any:
    if not all(0 <= wins <= plays for wins, plays in zip(sums, counts, strict=True)):
        return None
    return concentration.compare(BetaSampler(counts, sums), actions, horizon, level_share)
