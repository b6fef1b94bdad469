"""Arrays in formats that state their own shape: NumPy's .npy, and Matrix Market."""

import io
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tsverify.errors import InputError
from tsverify.files.layout import Layout
from tsverify.files.npy import is_npy, parse_npy
from tsverify.files.table import Table
from tsverify.files.text import decode_data, read_bytes
from tsverify.limits import MAX_MATRIX_ARMS

Floats = NDArray[np.float64]


def array_or_table(
    path: str | Path, layout: Layout, most_bytes: int
) -> tuple[Floats | Table, list[str]]:
    """What a file of numbers holds, with remarks on how it was read."""
    data = read_bytes(path, most_bytes)
    if is_npy(data):
        return parse_npy(data, str(path)), ["NumPy's .npy"]
    if re.match(rb"(?i)%+ ?MatrixMarket", data):
        return _matrix_market(data, str(path)), ["Matrix Market"]
    text, assumed = decode_data(data, path, layout.encoding)
    del data
    return Table(text, str(path), layout), assumed


def _matrix_market(data: bytes, origin: str) -> Floats:
    from scipy import sparse
    from scipy.io import mminfo, mmread

    try:
        rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
        if max(rows * columns, entries) > MAX_MATRIX_ARMS**2 or field not in ("real", "integer"):
            raise ValueError(f"it must be real, and at most {MAX_MATRIX_ARMS:,} squared in size")
        values = sparse.coo_array(mmread(io.BytesIO(data + b"\n"))).toarray().astype(float)
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"{origin} cannot be read as Matrix Market: {error}.") from None
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{origin} is empty, or holds a number that is not finite. Replace it.")
    return values


def is_numbering(values: Floats) -> bool:
    return any(np.array_equal(values, np.arange(len(values)) + base) for base in (0, 1))


def shape_of(values: Floats) -> str:
    return f"{' × '.join(map(str, values.shape))} values"


def refuse_above(limit: int, arms: int, path: str | Path) -> None:
    if arms > limit:
        raise InputError(f"{path} is for more than {limit:,} arms, the limit. Use fewer arms.")
