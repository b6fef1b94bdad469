"""P[𝔇_t | ℋ_t] against 1/T on histories that are drawn, or taken from real runs."""

import math
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from hypothesis import strategies as st

from tsverify.checks.engine.statement import Case, Options, Sides
from tsverify.checks.importance.rare_events import deviation_probability
from tsverify.checks.importance.samplers import Array, Sampler
from tsverify.checks.mathematics.strategies import Actions, action_spaces, vectors

METHOD = (
    "Importance sampling, with A_t chosen by the oracle from each sample. Histories are drawn, on "
    "spaces of up to 5 arms with T from 2 to 10⁶, and taken from simulated runs."
)

_COUNTS = st.sampled_from([1, 2, 3, 5, 10, 30, 100, 10_000])
_SAMPLES = 400


@st.composite
def histories(draw: st.DrawFn) -> Case:
    n = draw(st.integers(1, 5))
    counts = draw(vectors(_COUNTS, n))
    tenths = draw(vectors(st.integers(0, 10), n))
    return {
        "actions": draw(action_spaces(n)),
        "counts": counts,
        "sums": [count * share // 10 for count, share in zip(counts, tenths, strict=True)],
        "horizon": draw(st.sampled_from([2, 3, 10, 1000, 10**6])),
    }


@st.composite
def gaussian_histories(draw: st.DrawFn) -> Case:
    """`variances` are the βDᵢ."""
    case = draw(histories())
    return case | {"variances": draw(vectors(st.integers(1, 9), len(case["counts"])))}


def histories_of_runs(kind: str) -> Callable[[Options], Iterator[Case]]:
    def generate(options: Options) -> Iterator[Case]:
        from tsverify.checks.mathematics.trials import random_studies, trial  # loads the compiler

        for study in random_studies(kind, options, 3):
            played = trial(study)
            policy: Any = played.assessment.policy
            known = {"actions": study["actions"]["sets"], "horizon": played.horizon}
            if kind != "cts-beta":
                known["variances"] = (policy.beta * policy.D).tolist()
            for counts, sums in played.histories([10, 100, 1000, 10_000]):
                yield known | {"counts": counts.astype(int).tolist(), "sums": sums.tolist()}

    return generate


def union_level(actions: Actions, horizon: int) -> float:
    return math.log(len(actions) * 2 ** max(map(len, actions)) * horizon)


def compare(sampler: Sampler, actions: Actions, horizon: int, level_share: float) -> Sides:
    masks = np.array([np.isin(np.arange(len(sampler.played)), action) for action in actions])

    def best_actions(theta: Array) -> Array:
        return masks[np.argmax(theta @ masks.T, axis=1)]

    # Each history gets its own noise: a steered search would otherwise learn one sample's luck.
    history = repr((actions, horizon, sampler.means.tolist(), sampler.proxy.tolist()))
    found = deviation_probability(
        sampler,
        level_share * union_level(actions, horizon),
        best_actions,
        actions=masks,
        action_count=len(masks),
        samples=_SAMPLES,
        seed=zlib.crc32(history.encode()),
    )
    details = {"relative_error": found.relative_error, "remark": found.remark}
    limit = 10**found.log10_at_least
    return Sides(10**found.log10, 1 / horizon, left_at_least=limit, details=details)
