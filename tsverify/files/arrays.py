"""Vectors and square matrices, from delimited text or NumPy's .npy."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tsverify.errors import InputError
from tsverify.files.npy import is_npy, parse_npy
from tsverify.files.numbers import NumberReader, is_number
from tsverify.files.table import NUMBERING_COLUMNS, Table, is_word, plain_name, ragged
from tsverify.files.text import decode, read_bytes
from tsverify.limits import MAX_ARMS, MAX_FILE_BYTES, MAX_MATRIX_ARMS, MAX_MATRIX_FILE_BYTES

Floats = NDArray[np.float64]

_SPLIT_NUMBER = re.compile(r"\s*([+−-]?\d+)(,\d+([eE][+-]?\d+)?)?\s*")


def read_vector(path: str | Path) -> Floats:
    """One number for each arm: a row or a column, perhaps with the arms' names or numbers."""
    values = _read(path, MAX_FILE_BYTES, MAX_ARMS, single_column=True)
    if values.ndim == 2 and min(values.shape) == 2:
        if values.shape[1] == 2 and _is_numbering(values[:, 0]):
            values = values[:, 1]
        elif len(values) > 2 and _is_numbering(values[:, 1]):
            values = values[:, 0]
        elif values.shape[1] > 2 and _is_numbering(values[0]):
            values = values[1]
    if values.size != max(values.shape):
        raise InputError(
            f"{path} has {_shape(values)}, where one value for each arm is needed. "
            "Keep one row or one column. A column of arm numbers beside it must be in order."
        )
    _refuse_above(MAX_ARMS, values.size, path)
    return values.ravel()


def read_matrix(path: str | Path) -> Floats:
    """A square matrix, perhaps with the arms' names or numbers on its rows and columns."""
    values = _read(path, MAX_MATRIX_FILE_BYTES, MAX_MATRIX_ARMS, single_column=False)
    if values.ndim == 2 and min(values.shape) > 1:
        if values.shape[0] == values.shape[1] + 1 and _is_numbering(values[0]):
            values = values[1:]
        elif values.shape[1] == values.shape[0] + 1 and _is_numbering(values[:, 0]):
            values = values[:, 1:]
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(
            f"{path} has {_shape(values)}, where a square matrix is needed. "
            "Give one row and one column for each arm, and check that the file is whole."
        )
    _refuse_above(MAX_MATRIX_ARMS, len(values), path)
    return np.ascontiguousarray(values)


def _read(path: str | Path, most_bytes: int, most_arms: int, *, single_column: bool) -> Floats:
    data = read_bytes(path, most_bytes)
    if is_npy(data):
        return parse_npy(data, str(path))
    table = Table(decode(data, path), str(path))
    del data
    if single_column:
        _rejoin_decimal_commas(table)
    last = table.cells(table.rows[-1])
    _refuse_above(most_arms, len(last) - 1, path)
    headings = _count_headings(table, last)
    if headings == len(table.rows):
        raise InputError(f"{path} holds no numbers. Check that it is the file that you meant.")
    _refuse_above(most_arms, len(table.rows) - headings - 1, path)
    values = _body(table, headings, named=_has_name(last))
    if headings and values.shape[1] == 1 < len(values) and _is_numbering(values[:, 0]):
        header = table.rows[headings - 1]
        if any(plain_name(cell) in NUMBERING_COLUMNS for cell in table.cells(header)):
            raise InputError(f"{header.where}: only the arms' numbers follow. Add their values.")
    return values


def _body(table: Table, headings: int, *, named: bool) -> Floats:
    rows, reader = table.rows[headings:], NumberReader(table.usual_decimal_mark)
    width = len(table.cells(rows[(len(rows) - 1) // 2]))
    names, values = [], []
    for row in rows:
        cells = table.cells(row)
        if len(cells) != width:
            raise ragged(row, len(cells), width)
        if named and is_number(cells[0]):
            named = False  # a slip in the last row's first number, which the reader will name
        names.append(cells[0])
        values.append(reader.read(cells[named:], row.where))
    reader.finish()
    if named and headings:
        header = table.rows[headings - 1]
        columns = table.cells(header)[-len(names) :]
        if columns != names and sorted(columns) == sorted(names):
            raise InputError(
                f"{header.where}: the columns begin {columns[:4]} and the rows {names[:4]}. "
                "Put both in the order of the arms."
            )
    return np.array(values)


def _has_name(cells: list[str]) -> bool:
    return len(cells) > 1 and is_word(cells[0])


def _count_headings(table: Table, last: list[str]) -> int:
    """Titles and headers. A row that may be damaged data is left in, to be refused by name."""
    for count, row in enumerate(table.rows):
        cells = table.cells(row)
        values = [cell for cell in cells[_has_name(last) :] if cell]
        title = len(cells) != len(last) and is_word(row.text.strip())
        numbers_columns = (
            len(cells) > 1
            and (not cells[0] or (is_word(cells[0]) and not _has_name(last)))
            and any(cells[1:] == [str(k + base) for k in range(len(cells) - 1)] for base in (0, 1))
        )
        prose = all(map(is_word, values)) or (title and bool(values) and is_word(values[0]))
        if not (prose or numbers_columns):
            return count
    return len(table.rows)


def _rejoin_decimal_commas(table: Table) -> None:
    """A single column has no semicolons to show that its commas are decimal marks."""
    if table.delimiter not in (",", None):
        return
    rows = [row for row in table.rows if not is_word(row.text)]
    matches = [match for row in rows if (match := _SPLIT_NUMBER.fullmatch(row.text))]
    if len(matches) < len(rows) or not any(match[2] for match in matches):
        return
    # A first column of arm numbers would not repeat, and would have a value beside each.
    if len({match[1] for match in matches}) < len(matches) or not all(m[2] for m in matches):
        table.delimiter = None
    elif len(rows) == len(table.rows) or "," not in table.rows[-len(rows) - 1].text:
        where, text = rows[0]
        raise InputError(
            f"{where}: {text.strip()!r} may be one number or two. "
            "Use a decimal point, or put a space after a comma that separates values."
        )


def _is_numbering(values: Floats) -> bool:
    return any(np.array_equal(values, np.arange(len(values)) + base) for base in (0, 1))


def _shape(values: Floats) -> str:
    return f"{' × '.join(map(str, values.shape))} values"


def _refuse_above(limit: int, arms: int, path: str | Path) -> None:
    if arms > limit:
        raise InputError(f"{path} is for more than {limit:,} arms, the limit. Use fewer arms.")
