"""What a study may state about a file. A key that is left out is taken from the file's content."""

import json
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictInt

from tsverify.errors import InputError

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " "}
Format = Literal[
    "edge-list",
    "adjacency-matrix",
    "adjacency-list",
    "matrix-market",
    "dimacs",
    "metis",
    "gml",
    "graphml",
    "tntp",
    "rocketfuel",
]


def _separator(value: Any) -> Any:
    mark = SEPARATORS.get(value, value) if isinstance(value, str) else ""
    mark = "\t" if mark == "\\t" else mark
    if len(mark) != 1 or mark in '"\n\r':
        raise ValueError(f"write one character, or one of {', '.join(SEPARATORS)}")
    return mark


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Whole = Annotated[StrictInt, Field(ge=0)]
_FromOne = Annotated[StrictInt, Field(ge=1)]
_Lowered = BeforeValidator(lambda word: str(word).lower().replace("_", "-").replace(" ", "-"))


@dataclass(frozen=True)
class Layout:
    """The keys that every table of text takes. Lines and columns count from 1."""

    encoding: str | None = None
    separator: Annotated[str, BeforeValidator(_separator)] | None = None
    decimal: Literal[".", ","] | None = None
    skip: _Whole | tuple[_FromOne, ...] | None = None  # so many first lines, or these lines
    header: bool | None = None
    columns: Annotated[tuple[_FromOne | str, ...], BeforeValidator(_listed)] | None = None


@dataclass(frozen=True)
class GraphLayout(Layout):
    format: Annotated[Format, _Lowered] | None = None
    names: Literal["ids", "labels"] | None = None  # what `source` and `target` are
    first_node: Literal[0, 1] | None = None  # of an adjacency matrix that names no nodes
    sides: Literal["separate", "shared"] | None = None  # how a bipartite graph names its nodes


@dataclass(frozen=True)
class VectorLayout(Layout):
    order: Literal["file", "names"] | None = None  # of rows that name a graph's edges


@dataclass(frozen=True)
class MatrixLayout(Layout):
    index: bool | None = None  # whether the first column names the rows
    triangle: Literal["lower", "upper"] | None = None  # the half to read


def stating(**keys: Any) -> str:
    """These keys as a study writes them, for a message."""
    settings = ", ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items())
    return f"{{ file = …, {settings} }}"


def find_column(wanted: int | str, header: list[str], width: int, origin: str) -> int:
    """The place, from 0, of a column that `columns` gives by its name or its number."""
    if isinstance(wanted, int):
        places = [wanted - 1] if wanted <= width else []
    else:
        places = [k for k, name in enumerate(header) if name == wanted] or [
            k for k, name in enumerate(header) if name.casefold() == wanted.casefold()
        ]
    if len(places) != 1:
        known = f"one of {header[:12]}, or " if header else "header = true, or "
        raise InputError(
            f"{origin} has {len(places) or 'no'} columns {wanted!r}. "
            f"For `columns`, give {known}a number from 1 to {width}."
        )
    return places[0]
