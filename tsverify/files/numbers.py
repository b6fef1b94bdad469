"""Numbers as people type them."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from tsverify.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_PERHAPS_THOUSANDS = re.compile(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}")
# A typographic minus or dash from a document, and Fortran's exponent letter.
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e"})


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return _NUMBER.fullmatch(cell.translate(_SPELLINGS)) is not None


def is_whole(cell: str) -> bool:
    return "," not in cell and _value(cell) >= 0 and _value(cell).is_integer()


def whole_number(cell: str, where: str) -> int:
    if not is_whole(cell):
        raise InputError(f"{where}: {cell[:40]!r} should be a whole number, such as 12.")
    return int(cell) if cell.isdecimal() and len(cell) < 100 else int(_value(cell))


class NumberReader:
    """Reads all the numbers of one file, because only together do they show its decimal mark.

    `usual_mark` is the mark that goes with the file's delimiter. The other one may as well
    separate thousands, so `finish` refuses it unless some number rules that out.
    """

    def __init__(self, usual_mark: str = ".") -> None:
        self._usual_mark = usual_mark
        self._mark = ""
        self._example = ("", "")
        self._certain = False

    def read(self, cells: list[str], where: str) -> NDArray[np.float64]:
        joined = " ".join(cells)
        values = _plain_values(cells) if "_" not in joined else None
        if values is None:
            values = np.array([_value(cell) for cell in cells])
        if not np.isfinite(values).all():
            cell = cells[int(np.isfinite(values).argmin())]
            found = f"{cell[:40]!r} is not a finite number" if cell else "a value is missing"
            raise InputError(f"{where}: {found}. Write a number such as 0.25 or -1e-3.")
        for mark in ".,":
            if mark in joined and not (self._certain and mark == self._mark):
                self._meet(mark, [cell for cell in cells if mark in cell], where)
        return values

    def finish(self) -> None:
        if self._mark and not self._certain:
            where, cell = self._example
            raise InputError(
                f"{where}: in {cell!r}, the {self._mark!r} may mark decimals or thousands. "
                f"Write {cell}0 or {cell.replace(self._mark, '')}, and likewise elsewhere."
            )

    def _meet(self, mark: str, cells: list[str], where: str) -> None:
        if not self._mark:
            self._mark, self._example = mark, (where, cells[0])
        if mark != self._mark:
            raise InputError(
                f"{where}: {cells[0]!r} and the earlier {self._example[1]!r} use different marks. "
                "Use one decimal mark throughout, and none for thousands."
            )
        self._certain = mark == self._usual_mark or not all(
            map(_PERHAPS_THOUSANDS.fullmatch, cells)
        )


def _plain_values(cells: list[str]) -> NDArray[np.float64] | None:
    """The fast way, which matters for a matrix of millions of entries."""
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return None


def _value(cell: str) -> float:
    return float(cell.translate(_SPELLINGS).replace(",", ".")) if is_number(cell) else math.nan
