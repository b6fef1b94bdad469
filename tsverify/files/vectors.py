"""One number for each arm: a row, or a column among columns of names and numbering."""

import re
from pathlib import Path

from tsverify.errors import InputError
from tsverify.files.cells import counts_up, heads_numbering, is_name, named_ends, plain_name
from tsverify.files.edge_order import in_edge_order, matched_rows
from tsverify.files.graph import Graph
from tsverify.files.layout import VectorLayout, find_column, stating
from tsverify.files.numbers import is_number, is_whole, value
from tsverify.files.once import announce
from tsverify.files.sheet import Sheet, read_sheet
from tsverify.files.stored_arrays import (
    Floats,
    array_or_table,
    is_numbering,
    refuse_above,
    shape_of,
)
from tsverify.files.table import Table
from tsverify.limits import MAX_ARMS, MAX_FILE_BYTES

MEANS = r"means?|mu|μ|p|probs?|probabilit(y|ies)"


def read_vector(
    path: str | Path,
    layout: VectorLayout | None = None,
    arms: int | None = None,
    graph: Graph | None = None,
    heading: str | None = None,
) -> Floats:
    """The numbers in a file, of which there must be `arms`.

    Rows that name the edges of `graph` are checked against their order. Of several columns of
    numbers, one whose name matches the pattern `heading` is taken.
    """
    layout = layout or VectorLayout()
    found, remarks = array_or_table(path, layout, MAX_FILE_BYTES)
    advice = "Give one number for each arm."
    if isinstance(found, Table):
        refuse_above(MAX_ARMS, len(found.rows) - 20, path)
        sheet = read_sheet(found)
        values = _tabulated(sheet, layout, graph, heading, remarks)
        if sheet.start:
            advice += f" All up to line {found.rows[sheet.start - 1].line} was taken for headings."
        if arms is not None and len(values) == arms + 1 and not sheet.header:
            advice = (
                f"If line {sheet.rows[0].line} is a header, as the 0 that pandas puts above a "
                f"series, write {stating(header=True)}. {advice}"
            )
    else:
        values = _flattened(found, layout, str(path))
    refuse_above(MAX_ARMS, len(values), path)
    if arms not in (None, len(values)):
        raise InputError(f"{path} has {len(values)} entries, but there are {arms} arms. {advice}")
    announce(str(path), "; ".join([f"{len(values):,} numbers", *remarks]))
    return values


def _flattened(values: Floats, layout: VectorLayout, origin: str) -> Floats:
    if values.ndim == 2 and layout.columns:
        return values[:, find_column(layout.columns[0], [], values.shape[1], origin)]
    if values.ndim == 2 and min(values.shape) == 2:
        if values.shape[1] == 2 and is_numbering(values[:, 0]):
            values = values[:, 1]
        elif len(values) > 2 and is_numbering(values[:, 1]):
            values = values[:, 0]
        elif values.shape[1] > 2 and is_numbering(values[0]):
            values = values[1]
    if values.size != max(values.shape):
        raise _which_column(origin, shape_of(values), 2)
    return values.ravel()


def _which_column(origin: str, shape: str, example: int | str) -> InputError:
    return InputError(
        f"{origin} has {shape}, where one value for each arm is needed. State the column to read, "
        f"as in {stating(columns=example)}, and header = true if the first row is a header. "
        "Otherwise, a column of arm numbers beside the values must be in order."
    )


def _tabulated(
    sheet: Sheet, layout: VectorLayout, graph: Graph | None, heading: str | None, remarks: list[str]
) -> Floats:
    table, reader = sheet.table, sheet.table.number_reader()
    remarks += table.remarks(sheet.start, sheet.header)
    if layout.columns is None and (row := _as_one_row(sheet)):
        values = reader.read(row, sheet.rows[-1].where)
        remarks.append("in one row")
    else:
        k = _column(sheet, layout, graph, heading)
        values = reader.read_column(sheet.column(k), (row.where for row in sheet.rows))
        remarks.append(f"from {sheet.name(k)!r}")
        if graph is not None or layout.order == "names":
            values = values[in_edge_order(sheet, k, graph, layout.order)]
    reader.finish()
    return values


def _as_one_row(sheet: Sheet) -> list[str] | None:
    """A single row of values, perhaps after its name or under the arms' numbers."""
    *above, last = sheet.grid
    if len(above) > 1 or (above and not (len(last) > 2 and counts_up(above[0]))):
        return None
    if len(last) > 1 and (is_name(last[0]) or sheet.header[:1] == [""]):
        last = last[1:]
    return last if len(last) > 1 and not named_ends(sheet.header) else None


def _column(sheet: Sheet, layout: VectorLayout, graph: Graph | None, heading: str | None) -> int:
    origin, header = sheet.table.origin, sheet.header
    if layout.columns is not None:
        if len(layout.columns) != 1:
            raise InputError(f"{origin}: `columns` takes one column here, that of the values.")
        return find_column(layout.columns[0], header, sheet.width, origin)
    names = [plain_name(name) for name in header]
    ends = {k for pair in named_ends(header)[:1] for k in pair}
    numeric = [k for k in sheet.numeric or [sheet.width - 1] if k not in ends]
    ids = [k for k in numeric if header and _holds_ids(names[k], sheet.column(k))]
    if not (values := [k for k in numeric if k not in ids]):
        raise InputError(f"{origin}: only the arms' numbers follow the header. Add their values.")
    headed = [k for k in values if header and heading and re.fullmatch(heading, names[k])]
    values = headed or [k for k in values if not counts_up(sheet.column(k))] or values[-1:]
    if len(values) > 1 and graph and matched_rows(sheet, values[-1], graph) and sheet.width == 3:
        values = values[-1:]
    if len(values) > 1 or (len(ids) == 1 and not ends and _is_shuffled(sheet.column(ids[0]))):
        shape, last = f"{len(sheet.grid)} × {len(numeric)} values", values[-1]
        raise _which_column(origin, shape, header[last] if header and header[last] else last + 1)
    return values[0]


def _holds_ids(name: str, cells: list[str]) -> bool:
    named = heads_numbering(name) or re.fullmatch(r"(node|name|label|item|link|edge)(id)?", name)
    return bool(named) and all(is_whole(cell) for cell in cells if is_number(cell))


def _is_shuffled(cells: list[str]) -> bool:
    return not counts_up(cells) and counts_up(sorted(cells, key=value))
