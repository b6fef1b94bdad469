"""Numbers as people type them."""

import math
import re

from tsverify.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
# A typographic minus or dash from a document, and Fortran's exponent letter.
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e"})


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.translate(_SPELLINGS)) is not None


def number(cell: str, where: str) -> float:
    """The finite number in `cell`. `where` names the file and line for the message."""
    if is_number(cell) and math.isfinite(value := float(cell.translate(_SPELLINGS))):
        return value
    found = f"{cell[:40]!r} is not a finite number" if cell else "a value is missing"
    raise InputError(f"{where}: {found}. Write a number such as 0.25 or -1e-3.")


def whole_number(cell: str, where: str) -> int:
    if is_number(cell) and (value := number(cell, where)) >= 0 and value.is_integer():
        return int(value)
    raise InputError(f"{where}: {cell[:40]!r} should be a whole number, such as 12.")
