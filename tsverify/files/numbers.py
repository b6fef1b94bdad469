"""Numbers as people type them."""

import math
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tsverify.errors import InputError
from tsverify.files.layout import stating

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_PERHAPS_THOUSANDS = re.compile(r"[+−-]?[1-9]\d{0,2}[.,]\d{3}")
# A typographic minus or dash from a document, and Fortran's exponent letter.
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e"})


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return _NUMBER.fullmatch(cell.translate(_SPELLINGS)) is not None


def is_whole(cell: str) -> bool:
    if cell.isdecimal() and len(cell) < 100:
        return True
    return "," not in cell and value(cell) >= 0 and value(cell).is_integer()


def whole_number(cell: str, where: str) -> int:
    if not is_whole(cell):
        raise InputError(f"{where}: {cell[:40]!r} should be a whole number, such as 12.")
    return int(cell) if cell.isdecimal() and len(cell) < 100 else int(value(cell))


class NumberReader:
    """Reads all the numbers of one file, because only together do they show its decimal mark.

    `usual_mark` is the mark that goes with the file's delimiter. The other one may as well
    separate thousands, so `finish` refuses it unless some number rules that out.
    If the study states the mark, the other one does separate thousands.
    """

    def __init__(self, usual_mark: str = ".", stated_mark: str | None = None) -> None:
        self._usual_mark = stated_mark or usual_mark
        self._thousands = {".": ",", ",": ".", None: ""}[stated_mark]
        self._mark = ""
        self._example = ("", "")
        self._certain = False

    def read(self, cells: list[str], where: str) -> NDArray[np.float64]:
        joined = " ".join(cells)
        if self._thousands and self._thousands in joined:
            cells = [self._ungrouped(cell, where) for cell in cells]
            joined = " ".join(cells)
        values = _plain_values(cells) if "_" not in joined else None
        if values is None:
            values = np.array([value(cell) for cell in cells])
        if not np.isfinite(values).all():
            cell = cells[int(np.isfinite(values).argmin())]
            found = f"{cell[:40]!r} is not a finite number" if cell else "a value is missing"
            fix = "Write a number such as 0.25 or -1e-3, or `skip` a line that is not data"
            if "," in cell and "." in cell:
                fix = f"State the decimal mark, as in {stating(decimal=max('.,', key=cell.rfind))}"
            raise InputError(f"{where}: {found}. {fix}.")
        for mark in ".,":
            if mark in joined and not (self._certain and mark == self._mark):
                self._meet(mark, [cell for cell in cells if mark in cell], where)
        return values

    def read_column(self, cells: list[str], places: Iterable[str]) -> NDArray[np.float64]:
        """Cells from different lines. Their places matter only if something may be wrong."""
        joined = " ".join(cells)
        if self._usual_mark == "." and "," not in joined and "_" not in joined and not self._mark:
            values = _plain_values(cells)
            if values is not None and np.isfinite(values).all():
                return values
        pairs = zip(cells, places, strict=True)
        return np.concatenate([self.read([cell], where) for cell, where in pairs])

    def finish(self) -> None:
        if self._mark and not self._certain:
            where, cell = self._example
            raise InputError(
                f"{where}: in {cell!r}, the {self._mark!r} may mark decimals or thousands. "
                f"State the decimal mark, as in {stating(decimal=self._mark)}."
            )

    def _ungrouped(self, cell: str, where: str) -> str:
        whole, mark, fraction = cell.partition(self._usual_mark)
        grouped = re.fullmatch(rf"[+−-]?[1-9]\d{{0,2}}([{self._thousands}]\d{{3}})+", whole)
        if self._thousands in fraction or (self._thousands in whole and not grouped):
            raise InputError(
                f"{where}: {cell[:40]!r} is no number with decimal = {self._usual_mark!r}. "
                "Correct one of the two."
            )
        return whole.replace(self._thousands, "") + mark + fraction

    def _meet(self, mark: str, cells: list[str], where: str) -> None:
        if not self._mark:
            self._mark, self._example = mark, (where, cells[0])
        if mark != self._mark:
            raise InputError(
                f"{where}: {cells[0]!r} and the earlier {self._example[1]!r} use different marks. "
                f"If one separates thousands, state the other, as in {stating(decimal='.')}."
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


def value(cell: str) -> float:
    """With either decimal mark. NaN if the cell is no number."""
    return float(cell.translate(_SPELLINGS).replace(",", ".")) if is_number(cell) else math.nan
