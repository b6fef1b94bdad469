"""NumPy's .npy format, for plain numbers only: nothing is ever unpickled."""

import io
import math

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from tsverify.errors import InputError

_MEND = "Save one array of floats again with numpy.save."


def is_npy(data: bytes) -> bool:
    return data.startswith(npy_format.MAGIC_PREFIX)


def parse_npy(data: bytes, origin: str) -> NDArray[np.float64]:
    # The header is checked first, because numpy.load allocates whatever it announces.
    stream = io.BytesIO(data)
    try:
        if npy_format.read_magic(stream) == (1, 0):
            shape, _, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = npy_format.read_array_header_2_0(stream)
    except Exception:  # the header is parsed as Python, and fails in as many ways
        raise InputError(f"{origin} has a damaged .npy header. {_MEND}") from None
    if dtype.kind not in "biuf":
        raise InputError(f"{origin} holds {dtype} values, which are not real numbers. {_MEND}")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise InputError(f"{origin} has shape {shape}, and is no vector or matrix. {_MEND}")
    if math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise InputError(f"{origin} is cut short, or holds more than one array. {_MEND}")
    try:
        values = np.load(io.BytesIO(data), allow_pickle=False).astype(float, copy=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"{origin} cannot be read: {error}. {_MEND}") from None
    if not np.isfinite(values).all():
        index = np.argwhere(~np.isfinite(values))[0].tolist()
        raise InputError(
            f"{origin}, entry {index}: {values[tuple(index)]} is not a finite number. Replace it."
        )
    return values
