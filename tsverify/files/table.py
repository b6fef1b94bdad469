"""Delimited text as rows of cells."""

import re
from collections import Counter
from typing import NamedTuple

from tsverify.errors import InputError
from tsverify.files.cells import is_default_header, is_missing, is_word
from tsverify.files.layout import SEPARATORS, Layout, stating
from tsverify.files.numbers import NumberReader
from tsverify.files.separators import find_separator, split
from tsverify.files.text import numbered_lines
from tsverify.limits import MAX_ARMS

MOST_HEADINGS = 10
_MOST_CELLS = 5_000_000  # held at once
_TRAILING_COMMENT = re.compile(r"\s#\s.*")
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)  # Excel's, on the first line


class Row(NamedTuple):
    origin: str
    line: int
    text: str

    @property
    def where(self) -> str:
        return f"{self.origin}, line {self.line}"

    @property
    def quoted(self) -> str:
        """How a message about the row begins."""
        return f"{self.where}: {self.text.strip()[:60]!r}"


class Table:
    """`rows` leaves out blank rows and comments. Cells are split on demand, to save memory."""

    def __init__(self, text: str, origin: str, layout: Layout) -> None:
        self.origin, self.layout = origin, layout
        self.comments: list[Row] = []
        self.rows: list[Row] = []
        self._collect(text)
        hint = _SEPARATOR_HINT.match(self.rows[0].text) if self.rows else None
        if hint:
            del self.rows[0]
        if not self.rows:
            raise InputError(f"{origin} holds no data. Check that it is the file that you meant.")
        self.separator = layout.separator or (
            hint[1] if hint else find_separator([row.text for row in self.rows[-50:]])
        )
        unquoted = '"' not in self.rows[-1].text
        if self.separator == layout.decimal == "," and unquoted and not layout.separator:
            self.separator = " "
        # A sheet may begin some columns in, under a title that does not.
        self._margin = 0
        if layout.columns is None:
            sample = [self.cells(row) for row in self.rows[:10] + self.rows[-3:]]
            self._margin = min(
                _leading_blanks(cells) for cells in sample if len(cells) > 1 or cells is sample[-1]
            )

    def _collect(self, text: str) -> None:
        skip, gap = self.layout.skip or 0, None
        skipped = range(skip + 1) if isinstance(skip, int) else set(skip)
        for number, line in numbered_lines(text, self.origin):
            if number in skipped:
                continue
            start = line.lstrip()[:40]
            if gap and not is_word(line.strip()):  # above a header, it is only a blank row
                break
            gap = number if start.rstrip() == '""' else None  # pandas' NaN in a single column
            if start[0] in "#%" and not is_missing(re.split(r"[\s,;]", start)[0]):
                self.comments.append(Row(self.origin, number, line.strip()))
            elif line.strip(' \t,;|"').strip():
                bare = line if "#" not in line or '"' in line else _TRAILING_COMMENT.sub("", line)
                self.rows.append(Row(self.origin, number, bare))
            # An undirected graph may be listed in both directions.
            if len(self.rows) > 2 * MAX_ARMS + MOST_HEADINGS:
                raise InputError(
                    f"{self.origin} has more than {2 * MAX_ARMS:,} rows, and the limit is "
                    f"{MAX_ARMS:,} edges or arms. Use a part of it."
                )
        if gap:
            raise InputError(f"{self.origin}, line {gap}: a value is missing. Fill it in.")

    def cells(self, row: Row) -> list[str]:
        """Trimmed, and without the empty cells at the end."""
        cells = split(row.text, self.separator, row.where)
        return cells[min(self._margin, _leading_blanks(cells)) :] if self._margin else cells

    def all_cells(self) -> list[list[str]]:
        grid, count = [], 0
        for row in self.rows:
            grid.append(self.cells(row))
            if (count := count + len(grid[-1])) > _MOST_CELLS:
                raise InputError(
                    f"{self.origin} has more than {_MOST_CELLS:,} cells, the limit for a list. "
                    f"If it is a graph's matrix, write {stating(format='adjacency-matrix')}."
                )
        return grid

    def number_reader(self) -> NumberReader:
        return NumberReader("," if self.separator == ";" else ".", self.layout.decimal)

    def commented_header(self, width: int) -> list[str]:
        """The comment above the data, if it has a name for each column: numpy.savetxt's header."""
        above = [row for row in self.comments if row.line < self.rows[0].line]
        for row in above[:-MOST_HEADINGS:-1]:
            names = row.text.lstrip("#% ").replace('"', "")
            for separator in (self.separator, ",", " "):
                cells = split(names.removeprefix("\t"), separator, row.where)
                if len(cells) == width and all(is_word(cell) for cell in cells if cell):
                    return cells
        return []

    def stated_header(self, width: int) -> tuple[int, list[str]]:
        """Where the data begin, and the header, when the study says whether there is one."""
        if not self.layout.header:
            return 0, []
        first = self.cells(self.rows[0])
        is_data = not any(map(is_word, first)) and not is_default_header(first)
        if is_data and first[:1] != [""] and (commented := self.commented_header(width)):
            return 0, commented
        return 1, first

    def remarks(self, start: int, header: list[str]) -> list[str]:
        """How the table was read, if its data begin at row `start`."""
        names = {mark: name for name, mark in SEPARATORS.items()}
        above = f"data from line {self.rows[start].line}" if start < len(self.rows) else "no data"
        return [
            f"separator {names.get(self.separator, repr(self.separator))}",
            "a header" if header else "no header",
            above,
        ]


def usual_width(grid: list[list[str]]) -> int:
    return Counter(map(len, reversed(grid))).most_common(1)[0][0]


def ragged(row: Row, found: int, expected: int, otherwise: str = "") -> InputError:
    return InputError(
        f"{row.quoted} has {found} values where other rows have {expected}. Complete the row, "
        f"state the `separator`, or leave it out with {stating(skip=[row.line])}.{otherwise}"
    )


def _leading_blanks(cells: list[str]) -> int:
    return next((k for k, cell in enumerate(cells) if cell), 0)
