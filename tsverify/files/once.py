"""Each file is read once for a whole study, and announced once."""

import logging
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Value = TypeVar("Value")

_remembered: ContextVar[dict[Hashable, Any] | None] = ContextVar("remembered", default=None)


@contextmanager
def reading_once() -> Iterator[None]:
    """Nothing is kept afterwards, so the next study sees a file that has been edited."""
    token = _remembered.set({} if (outer := _remembered.get()) is None else outer)
    try:
        yield
    finally:
        _remembered.reset(token)


def once(read: Callable[..., Value], *arguments: Hashable) -> Value:
    """`read(*arguments)`. Inside `reading_once` the result is shared, and must not be changed."""
    if (known := _remembered.get()) is None:
        return read(*arguments)
    if (key := (read, arguments)) not in known:
        known[key] = read(*arguments)
    return known[key]


def announce(origin: str, found: str) -> None:
    once(logging.getLogger("tsverify").info, "Read %s: %s.", origin, found)
