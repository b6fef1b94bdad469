"""Which character separates a table's cells, and how a line is split at it."""

import csv
import re

from tsverify.errors import InputError
from tsverify.files.numbers import is_number

_QUOTED = re.compile(r'"[^"]*"')
_TUPLE = re.compile(r"(?<!\S)\([^()]*,[^()]*\)(?!\S)")  # a node of a networkx grid, as (0, 1)
_SPACED_CELL = re.compile(rf'"([^"]*)"|({_TUPLE.pattern}|\S+)')


def split(line: str, separator: str, where: str) -> list[str]:
    """Trimmed cells, without the empty ones at the end."""
    if separator == " ":
        if '"' not in line and "(" not in line:
            return line.split()
        return [quoted.strip() or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' not in line:
        cells = line.split(separator)
    elif line.count('"') % 2:
        raise InputError(f"{where}: a quotation mark is not closed. Close or remove it.")
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except (csv.Error, ValueError) as error:
            raise InputError(f"{where}: {error}. Save the file again as CSV.") from None
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_separator(lines: list[str]) -> str:
    """A space stands for runs of white space. The last lines decide, as the first may be titles."""
    lines = [_QUOTED.sub("q", line[:2000]).strip(" ") for line in lines]
    lines = [_TUPLE.sub("t", line) for line in lines]
    for separator in "\t;|,":
        holding = [line for line in lines if separator in line]
        if separator == "\t":
            holding = [line for line in holding if "\t" in line.strip()]
        if not holding or (holding[-1] != lines[-1] and 2 * len(holding) <= len(lines)):
            continue
        if separator == "\t" and re.search(r"[,;|]\t", holding[-1]):
            continue
        if separator == "\t" and any(map(_is_aligned_by_hand, holding)):
            return " "
        if separator == "," and all(map(_has_decimal_commas, holding[len(holding) // 2 :])):
            return " "
        return separator
    return " "


def _is_aligned_by_hand(line: str) -> bool:
    """Numbers set apart by a mixture of tabs and spaces."""
    return all(map(is_number, line.split())) and bool(re.search(r"\S +\S", line))


def _has_decimal_commas(line: str) -> bool:
    """As in '0,5 0,7' or 'a b 0,5', where spaces separate the cells."""
    words = line.split()
    numbers = all(is_number(word) and word.strip(",") == word for word in words if "," in word)
    return numbers and (len(words) > 2 or (len(words) == 2 and all(map(is_number, words))))
