"""Measured regret under some steps of a proof, against the terms that the proof allots to them."""

from collections.abc import Callable, Iterator
from typing import Any

from tsverify.checks.engine.confidence import mean_at_least
from tsverify.checks.engine.statement import Case, Options, Sides

EXPLICIT_STEPS = [[1, 2, 3]]
EVERY_STEP = [[1], [2], [3], [4], [1, 2, 3, 4]]

METHOD = (
    "48 simulated runs of 100,000 rounds on small spaces with wide gaps, with regret split over "
    "the proof's steps. A comparison counts only if it can fail: its bound is under T·Δ_max."
)


def cases(
    kind: str, groups: list[list[int]], count: int = 8, **policy: Any
) -> Callable[[Options], Iterator[Case]]:
    def generate(options: Options) -> Iterator[Case]:
        from tsverify.checks.mathematics.trials import random_studies  # loads the compiler

        for study in random_studies(kind, options, count, **policy):
            yield from ({"study": study, "steps": steps} for steps in groups)

    return generate


def compare(
    study: dict[str, Any], steps: list[int], *, form: Any = "printed", factor: float = 1
) -> Sides | None:
    from tsverify.checks.mathematics.trials import trial

    played = trial(study)
    quantities = played.assessment.theorem
    if quantities is None or not played.assessment.applies:
        return None
    by_step = quantities.step_bounds(form, played.horizon, played.epsilon)
    terms: list[Any] = [by_step[step - 1] for step in set(steps)]
    if None in terms or (bound := factor * sum(terms)) >= played.horizon * quantities.delta_max:
        return None
    regret = played.regret_by_step[:, [step - 1 for step in set(steps)]].sum(axis=1)
    details = {"epsilon": played.epsilon}
    return Sides(regret.mean(), bound, left_at_least=mean_at_least(regret), details=details)
