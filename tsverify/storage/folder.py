"""An output folder: locked while in use, and never taken from other work without being told to.

manifest.json names the work in the folder, each piece with its number of runs, and the files
written for it. New work may use the folder if it includes all of that work.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from tsverify.errors import InputError
from tsverify.storage.atomic import as_json, write_atomically
from tsverify.storage.versions import FORMAT, check_format

CHECKPOINT = "checkpoint.npz"
_MANIFEST = "manifest.json"
_OUR_NAMES = (
    "report.html",
    "summary.json",
    "results.nc",
    CHECKPOINT,
    "worst.toml",
    "figures",
    "tables",
)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._work = {"unknown": 1}
        self._files: set[str] = set()

    def claim(self, work: Mapping[str, int], *, overwrite: bool) -> None:
        """`work` maps a digest of each piece of work to its runs."""
        try:
            if not self.adopt():
                if found := [name for name in _OUR_NAMES if (self.path / name).exists()]:
                    raise InputError(f"{self.path} already holds {found[0]}, from something else.")
            elif self._holds_work() and any(
                work.get(piece, 0) < runs for piece, runs in self._work.items()
            ):
                raise InputError(
                    f"{self.path} holds other work: its instance, policies, horizon, seed, events "
                    "or epsilon differ, or it has more runs or claims."
                )
        except InputError as error:
            if not overwrite:
                raise InputError(f"{error} Choose another --out, or add --overwrite.") from None
            self._clear()
        self._work = dict(work)
        self._save_manifest()

    def adopt(self) -> bool:
        """Take the folder as it is. False if it has no manifest: its work is then unknown."""
        manifest = self.path / _MANIFEST
        if not manifest.exists():
            return False
        try:
            saved = json.loads(manifest.read_bytes())
            check_format(saved["format"], manifest)
            self._work, self._files = dict(saved["work"]), set(saved["files"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{manifest} was not written by tsverify.") from None
        return True

    def write(self, files: Mapping[str, bytes | str]) -> None:
        self._files |= files.keys()
        self._save_manifest()
        for name, content in files.items():
            write_atomically(self.path / name, content)

    def _holds_work(self) -> bool:
        """A run that failed before saving anything leaves only its manifest."""
        return bool(self._files) or (self.path / CHECKPOINT).exists()

    def _clear(self) -> None:
        """Only files that the manifest lists go. The checkpoint stays: some of it may serve."""
        for name in self._files:
            if (path := self.path / name).resolve().is_relative_to(self.path.resolve()):
                path.unlink(missing_ok=True)
        self._files = set()

    def _save_manifest(self) -> None:
        manifest = {"format": FORMAT, "work": self._work, "files": sorted(self._files)}
        write_atomically(self.path / _MANIFEST, as_json(manifest))


@contextmanager
def locked(path: str | Path) -> Iterator[Folder]:
    """The system drops the lock when its holder dies, so a killed run never blocks the next."""
    path = Path(path)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{path} is in use by another run. Wait, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write to {path}: {error.strerror}. Choose another --out."
        ) from None
    with lock:
        yield Folder(path)
