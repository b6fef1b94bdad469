"""Keys that name a file: `"roads.csv"`, or `{ file = "roads.csv", header = true }`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args, get_type_hints

from tsverify.errors import InputError
from tsverify.files.layout import Layout
from tsverify.model.tables import fill, keys_of

Stated = TypeVar("Stated", bound=Layout)


@dataclass(frozen=True)
class FromFile(Generic[Stated]):
    """Marks, in its annotation, a key that may name a file with this kind of layout."""

    layout: type[Stated]

    def source(self, value: Any, folder: Path) -> tuple[Path, Stated] | None:
        """The file that a value names and its layout, or None if it names no file."""
        if isinstance(value, str | Path):
            return folder / value, self.layout()
        if not isinstance(value, Mapping) or "file" not in value:
            return None
        if not isinstance(value["file"], str | Path):
            raise InputError(f"file is {value['file']!r}. Write a file's name, in quotes.")
        stated = {key: entry for key, entry in value.items() if key != "file"}
        return folder / value["file"], fill(self.layout, stated)


def layout_tables(
    factory: Callable[..., Any], table: dict[str, Any]
) -> Iterator[tuple[str, dict[str, Any], list[str]]]:
    """Each key of `table` that names a file, its value as a table, and the keys that it takes.

    A bare name is rewritten in place as `{ file = name }`, so that `--set` can add to it.
    """
    for key, value in table.items():
        if isinstance(value, str | Path) or (isinstance(value, dict) and "file" in value):
            for layout in _layouts(get_type_hints(factory, include_extras=True).get(key)):
                table[key] = value if isinstance(value, dict) else {"file": value}
                yield key, table[key], ["file", *keys_of(layout)]


def _layouts(hint: Any) -> list[Any]:
    if isinstance(hint, FromFile):
        return [hint.layout]
    return [layout for part in get_args(hint) for layout in _layouts(part)][:1]
