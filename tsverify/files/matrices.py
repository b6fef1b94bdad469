"""Square matrices, whole or as one triangle, perhaps with names on their rows and columns."""

from pathlib import Path

import numpy as np

from tsverify.errors import InputError
from tsverify.files.cells import counts_up, is_meant_as_number, is_missing, is_name, is_word
from tsverify.files.layout import MatrixLayout, find_column, stating
from tsverify.files.once import announce
from tsverify.files.stored_arrays import (
    Floats,
    array_or_table,
    is_numbering,
    refuse_above,
    shape_of,
)
from tsverify.files.table import MOST_HEADINGS, Row, Table, ragged
from tsverify.limits import MAX_MATRIX_ARMS, MAX_MATRIX_FILE_BYTES


def read_matrix(path: str | Path, layout: MatrixLayout | None = None) -> Floats:
    """A square matrix. One that is given by a triangle is completed by symmetry."""
    layout = layout or MatrixLayout()
    found, remarks = array_or_table(path, layout, MAX_MATRIX_FILE_BYTES)
    if isinstance(found, Table):
        values, triangle = _tabulated(found, layout, remarks)
    else:
        values, triangle = _without_numbering(found, path), layout.triangle
    if triangle:
        half = np.tril(values if triangle == "lower" else values.T)
        values = half + np.tril(half, -1).T
        remarks.append(f"the {triangle} triangle, mirrored")
    announce(str(path), "; ".join([f"a {len(values):,} × {len(values):,} matrix", *remarks]))
    return np.ascontiguousarray(values)


def _without_numbering(values: Floats, path: str | Path) -> Floats:
    if values.ndim == 2 and min(values.shape) > 1:
        if values.shape[0] == values.shape[1] + 1 and is_numbering(values[0]):
            values = values[1:]
        elif values.shape[1] == values.shape[0] + 1 and is_numbering(values[:, 0]):
            values = values[:, 1:]
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise _not_square(str(path), shape_of(values))
    refuse_above(MAX_MATRIX_ARMS, len(values), path)
    return values


def _not_square(origin: str, shape: str) -> InputError:
    return InputError(
        f"{origin} has {shape}, where a square matrix is needed. Check that the file is whole. If "
        f"it has headings, state `header`, `index` or `columns`, as in {stating(index=True)}."
    )


def _tabulated(table: Table, layout: MatrixLayout, remarks: list[str]) -> tuple[Floats, str | None]:
    last = table.cells(table.rows[-1])
    refuse_above(MAX_MATRIX_ARMS, len(last) - 1, table.origin)
    start, header = (
        _headings(table, last) if layout.header is None else table.stated_header(len(last))
    )
    if not (rows := table.rows[start:]):
        raise InputError(f"{table.origin} holds no numbers. Check that it is the right file.")
    refuse_above(MAX_MATRIX_ARMS, size := len(rows), table.origin)
    first = table.cells(rows[0])
    width = max(len(first), len(last))
    places = [find_column(name, header, width, table.origin) for name in layout.columns or ()]
    names = [] if places or layout.index is False else _row_names(table, rows, header, layout)
    remarks += [*table.remarks(start, header), *(["rows are named"] if names else [])]

    def entries(row: Row) -> list[str]:
        cells = table.cells(row)
        return ["".join(cells[k : k + 1]) for k in places] if places else cells[bool(names) :]

    top, bottom = entries(rows[0]), entries(rows[-1])
    if (width := max(len(top), len(bottom))) != size:
        raise _not_square(table.origin, f"{size} × {width} values")
    triangle = layout.triangle or _triangle(top, bottom)
    values, reader = np.zeros((size, size)), table.number_reader()
    for i, row in enumerate(rows):
        cells = entries(row)
        left, right = {"lower": (0, i + 1), "upper": (i, size), None: (0, size)}[triangle]
        if triangle == "upper" and len(cells) == size - i:  # nothing stands in for the other half
            cells = [""] * i + cells
        unread = () if layout.triangle else cells[:left] + cells[right:]
        if not right <= len(cells) <= size or not all(map(_is_gap, set(unread))):
            raise ragged(row, len(cells), right - left)
        values[i, left:right] = reader.read(cells[left:right], row.where)
    reader.finish()
    return values, triangle


def _triangle(top: list[str], bottom: list[str]) -> str | None:
    first, last = (sum(not _is_gap(cell) for cell in cells) for cells in (top, bottom))
    return "lower" if first <= 1 < last else "upper" if last <= 1 < first else None


def _is_gap(cell: str) -> bool:
    return not cell or is_missing(cell)


def _headings(table: Table, last: list[str]) -> tuple[int, list[str]]:
    """Titles and a header. A row that may be damaged data is left in, to be refused by name."""
    named, count = len(last) > 1 and is_name(last[0]), 0
    header: list[str] = []
    for count, row in enumerate(table.rows[:MOST_HEADINGS]):
        cells, below = table.cells(row), len(table.rows) - count - 1
        values = [cell for cell in cells[named:] if cell]
        if header and not values:
            break
        title = len(cells) != len(last) and is_word(row.text.strip())
        prose = all(map(is_name, values)) or (title and is_word(values[0]))
        numbered = False
        if not header and len(last) <= len(cells) > 1:
            corner = len(cells) == below + 1 and (not cells[0] or is_word(cells[0]))
            numbered = corner and (counts_up(cells[1:]) or cells[-1:] == last[:1])
            numbered |= len(cells) == below and counts_up(cells)
        if not (prose or numbered):
            break
        header = cells if len(cells) >= below else []
    else:
        count = min(len(table.rows), MOST_HEADINGS)
    return count, header or (table.commented_header(len(last)) if table.layout.columns else [])


def _row_names(table: Table, rows: list[Row], header: list[str], layout: MatrixLayout) -> list[str]:
    """The first column, if it holds names or numbers the rows."""
    names = [cell for row in rows for cell in table.cells(row._replace(text=_start(row)))[:1]]
    wide = len(rows) + 1 in (len(table.cells(rows[0])), len(table.cells(rows[-1])))
    labels = header[-len(rows) :]
    worded = not any(map(is_meant_as_number, names[:1] + names[-1:]))
    numbered = counts_up(names) or sorted(names) == sorted(labels)
    if not (layout.index or worded or (wide and numbered)):
        return []
    if labels != names and sorted(labels) == sorted(names):
        raise InputError(
            f"{table.origin}: the columns begin {labels[:4]} and the rows {names[:4]}. "
            "Put both in the order of the arms."
        )
    return names


def _start(row: Row) -> str:
    """Enough of a long row to hold its name."""
    return row.text if '"' in row.text else row.text[:500]
