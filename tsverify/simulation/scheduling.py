"""Spread the blocks of many jobs over threads or a Dask cluster, in slices of bounded length."""

import queue
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from tsverify.jit.lanes import LANES
from tsverify.simulation.job import Job, Progress
from tsverify.simulation.runs import blocks_for
from tsverify.simulation.workers import Workers


@dataclass
class Ledger:
    """What is done of one job. It may hold more blocks than are now asked for."""

    blocks: dict[int, Progress] = field(default_factory=dict)
    seconds: float = 0.0  # wall time with some block of this job in play; compiling is left out


@dataclass
class Order:
    key: str  # equal for equal jobs
    job: Job
    runs: int
    ledger: Ledger

    def blocks(self) -> list[Progress]:
        return [self.ledger.blocks.get(k) or Progress(k) for k in range(blocks_for(self.runs))]


class _Queue:
    """One order's unfinished blocks. They take turns, so that all workers finish together."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self.waiting = deque(block for block in order.blocks() if block.rounds < order.job.horizon)
        self._rounds_a_second = 0.0
        self._busy: list[tuple[float, float]] = []

    def take(self, workers: Workers) -> list[Progress]:
        """As many blocks as one slice can finish, while leaving some for the other workers."""
        affordable = self._rounds_a_second * workers.slice_seconds / self.order.job.horizon
        count = min(int(affordable), len(self.waiting) // (2 * workers.count))
        return [self.waiting.popleft() for _ in range(max(1, count))]

    def give_back(self, blocks: list[Progress], rounds: int, seconds: float, end: float) -> None:
        self._rounds_a_second = rounds / max(seconds, 1e-9)
        self.order.ledger.blocks.update((block.index, block) for block in blocks)
        self.waiting.extend(block for block in blocks if block.rounds < self.order.job.horizon)
        self._add_busy_time(end - seconds, end)

    def _add_busy_time(self, start: float, end: float) -> None:
        """Overlapping slices count once. They arrive in the order in which they end."""
        while self._busy and self._busy[-1][1] >= start:
            earlier_start, earlier_end = self._busy.pop()
            self.order.ledger.seconds -= earlier_end - earlier_start
            start, end = min(start, earlier_start), max(end, earlier_end)
        self._busy.append((start, end))
        self.order.ledger.seconds += end - start


def play_orders(
    orders: Sequence[Order], workers: Workers, on_progress: Callable[[int, int], None]
) -> None:
    """Bring each order's ledger to its end. `on_progress` gets the rounds done and in all."""
    queues = [_Queue(order) for order in orders]
    total = sum(blocks_for(order.runs) * order.job.horizon for order in orders)
    done = sum(block.rounds for order in orders for block in order.blocks())
    arrivals: queue.SimpleQueue[tuple[_Queue, int, Any, float]] = queue.SimpleQueue()
    in_play = 0

    def submit(source: _Queue) -> None:
        blocks = source.take(workers)
        before = sum(block.rounds for block in blocks)
        future = workers.submit(source.order.key, source.order.job, blocks)
        future.add_done_callback(lambda f: arrivals.put((source, before, f, time.perf_counter())))

    while True:
        while in_play < workers.count and (ready := next((q for q in queues if q.waiting), None)):
            submit(ready)
            in_play += 1
        on_progress(done * LANES, total * LANES)
        if not in_play:
            return
        source, before, future, end = arrivals.get()
        blocks, seconds = future.result()
        rounds = sum(block.rounds for block in blocks) - before
        source.give_back(blocks, rounds, seconds, end)
        done, in_play = done + rounds, in_play - 1
