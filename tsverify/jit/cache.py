"""Compiled kernels on disk: one file each, which opens with a checksum of the rest.

Numba's own cache watches only a kernel's own source file, and runs whatever bytes it finds. Here
a missing, damaged or misplaced file is a miss, and the fresh code then takes its place.
"""

import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps

PACKAGE = Path(__file__).parents[1]
_KERNEL_SOURCES = ("limits.py", "jit/**/*.py", "model/**/*.py", "simulation/**/*.py")
_CHECKSUM_BYTES = 32


def source_hash(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:20]


@functools.cache
def _folder() -> Path:
    """Named for every file whose functions or constants a kernel could take in."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    sources = (path for pattern in _KERNEL_SOURCES for path in PACKAGE.glob(pattern))
    return Path(os.environ.get("TSVERIFY_CACHE") or home / "tsverify") / source_hash(sources)


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


class KernelCache(NullCache):
    """What a Numba dispatcher asks before it compiles `function`, and tells afterwards."""

    def __init__(self, function: Any) -> None:
        code = function.__code__
        self._name = f"{Path(code.co_filename).stem}.{function.__name__.strip('<>')}"
        self._identity = (
            source_hash([Path(code.co_filename)]),
            code.co_firstlineno,
            [dumps(cell.cell_contents) for cell in function.__closure__ or ()],
            sys.implementation.cache_tag,
            llvmlite.__version__,
        )

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((self._identity, signature, codegen.magic_tuple()))
        return _folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig, target_context.codegen())
        try:
            saved = path.read_bytes()
        except OSError:
            return None
        checksum, code = saved[:_CHECKSUM_BYTES], saved[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, code):
            return None
        rtsys.initialize(target_context)  # all that loading needs of the compiler's slow start
        return CompileResult._rebuild(target_context, *pickle.loads(code))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses, which no other process shares
            return
        path, code = self._path(sig, cres.codegen), dumps(cres._reduce())
        draft = path.with_name(uuid.uuid4().hex)
        with suppress(OSError):  # a full or read-only disk costs the cache, not the run
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_checksum(path, code) + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
