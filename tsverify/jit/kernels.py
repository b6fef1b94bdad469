"""Compile kernels one by one, and keep them on disk.

The loop, each policy, each oracle and each outcome law is a kernel `f(state, block)`. They call
each other through pointers, so compile time adds up over the parts instead of multiplying, and a
user's kernel never enters a cached one.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from tsverify.jit.cache import PACKAGE, KernelCache, source_hash
from tsverify.jit.emitting import intrinsic
from tsverify.jit.structs import Packed, Routine

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_compiling = threading.RLock()


def compiled(function: Function, *, cached: bool = True) -> Function:
    """A function that Python calls, compiled on first use and, if `cached`, kept on disk."""
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if cached:
        dispatcher._cache = KernelCache(function)
    return dispatcher


def inlined(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def outlined(function: Function) -> Function:
    """A helper for a rare or long path. Begin it with `keep_out_of_line()`."""
    return register_jitable(forceinline=False, **_OPTIONS)(function)


@intrinsic
def keep_out_of_line(typing: Any) -> Any:
    """Once inlined, a long helper's constants would be loaded and spilled on every call.

    Marked as cold, it has its callers save their registers only when they do call it.
    """

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("cold")
        return context.get_dummy_value()

    return numba.types.none(), emit


@functools.cache
def package_hash() -> str:
    """Equal on two machines only if they have the same Numba, and the same code to play a job."""
    sources = {path: path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    return source_hash(
        p for p, top in sources.items() if top not in ("bounds", "checks", "reports")
    )


class Kernel:
    """A function of (state, block), compiled on first use."""

    def __init__(self, function: Callable[[Any, Any], None], *, cached: bool = True) -> None:
        self._function, self._cached = function, cached

    @functools.cached_property
    def _dispatcher(self) -> Any:
        return compiled(self._function, cached=self._cached)

    def bind(self, state: Any, block: Any) -> Routine:
        """Compile for this state, and tie the code to it."""
        packed = Packed(state)
        signature = (packed.type, block.packed.type)
        with _compiling:
            dispatcher = self._dispatcher
            dispatcher.compile(signature)
            result = dispatcher.overloads[signature]
            code = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        return Routine(code, packed, result.entry_point)
