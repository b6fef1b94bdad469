"""A study: what to simulate and to bound. It is checked whole when it is made."""

import itertools
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from tsverify.errors import InputError
from tsverify.files.text import read_text
from tsverify.model.tables import located, unknown
from tsverify.study.experiment import TOP_KEYS, Experiment
from tsverify.study.overrides import parse_toml, places_of, with_values
from tsverify.study.scripts import run_script
from tsverify.study.sweeps import sweep_points


class Study:
    """The keys and tables of a study file, as keyword arguments: see docs/studies.md.

    Raises InputError on anything that could not be run.
    """

    def __init__(self, **tables: Any) -> None:
        self._origin: str | None = None
        self._tables = tables
        self._experiments = _expand(tables, Path(), {})

    @classmethod
    def load(cls, path: str | Path, overrides: Mapping[str, Any] | None = None) -> "Study":
        """Read a TOML file, or run a Python file that defines `study`.

        `overrides` are set as `--set` would; one of a swept key pins it.
        """
        path = Path(path)
        text = read_text(path)
        study = cls.__new__(cls)
        study._origin = str(path)
        with located(str(path)):
            is_script = path.suffix == ".py"
            tables = _script_tables(path) if is_script else _toml_tables(text)
            tables.setdefault("title", path.stem[:200])
            study._experiments = _expand(
                tables, Path() if is_script else path.parent, overrides or {}
            )
        return study


def _toml_tables(text: str) -> dict[str, Any]:
    try:
        return parse_toml(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid TOML: {error}.") from None


def _script_tables(path: Path) -> dict[str, Any]:
    study = run_script(path).get("study")
    if not isinstance(study, Study) or origin(study):
        raise InputError("it must build its study in a line `study = tsverify.Study(...)`.")
    return dict(study._tables)


def experiments(study: Study) -> list[Experiment]:
    """One for each point of the sweep, or just one."""
    return study._experiments


def origin(study: Study) -> str | None:
    """The study's file, for error messages."""
    return study._origin


def describe(swept: Mapping[str, Any]) -> str:
    """`c = 0.2, m = 4`."""
    return ", ".join(f"{key} = {_short(value)}" for key, value in swept.items())


def _short(value: Any) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 40 else text[:37] + "..."


def _written_out(tables: dict[str, Any]) -> dict[str, Any]:
    """A policy or a reward may be given by its kind alone, and one policy without a list."""

    def as_table(entry: Any) -> Any:
        return {"kind": entry} if isinstance(entry, str) else entry

    policies = tables.get("policy") or []
    listed = policies if isinstance(policies, list | tuple) else [policies]
    reward = as_table(tables.get("reward") or "linear")
    return tables | {"policy": list(map(as_table, listed)), "reward": reward}


def _expand(tables: dict[str, Any], folder: Path, overrides: Mapping[str, Any]) -> list[Experiment]:
    for key in tables:
        if key not in (known := [*TOP_KEYS, "sweep"]):
            raise unknown("key", key, known)
    tables = _written_out(tables)
    sweep = tables.pop("sweep", {})
    if not isinstance(sweep, Mapping):
        raise InputError("sweep must be a table, such as [sweep] with beta = [1.5, 2].")
    overrides = dict(overrides)
    for key in [key for key in overrides if key.startswith("sweep.")]:
        sweep = {**sweep, key.removeprefix("sweep."): overrides.pop(key)}
    with located("--set"):
        tables = _written_out(with_values(tables, overrides, TOP_KEYS))
    with located("[sweep]"):
        points = _unpinned(sweep_points(sweep), tables, overrides)
    built = []
    for swept in points:
        with located(f"at {describe(swept)}") if swept else nullcontext():
            point = _written_out(with_values(tables, swept, TOP_KEYS))
            built.append(Experiment.of(point, folder, swept))
    return built


def _unpinned(
    points: list[dict[str, Any]], tables: dict[str, Any], overrides: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Drop the swept keys that an override sets, which would otherwise be silently undone."""

    def targets(name: str) -> set[tuple[int, str]]:
        return {(id(table), key) for table, key in places_of(tables, name, TOP_KEYS)}

    for one, other in itertools.combinations(points[0], 2):
        if targets(one) & targets(other):
            raise InputError(f"{one!r} and {other!r} are the same key. Sweep it once.")
    pinned = set().union(*map(targets, overrides))
    if torn := [name for name in points[0] if targets(name) & pinned and targets(name) - pinned]:
        raise InputError(
            f"{torn[0]!r} is swept for several policies, and --set pins it for only some. "
            "Set it for all, or sweep it as policy.<number>.<key>."
        )
    free = [name for name in points[0] if not targets(name) & pinned]
    reduced = ({name: point[name] for name in free} for point in points)
    return list({repr(point): point for point in reduced}.values())
