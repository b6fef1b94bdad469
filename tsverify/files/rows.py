"""A table of observations: a row for each round, and a column for each arm."""

from pathlib import Path

import numpy as np

from tsverify.errors import InputError
from tsverify.files.cells import counts_up, heads_numbering, is_default_header, plain_name
from tsverify.files.layout import Layout, find_column, stating
from tsverify.files.numbers import is_whole
from tsverify.files.once import announce
from tsverify.files.sheet import Sheet, read_sheet
from tsverify.files.stored_arrays import Floats, array_or_table
from tsverify.files.table import Table
from tsverify.limits import MAX_FILE_BYTES

_CLOCKS = ("t", "time", "timestamp", "round", "step", "day", "date", "year")


def read_rows(path: str | Path, layout: Layout) -> Floats:
    """The columns of numbers, without those that name, number or date the rows."""
    found, remarks = array_or_table(path, layout, MAX_FILE_BYTES)
    if isinstance(found, Table):
        values = _tabulated(read_sheet(found), layout, remarks)
    else:
        values = found.reshape(len(found), -1)
        width = values.shape[1]
        places = [find_column(name, [], width, str(path)) for name in layout.columns or ()]
        values = values[:, places or slice(None)]
    announce(str(path), "; ".join(["{:,} rows of {:,} numbers".format(*values.shape), *remarks]))
    return values


def _tabulated(sheet: Sheet, layout: Layout, remarks: list[str]) -> Floats:
    table = sheet.table
    places = [
        find_column(name, sheet.header, sheet.width, table.origin) for name in layout.columns or ()
    ]
    places = places or [k for k in sheet.numeric if not _labels_rows(sheet, k)]
    if not places:
        raise InputError(f"{table.origin} has no column of numbers. State its `columns`.")
    reader = table.number_reader()
    rows = zip(sheet.grid, sheet.rows, strict=True)
    values = np.array([reader.read([cells[k] for k in places], row.where) for cells, row in rows])
    reader.finish()
    if layout.header is None and not sheet.header and _may_be_a_header(sheet, places, values):
        raise InputError(
            f"{sheet.rows[0].quoted} may be a header that numbers the arms, or outcomes. Write "
            f"{stating(header=True)}, or header = false."
        )
    if layout.columns is None and len(values) > 2 and counts_up(sheet.column(places[0])):
        raise InputError(
            f"{table.origin}: {sheet.name(places[0])!r} may number the rows, or hold outcomes. "
            f"State the arms' columns, as in {stating(columns=[k + 1 for k in places[1:4]])}."
        )
    others = [sheet.name(k) for k in range(sheet.width) if k not in places]
    remarks += table.remarks(sheet.start, sheet.header)
    remarks += [f"without {', '.join(map(repr, others[:5]))}" + ", …" * (len(others) > 5)] * bool(
        others
    )
    return values


def _labels_rows(sheet: Sheet, k: int) -> bool:
    if not sheet.header:
        return False
    name, cells = sheet.header[k], sheet.column(k)
    labelled = heads_numbering(name) or plain_name(name) in _CLOCKS
    return k == 0 and labelled and all(map(is_whole, cells)) and len(set(cells)) == len(cells)


def _may_be_a_header(sheet: Sheet, places: list[int], values: Floats) -> bool:
    """pandas' 0, 1, 2, …, or different whole numbers of which some are far from the outcomes."""
    first = [sheet.grid[0][k] for k in places]
    if len(values) < 2 or not all(map(str.isdecimal, first)) or len(set(first)) < len(first):
        return False
    outside = (values[0] < values[1:].min()) | (values[0] > values[1:].max())
    return is_default_header(first) or counts_up(first) or bool(outside.any())
