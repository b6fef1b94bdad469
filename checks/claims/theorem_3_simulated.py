"""Theorem 3's counterexample in simulation, with a rare loss in place of an exponential tail."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsverify.checks.engine.confidence import mean_at_least
from tsverify.checks.engine.statement import Case, Options, Sides, claim


def _cases(options: Options) -> Iterator[Case]:
    """The size does not shrink with the effort: about 60 of these runs fall into the trap."""
    law = {"loss": 30, "chance": 0.01, "rival": -10}
    yield law | {"horizon": 30_000, "runs": 6000, "seed": options.seed}


@claim(
    "theorem-3-simulated",
    examples=_cases,
    title="The same fault of Theorem 3, in simulation",
    statement=r"R_T\le\text{Theorem 3's bound without its term in }C\text{ and }C'",
    hypotheses="Assumption 6. X₁ is 0, or −30 with probability 0.01, and Γ₁₁ is its variance. "
    "X₂ is −10, with Γ₂₂ = 1.",
    method="6,000 simulated runs of 30,000 rounds.",
    recorded="refuted",
    severity="result",
    theorems=(3,),
    repair="Ask for Assumption 6 with λ ≤ 0 as well.",
    note="A run whose first draw is the loss does not play the better arm again, so regret grows "
    "in a straight line. This illustrates the fault, and refutes only the explicit terms. The "
    "claim theorem-3 refutes the whole bound.",
)
def printed(
    loss: float,
    chance: float,
    rival: float,
    horizon: int,
    runs: int,
    seed: int,
    *,
    two_sided: bool = False,
) -> Any:
    from tsverify.checks.mathematics.trials import Trial  # loads the compiler

    # The variance bounds the upper tail only where the loss is the rarer value.
    if not (0 < chance <= 0.5 and rival < -loss * chance < 0):
        return None
    gamma = loss**2 * (0.25 if two_sided else chance * (1 - chance))
    outcomes = {"low": [-loss, rival], "high": [0, rival], "low_chance": [chance, 0]}
    played = Trial(
        {"kind": "explicit", "n": 2, "sets": [[0], [1]]},
        {"kind": "two-point", **outcomes},
        {"kind": "clip-cts-gaussian", "gamma": [gamma, 1]},
        horizon,
        runs,
        seed,
    )
    quantities = played.assessment.theorem
    assert quantities
    record = played.play()
    rounds, regret = record.t, record.regret.T
    terms = [quantities.evaluate("printed", int(t), epsilon=played.epsilon).total for t in rounds]
    curve = {
        "t": rounds,
        "mean": regret.mean(axis=1),
        "stderr": regret.std(axis=1, ddof=1) / np.sqrt(runs),
        "explicit_terms": terms,
    }
    limit = mean_at_least(regret[-1])
    return Sides(regret[-1].mean(), terms[-1], left_at_least=limit, details={"curve": curve})
