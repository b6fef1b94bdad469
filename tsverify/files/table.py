"""Delimited text as rows of cells, whichever delimiter it uses."""

import csv
import re
from typing import NamedTuple

from tsverify.errors import InputError
from tsverify.files.numbers import is_number
from tsverify.files.text import numbered_lines

NUMBERING_COLUMNS = ("", "id", "index", "edge", "edgeid", "arm")
_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity)|n/?a|<na>|null|none|missing|true|false|[-–—?.]+"
    r"|#(n/a|div/0!|value!|ref!|num!|name\?|null!|nv)",
    re.IGNORECASE,
)
_ANNOTATED_NUMBER = re.compile(r"[^\d\s]+\s+[+−-]?\d*[.,]\d+|[+−-]?\d*[.,]\d+\D+")
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_TRAILING_COMMENT = re.compile(r"\s#\s.*")
_DELIMITER_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)  # Excel's, on the first line


class Row(NamedTuple):
    where: str  # the file and the line
    text: str


class Table:
    """`rows` leaves out blank rows and comments. Cells are split on demand, to save memory."""

    def __init__(self, text: str, origin: str) -> None:
        self.comments: list[str] = []
        self.rows: list[Row] = []
        lines = list(numbered_lines(text))
        for k, (number, line) in enumerate(lines):
            start = line.lstrip()[:40]
            if start[0] in "#%" and not _is_missing(re.split(r"[\s,;]", start)[0]):
                self.comments.append(line.strip())
            elif start.rstrip() == '""':  # how pandas writes NaN in a single column
                # Above a header, it is only the blank row under a title.
                if not any(is_word(below.strip()) for _, below in lines[k + 1 : k + 2]):
                    raise InputError(f"{origin}, line {number}: a value is missing. Fill it in.")
            elif re.search(r'[^\s,;|"]', line):
                bare = line if "#" not in line or '"' in line else _TRAILING_COMMENT.sub("", line)
                self.rows.append(Row(f"{origin}, line {number}", bare))
        hint = _DELIMITER_HINT.match(self.rows[0].text) if self.rows else None
        if hint:
            del self.rows[0]
        if not self.rows:
            raise InputError(f"{origin} holds no data. Check that it is the file that you meant.")
        self.delimiter = hint[1] if hint else _delimiter([row.text for row in self.rows[-50:]])
        # A sheet may begin some columns in, under a title that does not.
        self._margin = 0
        sample = [self.cells(row) for row in self.rows[:10] + self.rows[-3:]]
        self._margin = min(
            _leading_blanks(cells) for cells in sample if len(cells) > 1 or cells is sample[-1]
        )

    @property
    def usual_decimal_mark(self) -> str:
        return "," if self.delimiter == ";" else "."

    def cells(self, row: Row) -> list[str]:
        """Trimmed, and without the empty cells at the end."""
        if self.delimiter is None:
            if '"' not in row.text:
                return row.text.split()
            return [quoted.strip() or bare for quoted, bare in _SPACED_CELL.findall(row.text)]
        if row.text.count('"') % 2:
            raise InputError(f"{row.where}: a quotation mark is not closed. Close or remove it.")
        try:
            cells = next(csv.reader([row.text], delimiter=self.delimiter, skipinitialspace=True))
        except (csv.Error, ValueError) as error:
            raise InputError(f"{row.where}: {error}. Save the file again as CSV.") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells[min(self._margin, _leading_blanks(cells)) :]


def _is_missing(cell: str) -> bool:
    """Whether this is how some program writes a value that it does not have."""
    return _MISSING.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether this is a name, as opposed to a number, a mistyped number or a missing one."""
    if _is_missing(cell) or is_number(cell) or not re.search(r"[^\W\d]", cell):
        return False
    if _ANNOTATED_NUMBER.fullmatch(cell):
        return False
    return bool(re.search(r"[^\W\d]{3}", cell)) or not re.match(r"\W*(\d|\w[.,]\d)", cell)


def plain_name(header_cell: str) -> str:
    return re.sub(r"[\s_-]", "", header_cell.casefold())


def ragged(row: Row, found: int, expected: int) -> InputError:
    return InputError(
        f"{row.where}: {row.text.strip()[:40]!r} has {found} values where other rows have "
        f"{expected}. Complete the row, or begin it with # if it is not data."
    )


def _leading_blanks(cells: list[str]) -> int:
    return next((k for k, cell in enumerate(cells) if cell), 0)


def _delimiter(lines: list[str]) -> str | None:
    """None stands for runs of white space. The last lines decide, as the first may be titles."""
    lines = [_QUOTED.sub("q", line[:2000]).strip(" ") for line in lines]
    for delimiter in "\t;|,":
        holding = [line for line in lines if delimiter in line]
        if delimiter == "\t":
            holding = [line for line in holding if "\t" in line.strip()]
        if not holding or (holding[-1] != lines[-1] and 2 * len(holding) <= len(lines)):
            continue
        if delimiter == "\t" and re.search(r"[,;|]\t", holding[-1]):
            continue
        if delimiter == "\t" and any(map(_is_aligned_by_hand, holding)):
            return None
        if delimiter == "," and all(map(_has_decimal_commas, holding[len(holding) // 2 :])):
            return None
        return delimiter
    return None


def _is_aligned_by_hand(line: str) -> bool:
    """Numbers set apart by a mixture of tabs and spaces."""
    return all(map(is_number, line.split())) and bool(re.search(r"\S +\S", line))


def _has_decimal_commas(line: str) -> bool:
    """As in '0,5 0,7' or 'a b 0,5', where spaces separate the cells."""
    words = line.split()
    numbers = all(is_number(word) and word.strip(",") == word for word in words if "," in word)
    return numbers and (len(words) > 2 or (len(words) == 2 and all(map(is_number, words))))
