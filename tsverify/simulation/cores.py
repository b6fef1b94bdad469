"""How many workers to use."""

import os

from tsverify.errors import InputError
from tsverify.limits import MAX_WORKERS


def worker_count(asked: int | None, most_by_default: int = MAX_WORKERS) -> int:
    """By default one for each core that this process may use, which a batch system may limit."""
    if asked is None:
        allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
        return min(len(allowed) if allowed else os.cpu_count() or 1, most_by_default)
    if not 1 <= asked <= MAX_WORKERS:
        raise InputError(f"workers is {asked}. Choose from 1 to {MAX_WORKERS}.")
    return asked
