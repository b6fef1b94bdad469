"""A progress bar on standard error, which leaves standard output to the results."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


@contextmanager
def progress_bar(label: str, shown: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of the work done and the work in all."""
    if not shown:
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    shown = console.is_terminal or console.is_jupyter
    with Progress(console=console, transient=True, disable=not shown, refresh_per_second=4) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def collected(label: str, items: Iterable[Item], count: int, shown: bool = True) -> list[Item]:
    """All `count` items, with a bar that moves as each is made."""
    found = []
    with progress_bar(label, shown) as advance:
        for item in items:
            found.append(item)
            advance(len(found), count)
    return found
