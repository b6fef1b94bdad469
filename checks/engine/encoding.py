"""Cases as plain JSON and back. A Fraction is a string such as "1/3"; nothing is evaluated."""

import math
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

_FRACTION = re.compile(r"-?\d+(/[1-9]\d*)?")
_NOT_FINITE = ("inf", "-inf", "nan")


def map_leaves(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: map_leaves(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [map_leaves(item, change) for item in value]
    return change(value)


def encode(value: Any) -> Any:
    return map_leaves(value, _encode_leaf)


def decode(value: Any) -> Any:
    return map_leaves(value, _decode_leaf)


def to_mpf(number: Any) -> Any:
    if isinstance(number, Fraction):
        return mpmath.mpf(number.numerator) / number.denominator
    return mpmath.mpf(number.item() if isinstance(number, np.generic) else number)


def json_number(number: Any) -> float | str:
    """A float, or a string where a double would overflow or underflow."""
    precise = to_mpf(number)
    if not mpmath.isfinite(precise):
        return str(float(precise))
    if precise != 0 and not 1e-300 < abs(precise) < 1e300:
        return str(mpmath.nstr(precise, 12))
    return float(precise)


def _encode_leaf(leaf: Any) -> Any:
    if isinstance(leaf, Fraction) or (isinstance(leaf, float) and not math.isfinite(leaf)):
        return str(leaf)
    if isinstance(leaf, mpmath.mpf):
        return json_number(leaf)
    if leaf is None or isinstance(leaf, int | float | str):
        return leaf
    raise TypeError(f"a case holds numbers, strings, lists and dicts, not {type(leaf).__name__}")


def _decode_leaf(leaf: Any) -> Any:
    if not isinstance(leaf, str):
        return leaf
    if _FRACTION.fullmatch(leaf):
        return Fraction(leaf)
    return float(leaf) if leaf in _NOT_FINITE else leaf
