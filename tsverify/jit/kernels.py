"""Compile kernels one by one, and keep them on disk.

The loop, each policy, each oracle and each outcome law is a kernel `f(state, block)`. They call
each other through pointers, so compile time adds up over the parts instead of multiplying, and a
user's kernel never enters a cached one.
"""

import functools
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding as llvm
from numba.extending import intrinsic, register_jitable

from tsverify.jit.structs import Packed, Routine

Function = TypeVar("Function", bound=Callable[..., Any])

_compiling = threading.RLock()


def inlined(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it."""
    return register_jitable(forceinline=True, error_model="numpy")(function)


def outlined(function: Function) -> Function:
    """A helper for a rare or long path. Begin it with `keep_out_of_line()`."""
    return register_jitable(forceinline=False, error_model="numpy")(function)


@intrinsic
def keep_out_of_line(typing: Any) -> Any:
    """Once inlined, a long helper's constants would be loaded and spilled on every call."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.types.none(), emit


@functools.cache
def package_hash() -> str:
    """Numba watches only a kernel's own file; this covers every file that it could inline."""
    package, digest = Path(__file__).parents[1], hashlib.sha256(numba.__version__.encode())
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in ("bounds", "checks", "reports"):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:20]


@functools.cache
def _cache_folder() -> Path | None:
    """Where compiled code is kept, or None if nothing can be written there."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    # Unlike machines that share a home would otherwise race for the same file names.
    machine = f"{package_hash()}-{llvm.get_host_cpu_name()}"
    folder = Path(os.environ.get("TSVERIFY_CACHE") or home / "tsverify") / machine
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class Kernel:
    """A function of (state, block), compiled on first use."""

    def __init__(self, function: Callable[[Any, Any], None], *, cached: bool = True) -> None:
        self._function, self._cached = function, cached

    @functools.cached_property
    def _dispatcher(self) -> Any:
        dispatcher = numba.njit(nogil=True, error_model="numpy")(self._function)
        if self._cached and (folder := _cache_folder()):
            config: Any = numba.config
            users_own, config.CACHE_DIR = config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                config.CACHE_DIR = users_own
        return dispatcher

    def bind(self, state: Any, block: Any) -> Routine:
        """Compile for this state, and tie the code to it."""
        packed = Packed(state)
        signature = (packed.type, block.packed.type)
        with _compiling:
            dispatcher = self._dispatcher
            with suppress(OSError):  # a full disk costs the cache, not the run
                dispatcher.compile(signature)
            compiled = dispatcher.overloads[signature]
            code = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        return Routine(code, packed, compiled.entry_point)
