"""Where slices of work run: threads here, or a Dask cluster. Both give the same bits."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from tsverify.errors import ClusterError, InputError
from tsverify.jit.kernels import package_hash
from tsverify.simulation.cores import worker_count
from tsverify.simulation.job import Job, Progress
from tsverify.simulation.runs import engine_for

Slice = tuple[list[Progress], float]

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS = 60
_this_thread = threading.local()


class Executor(Protocol):
    slice_seconds: float

    @property
    def count(self) -> int: ...

    def submit(self, key: str, job: Job, blocks: list[Progress]) -> Any:
        """A future of the blocks after one slice, and of the seconds that it took."""


def play_slice(key: str, job: Callable[[], Job], blocks: list[Progress], seconds: float) -> Slice:
    """`job` is called only if this thread's engine is another job's."""
    if getattr(_this_thread, "key", None) != key:
        _this_thread.engine, _this_thread.key = engine_for(job()), key
    start, played = time.perf_counter(), list[Progress]()
    for block in blocks:
        left = start + seconds - time.perf_counter()
        played.append(_this_thread.engine.advance(block, left) if left > 0 or not played else block)
    return played, time.perf_counter() - start


class _Threads:
    slice_seconds = 0.2

    def __init__(self, pool: ThreadPoolExecutor, count: int) -> None:
        self._pool, self.count = pool, count

    def submit(self, key: str, job: Job, blocks: list[Progress]) -> Any:
        return self._pool.submit(play_slice, key, lambda: job, blocks, self.slice_seconds)


def _play_parcel(version: str, key: str, job: bytes, blocks: bytes, seconds: float) -> Slice:
    import cloudpickle

    if version != package_hash():
        raise InputError("a Dask worker has another tsverify or Numba. Install the same on all.")
    return play_slice(key, lambda: cloudpickle.loads(job), cloudpickle.loads(blocks), seconds)


class _Cluster:
    """Each task carries all that it needs, so Dask can rerun one whose worker has died."""

    slice_seconds = 1.0

    def __init__(self, client: Any) -> None:
        self._client = client
        self._parcel = "", b""
        self._count, self._counted_at = 1, -float("inf")

    @property
    def count(self) -> int:
        if time.perf_counter() > self._counted_at + self.slice_seconds:
            self._count = max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.perf_counter()
        return self._count

    def submit(self, key: str, job: Job, blocks: list[Progress]) -> Any:
        import cloudpickle

        if self._parcel[0] != key:
            self._parcel = key, cloudpickle.dumps(job)
        parcel = package_hash(), key, self._parcel[1], cloudpickle.dumps(blocks)
        return self._client.submit(_play_parcel, *parcel, self.slice_seconds, pure=False)


@contextmanager
def open_executor(workers: int | None, client: Any = None) -> Iterator[Executor]:
    """`client` is a Dask client, or a scheduler's address. Without one, threads do the work."""
    if client is None:
        with ThreadPoolExecutor(count := worker_count(workers)) as pool:
            yield _Threads(pool, count)
    elif isinstance(client, str):
        with _connect(client) as connected, open_executor(None, connected) as cluster:
            yield cluster
    else:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS)
        except TimeoutError:
            raise InputError("the Dask scheduler has no workers. Start some.") from None
        with _losing(client):
            yield _Cluster(client)


@contextmanager
def _losing(client: Any) -> Iterator[None]:
    """Dask reports a lost cluster in many ways, by where the client was when it found out."""
    from distributed import KilledWorker
    from distributed.comm.core import CommClosedError

    try:
        yield
    except KilledWorker as error:
        raise ClusterError("the Dask workers keep dying, perhaps for lack of memory.") from error
    except Exception as error:
        if client.status != "running" or isinstance(error, CancelledError | CommClosedError):
            raise ClusterError("the Dask scheduler was lost.") from error
        raise


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]".') from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
