"""Which Python functions an evaluation calls. It is watched as a debugger would watch it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType, FrameType
from typing import Any, NamedTuple


class Call(NamedTuple):
    code: CodeType
    namespace: dict[str, Any]
    arguments: list[Any]  # with the variables that it shares with an enclosing function

    @property
    def module(self) -> str:
        return str(self.namespace.get("__name__"))


@contextmanager
def calls_made() -> Iterator[dict[int, Call]]:
    """The first call of each function, on this thread."""
    calls: dict[int, Call] = {}

    def note(frame: FrameType, event: str, argument: Any) -> None:
        if id(frame.f_code) not in calls:
            arguments = list(frame.f_locals.values())
            calls[id(frame.f_code)] = Call(frame.f_code, frame.f_globals, arguments)

    before = sys.gettrace()
    sys.settrace(note)
    try:
        yield calls
    finally:
        sys.settrace(before)
