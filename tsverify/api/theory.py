"""A study's bounds, with no simulation."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from tsverify.bounds.assessment import Assessment, Theory
from tsverify.bounds.summary import instance_summary, policy_summary
from tsverify.errors import InputError
from tsverify.model.tables import Json, located
from tsverify.reports.shipped import study_path
from tsverify.storage.versions import FORMAT, versions
from tsverify.study.experiment import Experiment
from tsverify.study.study import Study, describe, experiments, origin


@dataclass
class Point:
    """One experiment with what the theory says of it."""

    experiment: Experiment
    assessments: list[Assessment]
    summary: Json


def as_study(study: Study | str | Path) -> Study:
    """A study, a study file, or a shipped study's name."""
    if isinstance(study, str | Path):
        return Study.load(study_path(study))
    if not isinstance(study, Study):
        raise InputError(f"expected a Study or a file's name, not a {type(study).__name__}.")
    return study


def bound(study: Study | str | Path) -> Json:
    """The instance's quantities and each policy's bound, as `tsverify bound --json` prints them."""
    return whole_summary(list(assess(as_study(study))))


def place_of(study: Study, experiment: Experiment) -> AbstractContextManager[None]:
    """Names the file and the sweep's point in any input error."""
    parts = [origin(study), f"at {describe(experiment.swept)}" if experiment.swept else None]
    return located(": ".join(filter(None, parts))) if any(parts) else nullcontext()


def assess(study: Study) -> Iterator[Point]:
    for experiment in experiments(study):
        with place_of(study, experiment):
            point = _point(experiment)
        yield point


def _point(experiment: Experiment) -> Point:
    settings, instance = experiment.settings, experiment.instance
    theory = Theory(instance)
    assessments = [theory.assess(policy) for policy in experiment.policies]
    summary = {
        "horizon": settings.horizon,
        "runs": settings.runs,
        "seed": settings.seed,
        "constants": settings.constants and list(settings.constants),
        "instance": instance_summary(theory),
        "policies": [
            policy_summary(instance, each, settings.horizon, settings.epsilon, settings.constants)
            for each in assessments
        ],
    }
    return Point(experiment, assessments, summary)


def whole_summary(points: Sequence[Point]) -> Json:
    first = points[0].experiment
    head = {
        "format": FORMAT,
        "title": first.settings.title or "Study",
        "description": first.settings.description,
        "versions": versions(),
    }
    if not first.swept:
        return head | points[0].summary
    swept = [
        {"swept": point.experiment.swept, "label": describe(point.experiment.swept)} | point.summary
        for point in points
    ]
    return head | {"points": swept}
