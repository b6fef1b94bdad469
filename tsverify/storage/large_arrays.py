"""JSON with its very large arrays taken out. As text, a covariance of 5,000 arms is 500 MB."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np

ARRAY_MARK = {"large_array": True}


def json_around_arrays(value: Any, *, sort_keys: bool = False) -> tuple[str, list[np.ndarray]]:
    """The JSON with `ARRAY_MARK` in place of each NumPy array, and those arrays in order."""
    arrays: list[np.ndarray] = []

    def set_aside(array: np.ndarray) -> dict[str, bool]:
        arrays.append(array)
        return ARRAY_MARK

    return json.dumps(value, sort_keys=sort_keys, default=set_aside), arrays


def with_arrays(text: str, arrays: Iterable[np.ndarray]) -> Any:
    remaining = iter(arrays)
    return json.loads(text, object_hook=lambda got: next(remaining) if got == ARRAY_MARK else got)
