"""Every experiment of the paper, over several draws of the means that it does not publish."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tsverify.api.result import Result
from tsverify.api.running import execute
from tsverify.checks.statistics.comparisons import (
    COMPARISONS,
    Comparison,
    Side,
    growth_exponent,
    judge,
)
from tsverify.checks.statistics.intervals import estimate
from tsverify.errors import InputError
from tsverify.model.tables import Json
from tsverify.storage.atomic import as_json
from tsverify.storage.folder import locked
from tsverify.storage.identity import digest, essentials
from tsverify.storage.versions import FORMAT, versions
from tsverify.study.shipped import shipped_path
from tsverify.study.study import Study, experiments

_EXPERIMENTS = (
    *("figure-1-independent", "figure-1-conditioned", "figure-2"),
    *("figure-3-matching", "figure-3-separate"),
    *("table-1-independent", "table-1-worst-case", "table-1-sub-gaussian", "table-2"),
    *("hard-exponential", "hard-prior"),
)
_DRAWN = ("figure-", "table-2")  # the studies whose means come from the seed
_TIMED = "table-2"
_QUICK_RUNS, _QUICK_DIVISOR = 16, 10
_MOST_DRAWS = 100


@dataclass(frozen=True)
class Plan:
    graph: Path | None = None
    quick: bool = False
    draws: int = 5


def _studies(plan: Plan) -> dict[str, list[Study]]:
    """Each experiment's draws. Draw k has seed k, so no seed is picked."""
    if not 1 <= plan.draws <= _MOST_DRAWS:
        raise InputError(f"--draws is {plan.draws}. Choose from 1 to {_MOST_DRAWS}.")
    studies = {}
    for name in _EXPERIMENTS:
        path, changes = shipped_path(name), dict[str, Any]()
        if plan.graph and name.startswith("figure-1"):
            changes["actions.graph"] = str(plan.graph.resolve())
        if plan.quick:
            full = experiments(Study.load(path))[0].settings
            changes |= {
                "horizon": full.horizon // _QUICK_DIVISOR,
                "runs": min(full.runs, _QUICK_RUNS),
            }
        seeds = range(1, 1 + (plan.draws if name.startswith(_DRAWN) else 1))
        studies[name] = [Study.load(path, changes | {"seed": seed}) for seed in seeds]
    return studies


def reproduce(
    plan: Plan, out: Path, announce: Callable[[str], None], *, overwrite: bool, **options: Any
) -> Json:
    """`options` are those of `run`. Each draw has its own folder, and resumes as any run does."""
    from tsverify.reports.paper_page import paper_report

    studies = _studies(plan)
    graph = experiments(studies["figure-1-independent"][0])[0].instance.space
    with locked(out) as folder:
        folder.claim(
            {digest("paper", essentials(graph), plan.quick): plan.draws}, overwrite=overwrite
        )
        results = {}
        for name, draws in studies.items():
            announce(name)
            # One thread and no cluster for the timings, so that they are a single core's.
            how = {"workers": 1, "client": None} if name == _TIMED else options
            results[name] = [
                execute(study, out / name / f"draw-{k}", overwrite=overwrite, draw=False, **how)
                for k, study in enumerate(draws, 1)
            ]
        summary = {
            "format": FORMAT,
            "versions": versions(),
            "graph": plan.graph and plan.graph.name,
            "quick": plan.quick,
            "draws": plan.draws,
            "comparisons": [_verdicts(each, results[each.study]) for each in COMPARISONS],
            "growth": {
                name: _growth(r[0]) for name, r in results.items() if name.startswith("table-1")
            },
            "timings": _timings(results[_TIMED]),
            "experiments": {name: draws[0].summary for name, draws in results.items()},
        }
        folder.write({"summary.json": as_json(summary)})
        folder.write(paper_report(summary))
        folder.drop_stale_files()
    return summary


def _final_regret(result: Result) -> Callable[[Side], np.ndarray]:
    return lambda side: result.datasets[side[1]]["regret"].sel(policy=side[0]).values[:, -1]


def _round_seconds(draws: list[Result]) -> Callable[[Side], np.ndarray]:
    def sample(side: Side) -> np.ndarray:
        points = [draw.summary["points"][side[1]] for draw in draws]
        return np.array(
            [
                policy["simulate_seconds"] / (point["runs"] * point["horizon"])
                for point in points
                for policy in point["policies"]
                if policy["label"] == side[0]
            ]
        )

    return sample


def _verdicts(comparison: Comparison, draws: list[Result]) -> Json:
    samplers = [_round_seconds(draws)] if comparison.timed else map(_final_regret, draws)
    return {
        "study": comparison.study,
        "words": comparison.words,
        "band": [end if math.isfinite(end) else None for end in comparison.band],
        "draws": [judge(comparison, sample) for sample in samplers],
    }


def _growth(result: Result) -> list[Json]:
    """Table 1's factor, regret · Δ/(n ln T), at each m, and its exponent in m."""
    points, regret, rows = result.summary["points"], _final_regret(result), []
    m = [point["instance"]["m"] for point in points]
    scales = [
        p["instance"]["delta_min"] / (p["instance"]["n"] * math.log(p["horizon"])) for p in points
    ]
    for policy in points[0]["policies"]:
        factors = [scale * regret((policy["label"], k)) for k, scale in enumerate(scales)]
        rows.append(
            {
                "label": policy["label"],
                "kind": policy["kind"],
                "m": m,
                "factor": [estimate(by_run) for by_run in factors],
                "exponent": growth_exponent(m, factors),
            }
        )
    return rows


def _timings(draws: list[Result]) -> list[Json]:
    points, seconds = draws[0].summary["points"], _round_seconds(draws)
    return [
        {
            "label": policy["label"],
            "sizes": [point["swept"]["size"] for point in points],
            "seconds": [
                float(np.median(seconds((policy["label"], k)))) for k in range(len(points))
            ],
        }
        for policy in points[0]["policies"]
    ]
