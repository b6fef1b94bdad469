"""results.nc: every run's records, with the study and the summary as JSON in its attributes.

A plain study is the root group. A sweep has one group for each point, `point_0` and so on.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tsverify.errors import InputError
from tsverify.simulation.events import EVENTS, STEPS
from tsverify.simulation.runs import Runs
from tsverify.storage.versions import FORMAT, check_format

_EVENT_VARIABLES = {
    "event_rounds": ("rounds", ("run", "event")),
    "event_held": ("held", ("run", "t", "event")),
    "step_regret": ("step_regret", ("run", "step")),
    "later_regret": ("later_regret", ("run",)),
    "lemma_1_count": ("deviations", ("run", "arm")),
    "reach": ("reach", ("run",)),
    "history_count": ("history_count", ("history_t", "history_run", "arm")),
    "history_mean": ("history_mean", ("history_t", "history_run", "arm")),
}


def dataset_of(study: Mapping[str, Any], runs: Mapping[str, Runs]) -> xr.Dataset:
    """`runs` is by policy label. Events are by `watched`, the policies that a theorem is about."""
    first = next(iter(runs.values()))
    regret = ("policy", "run", "t"), np.array([each.regret for each in runs.values()])
    coordinates = {"policy": list(runs), "run": np.arange(len(first.regret)), "t": first.t}
    dataset = xr.Dataset({"regret": regret}, coordinates, {"study": json.dumps(study)})
    if watched := {label: each.events for label, each in runs.items() if each.events}:
        for name, (source, dimensions) in _EVENT_VARIABLES.items():
            values = np.array([getattr(events, source) for events in watched.values()])
            dataset[name] = ("watched", *dimensions), values
        dataset = dataset.assign_coords(
            watched=list(watched),
            event=list(EVENTS),
            step=np.arange(1, STEPS + 1),
            history_t=next(iter(watched.values())).history_t,
        )
    return dataset


def results_bytes(summary: Mapping[str, Any], datasets: Sequence[xr.Dataset]) -> bytes:
    """Built in memory: HDF5 does not recover from a full disk, and a plain write does."""
    if "points" in summary:
        groups = {f"point_{k}": dataset for k, dataset in enumerate(datasets)}
    else:
        groups = {"/": datasets[0].copy()}
    tree = xr.DataTree.from_dict(groups)
    tree.attrs |= {"format": FORMAT, "summary": json.dumps(summary)}
    return bytes(tree.to_netcdf(engine="h5netcdf"))


def load_results(path: Path) -> tuple[dict[str, Any], list[xr.Dataset]]:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the folder that `tsverify run` wrote.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            check_format(tree.attrs["format"], path)
            summary = json.loads(tree.attrs["summary"])
            names = [f"point_{k}" for k in range(len(summary.get("points", ())))] or ["/"]
            return summary, [tree[name].to_dataset().load() for name in names]  # type: ignore[call-arg]
    except InputError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} is damaged, or is not tsverify's ({error}).") from None
