"""Arrays whose entries are vectors: NumPy arrays in Python, lane by lane in jitted code."""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from tsverify.jit import masks
from tsverify.jit.emitting import intrinsic
from tsverify.jit.lanes import BITS, FLOATS, LANES, MASK, VectorType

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


def unpack_masks(packed: LaneArray) -> np.ndarray:
    """The masks as booleans, with the lanes along a new last axis."""
    return np.unpackbits(np.asarray(packed)[..., None], axis=-1, bitorder="little").astype(bool)


class LaneArrayType(types.Type):
    def __init__(self, dtype: str) -> None:
        self.entry: VectorType = _ENTRIES[dtype]
        super().__init__(f"LaneArray({dtype})")


@register_model(LaneArrayType)
class _LaneArrayModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LaneArrayType) -> None:
        stored = masks.BYTE if kind.entry == MASK else manager[kind.entry].get_value_type()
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
    return masks.from_byte(builder, stored) if sig.return_type == MASK else stored


@lower_builtin(operator.setitem, LaneArrayType, types.Integer, VectorType)
def _write(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    stored = masks.to_byte(builder, args[2]) if sig.args[2] == MASK else args[2]
    builder.store(stored, builder.gep(args[0], [args[1]]))
    return context.get_dummy_value()


@intrinsic
def flat(typing: Any, array: LaneArrayType) -> Any:
    """The same memory as single numbers: 8 for each entry, or for an array of masks one byte."""
    pointer = types.CPointer(types.uint8 if array.entry == MASK else array.entry.scalar)
    return pointer(array), lambda c, b, sig, args: b.bitcast(args[0], c.get_value_type(pointer))
