"""A `[sweep]` table: the values that some keys of a study take in turn."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from tsverify.errors import InputError
from tsverify.limits import MAX_SWEEP_POINTS
from tsverify.model.tables import AnySpelling, Number, Whole, fill, located, plain


def _grid(
    start: Number,
    stop: Number,
    count: Annotated[Whole, Field(ge=2, le=MAX_SWEEP_POINTS)],
    spacing: Annotated[Literal["linear", "log"], AnySpelling] = "linear",
) -> list[float]:
    if spacing == "log" and min(start, stop) <= 0:
        raise InputError("a log grid needs start and stop above 0.")
    values = (np.geomspace if spacing == "log" else np.linspace)(start, stop, count)
    return [float(f"{value:.12g}") for value in values]  # 0.3, and not 0.30000000000000004


def _axes(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """TOML nests an unquoted dotted key, so tables that are not grids are flattened again."""
    for key, values in table.items():
        if isinstance(values, Mapping) and not {"start", "stop", "count"} & values.keys():
            yield from _axes(values, f"{prefix}{key}.")
            continue
        with located(prefix + key):
            if isinstance(values, Mapping):
                values = fill(_grid, values)
            if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
                raise InputError("give a list of values, or { start = …, stop = …, count = … }.")
        yield prefix + key, [plain(value) for value in values]


def sweep_points(sweep: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the keys' values or, with `together = true`, their k-th values."""
    together = sweep.get("together", False)
    if not isinstance(together, bool):
        raise InputError(f"together is {together!r}. Write true or false.")
    axes = dict(_axes({key: values for key, values in sweep.items() if key != "together"}))
    lengths = [len(values) for values in axes.values()]
    if together and len(set(lengths)) > 1:
        raise InputError(f"with together = true, the lists must be equally long, not {lengths}.")
    if (size := max(lengths, default=1) if together else math.prod(lengths)) > MAX_SWEEP_POINTS:
        raise InputError(f"it has {size:,} points; the limit is {MAX_SWEEP_POINTS:,}. Use fewer.")
    combine = zip if together and axes else itertools.product
    return [dict(zip(axes, values, strict=True)) for values in combine(*axes.values())]
