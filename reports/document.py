"""The pieces of a page. Plain strings are always text, whatever they hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from tsverify.reports.numbers import Cell


@dataclass(frozen=True)
class Math:
    latex: str
    plain: str = ""  # for a terminal or a CSV file
    display: bool = False

    def __str__(self) -> str:
        return self.plain or self.latex


@dataclass(frozen=True)
class Text:
    parts: Sequence[str | Math]
    tone: Literal["plain", "lead", "warning", "aside", "code"] = "plain"


@dataclass(frozen=True)
class Table:
    name: str  # of its files; never a user's words
    caption: str
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    note: str = ""


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes


@dataclass
class Section:
    title: str
    blocks: list[Any] = field(default_factory=list)  # Text, Math, Table, Picture or Section
    folded: bool = False

    def walk(self) -> Iterator[Any]:
        for block in self.blocks:
            yield from block.walk() if isinstance(block, Section) else [block]


def prose(template: str, *values: object, tone: Any = "plain") -> Text:
    """`$…$` in the template is mathematics, and each `{}` outside it takes a value as text."""
    remaining, parts = iter(values), list[str | Math]()
    for k, piece in enumerate(template.split("$")):
        if k % 2:
            parts.append(Math(piece))
        else:
            parts.append(piece.format(*(next(remaining) for _ in range(piece.count("{}")))))
    return Text(parts, tone)
