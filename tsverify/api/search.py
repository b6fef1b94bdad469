"""Search a study's family for the instance whose regret is nearest to the printed leading term.

A population climbs on one seed, its finalists are ranked on a second, and the winner is measured
on a third. Only that last figure is reported: the first two are inflated by being chosen.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from tsverify.api.mutation import mutate
from tsverify.api.progress import progress_bar
from tsverify.api.tasks import check_size
from tsverify.bounds.assessment import Theory
from tsverify.checks.statistics.intervals import estimate
from tsverify.errors import InputError
from tsverify.model.tables import Json, unknown
from tsverify.simulation.executors import Executor, open_executor
from tsverify.simulation.job import Job
from tsverify.simulation.runs import gather
from tsverify.simulation.scheduling import JobProgress, Request, play_requests
from tsverify.storage.atomic import as_json
from tsverify.storage.folder import locked
from tsverify.storage.identity import digest, essentials, problem_digest
from tsverify.storage.versions import FORMAT, versions
from tsverify.study.experiment import Experiment
from tsverify.study.study import Study, experiments

_BROOD, _FINALISTS = 8, 5
_CLIMBING_RUNS, _CONFIRMING_FACTOR = 16, 4


def _ratios(
    tables: Sequence[Json], executor: Executor, seed: int, runs: int
) -> list[np.ndarray | None]:
    """Each run's regret over the leading term. None where the theorem does not apply."""
    requests: list[tuple[Request, float] | None] = []
    for table in tables:
        try:
            (experiment,) = experiments(Study(**table))
            assessment = Theory(experiment.instance).assess(experiment.policies[0])
        except InputError:
            assessment = None
        if not (assessment and assessment.applies and assessment.theorem):
            requests.append(None)
            continue
        job = Job(experiment.instance, assessment.policy, table["horizon"], seed)
        leading = float(assessment.theorem.leading("printed", job.horizon))
        request = Request(digest("search", table, seed), job, runs, JobProgress())
        requests.append((request, leading) if leading else None)
    play_requests([each[0] for each in requests if each], executor, lambda done, total: None)
    return [
        each and gather(each[0].job, each[0].blocks(), runs).regret[:, -1] / each[1]
        for each in requests
    ]


def _ranked(
    tables: Sequence[Json], executor: Executor, seed: int, runs: int
) -> list[tuple[float, Json]]:
    found = zip(_ratios(tables, executor, seed, runs), tables, strict=True)
    scored = [(float(ratios.mean()), table) for ratios, table in found if ratios is not None]
    return sorted(scored, key=lambda pair: -pair[0])


def _climb(
    start: Json, executor: Executor, budget: int, advance: Callable[[int, int], None]
) -> list[Json]:
    rng, seed = np.random.default_rng(start["seed"]), start["seed"]
    best = _ranked([start], executor, seed, _CLIMBING_RUNS)
    for tried in range(0, budget, _BROOD):
        parents = rng.integers(len(best), size=min(_BROOD, budget - tried))
        brood = [mutate(best[k][1], start, rng) for k in parents]
        scored = best + _ranked(brood, executor, seed, _CLIMBING_RUNS)
        distinct = {digest(table): (score, table) for score, table in scored}
        best = sorted(distinct.values(), key=lambda pair: -pair[0])[:_FINALISTS]
        advance(tried + len(brood), budget)
    return [table for _, table in best]


def _start(experiment: Experiment, label: str | None) -> Json:
    """The study with only the policy to search on."""
    theory, labels = (
        Theory(experiment.instance),
        [str(policy.label) for policy in experiment.policies],
    )
    if label not in (None, *labels):
        raise unknown("policy", label, labels)
    reasons: list[str] = []
    for policy in experiment.policies:
        if label in (None, policy.label):
            assessment = theory.assess(policy)
            if (
                assessment.applies
                and assessment.theorem
                and assessment.theorem.leading("printed", 2)
            ):
                table = experiment.table() | {"policy": [policy.table()]}
                return {
                    key: value
                    for key, value in table.items()
                    if key not in ("epsilon", "description")
                }
            reasons += assessment.reasons
    raise InputError(" ".join(["the search needs a policy whose theorem applies.", *reasons]))


def _identity(start: Json, runs: int) -> str:
    (experiment,) = experiments(Study(**start))
    return digest("search", problem_digest(experiment), essentials(experiment.policies[0]), runs)


def search(
    study: Study,
    out: Path,
    *,
    policy: str | None,
    budget: int,
    workers: int | None,
    overwrite: bool,
) -> Json:
    if experiments(study)[0].swept:
        raise InputError("the search starts from one instance. Pin each swept key with --set.")
    if budget < 1:
        raise InputError(f"--budget is {budget}. It must be at least 1.")
    check_size(experiments(study))
    start = _start(experiments(study)[0], policy)
    ranking_seed, fresh_seed = ((start["seed"] + k) % 2**63 for k in (1, 2))
    runs = _CONFIRMING_FACTOR * max(start["runs"], _CLIMBING_RUNS)
    with (
        locked(out) as folder,
        open_executor(workers) as executor,
        progress_bar("Searching") as advance,
    ):
        folder.claim({_identity(start, runs): budget}, overwrite=overwrite)
        finalists = _climb(start, executor, budget, advance)
        chosen_at, winner = _ranked(finalists, executor, ranking_seed, runs // 2)[0]
        before, after = _ratios([start, winner], executor, fresh_seed, runs)
        assert before is not None and after is not None
        worst = winner | {
            "title": f"Worst case of: {start['title']}"[:200],
            "seed": fresh_seed,
            "runs": runs,
        }
        summary = {
            "format": FORMAT,
            "versions": versions(),
            "policy": start["policy"][0]["label"],
            "instances_tried": budget,
            "seed": fresh_seed,
            "runs": runs,
            "start": estimate(before),
            "worst": estimate(after),
            "worst_when_chosen": chosen_at,
        }
        folder.write(
            {"worst.toml": tomli_w.dumps(_without_nulls(worst)), "search.json": as_json(summary)}
        )
    return summary


def _without_nulls(value: Any) -> Any:
    if not isinstance(value, dict):
        return value.tolist() if isinstance(value, np.ndarray) else value
    return {key: _without_nulls(entry) for key, entry in value.items() if entry is not None}
