"""A table of numbers beside any columns of names, under any titles and header."""

import re
from dataclasses import dataclass

from tsverify.errors import InputError
from tsverify.files.cells import (
    counts_up,
    heads_numbering,
    is_default_header,
    is_meant_as_number,
    is_name,
    is_word,
)
from tsverify.files.layout import stating
from tsverify.files.numbers import is_number, is_whole
from tsverify.files.table import MOST_HEADINGS, Row, Table, ragged, usual_width

Grid = list[list[str]]

_SPLIT_NUMBER = re.compile(r"\s*([+−-]?\d+)(,\d+([eE][+-]?\d+)?)?\s*")
_NAME_AND_SPLIT_NUMBER = re.compile(r"\s*([^\s,]+) +[+−-]?\d+,\d+\s*")


@dataclass
class Sheet:
    table: Table
    start: int  # of the data, among the table's rows
    header: list[str]  # empty, or a name for each column
    grid: Grid  # the data, in rows of equal width
    numeric: list[int]  # the columns that hold mostly numbers, or gaps where numbers should be

    @property
    def rows(self) -> list[Row]:
        return self.table.rows[self.start :]

    @property
    def width(self) -> int:
        return len(self.grid[0])

    def column(self, k: int) -> list[str]:
        return [cells[k] for cells in self.grid]

    def name(self, k: int) -> str:
        return "".join(self.header[k : k + 1]) or f"column {k + 1}"


def read_sheet(table: Table) -> Sheet:
    if table.layout.separator is None:
        _reconsider_commas(table)
    grid = table.all_cells()
    width = max(1, usual_width(grid[len(grid) // 2 :]))
    if table.layout.header is None:
        start, header = _headings(table, grid, width)
    else:
        start, header = table.stated_header(width)
    if not (grid := grid[start:]):
        raise InputError(f"{table.origin} holds no numbers. Check that it is the right file.")
    if len(header) == width - 1 > 0:  # R gives the column of row names no heading
        header = ["", *header]
    width = max(width, len(header))
    for row, cells in zip(table.rows[start:], grid, strict=True):
        if len(cells) > width or (len(cells) < len(grid[-1]) and table.separator == " "):
            raise ragged(row, len(cells), min(width, len(grid[-1])))
        cells += [""] * (width - len(cells))
    header = header + [""] * (width - len(header)) if header else []
    return Sheet(table, start, header, grid, _numeric_columns(grid, width))


def _numeric_columns(grid: Grid, width: int) -> list[int]:
    sample = grid[-200:]
    columns = (["".join(cells[k : k + 1]) for cells in sample] for k in range(width))
    filled = ((k, [cell for cell in column if cell]) for k, column in enumerate(columns))
    return [
        k for k, cells in filled if cells and 2 * sum(map(is_meant_as_number, cells)) >= len(cells)
    ]


def _headings(table: Table, grid: Grid, width: int) -> tuple[int, list[str]]:
    """A row that may be damaged data is left in, to be refused by name."""
    numeric = _numeric_columns(grid[len(grid) // 2 :], width) or [width - 1]
    header: list[str] = []
    count = 0
    for row, cells in zip(table.rows[:MOST_HEADINGS], grid, strict=False):
        values = [cells[k] for k in numeric if k < len(cells) and cells[k]]
        is_heading = is_word if width == 1 else is_name
        is_prose = is_word(row.text.strip()) and is_word(next(filter(None, cells), ""))
        is_prose &= not (cells and is_number(cells[-1]) and not is_whole(cells[-1]))
        cornerless = len(cells) == width - 1 and row.text.startswith(('"', " "))  # R, or pandas
        if cornerless and (all(map(is_name, cells)) or is_default_header(cells)):
            header = header or cells
        elif len(cells) > width and table.separator == " ":
            if not is_prose:
                break
        elif len(cells) >= width and values and all(map(is_heading, values)):
            header = header if len(header) == width > 1 else cells  # units may follow a header
        elif not header and _numbers_the_columns(cells, width, numeric):
            header = cells
        elif header or not is_prose or (len(cells) == width and values):
            break
        count += 1
    return count, header or table.commented_header(width)


def _numbers_the_columns(cells: list[str], width: int, numeric: list[int]) -> bool:
    """pandas heads unnamed columns 0, 1, 2, …, after the name of its index, if that has one."""
    if len(cells) != width or width < 2:
        return False
    if is_default_header(cells):
        return len(numeric) < width
    lead = next((k for k, cell in enumerate(cells) if is_number(cell)), 0)
    corner = all(
        heads_numbering(cells[k]) or (k in numeric and is_word(cells[k])) for k in range(lead)
    )
    numbers = cells[lead:]
    return (
        lead > 0
        and corner
        and (is_default_header(numbers) or (len(numbers) > 1 and counts_up(numbers)))
    )


def _reconsider_commas(table: Table) -> None:
    """Commas may be decimal marks, or parts of names, in a file that has no semicolons."""
    if table.separator not in ", ":
        return
    last = table.rows[-1]
    if not any(map(is_number, table.cells(last))) and any(map(is_number, last.text.split())):
        table.separator = " "
        return
    if table.layout.decimal:
        return
    named = [_NAME_AND_SPLIT_NUMBER.fullmatch(row.text) for row in table.rows[1:]]
    if len(named) > 1 and all(named) and len({match[1] for match in named if match}) == len(named):
        raise _one_or_two(last)
    rows = [row for row in table.rows if not is_word(row.text)]
    matches = [match for row in rows if (match := _SPLIT_NUMBER.fullmatch(row.text))]
    if len(matches) < len(rows) or not any(match[2] for match in matches):
        return
    # A first column of arm numbers would not repeat, and would have a value beside each.
    if len({match[1] for match in matches}) < len(matches) or not all(m[2] for m in matches):
        table.separator = " "
    elif len(rows) == len(table.rows) or "," not in table.rows[-len(rows) - 1].text:
        raise _one_or_two(rows[0])


def _one_or_two(row: Row) -> InputError:
    return InputError(
        f"{row.quoted} may hold one number or two cells. Write {stating(decimal=',')} if its comma "
        'marks decimals, and separator = "," if not.'
    )
