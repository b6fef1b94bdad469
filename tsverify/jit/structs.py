"""Hand a dataclass to jitted code as one pointer, with no reference counting.

Its fields may be numbers, NumPy arrays, lane arrays, other dataclasses and `Routine`s. The type
is read off the values, so two classes that share a name never share code by accident. Arrays are
shared with Python; numbers are copied in once, after which only jitted code sees them change.
"""

import dataclasses
import hashlib
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox

from tsverify.jit.arrays import LaneArrayType, Laned
from tsverify.jit.emitting import intrinsic

_WORD = ir.IntType(64)


class StructType(types.Type):
    def __init__(self, label: str, fields: tuple[tuple[str, types.Type, int], ...]) -> None:
        self.label = label
        self.fields = {name: (kind, offset) for name, kind, offset in fields}
        super().__init__(f"{label}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:10]}")


class RoutineType(types.Type):
    def __init__(self) -> None:
        super().__init__("Routine")


@register_model(StructType)
@register_model(RoutineType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: types.Type) -> None:
        super().__init__(manager, kind, ir.PointerType(_WORD))


class Packed:
    """A dataclass laid out in 8-byte words. It keeps alive whatever those words point to."""

    def __init__(self, source: Any) -> None:
        self._held: list[Any] = [source]
        words: list[int] = []
        fields = []
        for field in dataclasses.fields(source):
            kind, own_words = self._encode(getattr(source, field.name))
            fields.append((field.name, kind, len(words)))
            words += own_words
        self._words = np.array([*words, 0], np.int64)
        self.address = self._words.ctypes.data
        self.type = StructType(type(source).__name__, tuple(fields))

    def _encode(self, value: Any) -> tuple[types.Type, list[int]]:
        self._held.append(value)
        if isinstance(value, Routine):
            return RoutineType(), [value.code, value.state.address]
        if isinstance(value, Laned):
            return LaneArrayType(value.dtype.name), [value.ctypes.data]
        if isinstance(value, np.ndarray):
            self._held.append(array := np.ascontiguousarray(value))
            kind = types.Array(from_dtype(array.dtype), array.ndim, "C")
            return kind, [array.ctypes.data, *array.shape]
        if isinstance(value, float):
            return types.float64, [int(np.float64(value).view(np.int64))]
        if isinstance(value, int | np.integer):
            return types.int64, [int(value)]
        self._held.append(inner := Packed(value))
        return inner.type, [inner.address]


class Routine(NamedTuple):
    """A compiled kernel tied to its state. Its caller is compiled without knowing which."""

    code: int
    state: Packed
    entry: Any  # the same code, callable from Python


@unbox(StructType)
def _unbox(kind: StructType, packed: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(packed, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), ir.PointerType(_WORD))
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> types.Type | None:
        return struct.fields[name][0] if name in struct.fields else None


def _slot(builder: Any, pointer: Any, offset: int, llvm_type: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [_WORD(offset)]), ir.PointerType(llvm_type))


def _load_constant(builder: Any, pointer: Any, offset: int, llvm_type: Any) -> Any:
    value = builder.load(_slot(builder, pointer, offset, llvm_type))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    kind, offset = struct.fields[name]
    if isinstance(kind, types.Number):
        return builder.load(_slot(builder, pointer, offset, context.get_value_type(kind)))
    if isinstance(kind, RoutineType):
        return _slot(builder, pointer, offset, _WORD)
    if not isinstance(kind, types.Array):
        return _load_constant(builder, pointer, offset, context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    shape = [_load_constant(builder, pointer, offset + 1 + k, _WORD) for k in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    data = _load_constant(builder, pointer, offset, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


@lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    kind, offset = sig.args[0].fields[name]
    if not isinstance(kind, types.Number):
        raise TypeError(f"only numbers can be assigned, and {name} is a {kind}")
    value = context.cast(builder, args[1], sig.args[1], kind)
    builder.store(value, _slot(builder, args[0], offset, value.type))


@intrinsic
def call(typing: Any, routine: RoutineType, block: StructType) -> Any:
    """Run `routine` on `block`. An exception that it raises passes up to the caller."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        convention, pointers = context.call_conv, [block, block]
        function = ir.PointerType(convention.get_function_type(types.none, pointers))
        code = _load_constant(builder, args[0], 0, function)
        state = _load_constant(builder, args[0], 1, ir.PointerType(_WORD))
        status, _ = convention.call_function(builder, code, types.none, pointers, [state, args[1]])
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(routine, block), emit
