"""Arrays whose entries are vectors: NumPy arrays in Python, lane by lane in jitted code."""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from tsverify.jit.lanes import BITS, FLOATS, LANES, MASK, MASK_BYTE, VectorType

# For annotations: indexing gives a row of 8 numbers in Python, and a vector in compiled code.
LaneArray: TypeAlias = Any

_ALIGNMENT = 64
_ENTRIES = {"float64": FLOATS, "uint64": BITS, "uint8": MASK}


class Laned(np.ndarray):
    """Marks an array that kernels index by vector. Indices are not checked."""


def _aligned(shape: tuple[int, ...], dtype: type) -> LaneArray:
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _ALIGNMENT, np.uint8)
    skip = -raw.ctypes.data % _ALIGNMENT
    return raw[skip : skip + size].view(dtype).reshape(shape).view(Laned)


def float_lanes(length: int) -> LaneArray:
    return _aligned((length, LANES), np.float64)


def bit_lanes(length: int) -> LaneArray:
    return _aligned((length, LANES), np.uint64)


def mask_lanes(length: int) -> LaneArray:
    """One byte an entry, with bit k for lane k."""
    return _aligned((length,), np.uint8)


def unpack_masks(masks: LaneArray) -> np.ndarray:
    """The masks as booleans, with the lanes along a new last axis."""
    return np.unpackbits(np.asarray(masks)[..., None], axis=-1, bitorder="little").astype(bool)


class LaneArrayType(types.Type):
    def __init__(self, dtype: str) -> None:
        self.entry: VectorType = _ENTRIES[dtype]
        super().__init__(f"LaneArray({dtype})")


@register_model(LaneArrayType)
class _LaneArrayModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LaneArrayType) -> None:
        stored = MASK_BYTE if kind.entry == MASK else manager[kind.entry].get_value_type()
        super().__init__(manager, kind, ir.PointerType(stored))


def _type_read(array: Any, index: Any) -> Any:
    if isinstance(array, LaneArrayType) and isinstance(index, types.Integer):
        return array.entry(array, types.intp)
    return None


def _type_write(array: Any, index: Any, value: Any) -> Any:
    if isinstance(array, LaneArrayType) and isinstance(index, types.Integer):
        return types.none(array, types.intp, array.entry)
    return None


type_callable(operator.getitem)(lambda context: _type_read)
type_callable(operator.setitem)(lambda context: _type_write)


@lower_builtin(operator.getitem, LaneArrayType, types.Integer)
def _read(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    stored = builder.load(builder.gep(args[0], [args[1]]))
    return builder.bitcast(stored, context.get_value_type(sig.return_type))


@lower_builtin(operator.setitem, LaneArrayType, types.Integer, VectorType)
def _write(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    pointer = builder.gep(args[0], [args[1]])
    builder.store(builder.bitcast(args[2], pointer.type.pointee), pointer)
    return context.get_dummy_value()
