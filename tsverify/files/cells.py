"""What the text of a cell is: a name, a missing value, or the usual heading of a column."""

import re
from collections.abc import Sequence

from tsverify.files.numbers import is_number, value

_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity)|n/?a|<na>|null|none|missing|true|false|[-–—?.]+"
    r"|#(n/a|div/0!|value!|ref!|num!|name\?|null!|nv)",
    re.IGNORECASE,
)
_ANNOTATED_NUMBER = re.compile(r"[^\d\s]+\s+[+−-]?\d*[.,]\d+|[+−-]?\d*[.,]\d+\D+")
_NUMBER_WITH_SIGN = re.compile(r"[$€£<>~]\s*[\d.,]+|[+−-]?[\d.,' ]+\s*[%‰$€£]?|\d+/\d+")
_NUMBERED_NAME = re.compile(r"\d+\s*(-+>?|[–→_:|])\s*\d[\d:_-]*|[(\[]\d+(, ?\d+)+[)\]]|\d+[a-z]")
_NUMBERING = re.compile(r"|id|index|idx|edge|edgeid|arm|armid|row|key|no\.?|#|unnamed:\d+|\.\.\.1")
# The headings of an edge's two ends. The last three pairs may also head other things.
END_COLUMNS = (
    ("source", "target"),
    ("from", "to"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("tail", "head"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("fromid", "toid"),
    ("sourceid", "targetid"),
    ("node1", "node2"),
    ("endnodes1", "endnodes2"),
    ("initnode", "termnode"),
    ("fromnode", "tonode"),
    ("fromnodeid", "tonodeid"),
    ("start", "end"),
    ("u", "v"),
    ("i", "j"),
)


def is_missing(cell: str) -> bool:
    """Whether this is how some program writes a value that it does not have."""
    return _MISSING.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Whether this is a name, as opposed to a number, a mistyped number or a missing one."""
    if is_missing(cell) or is_number(cell) or not re.search(r"[^\W\d]", cell):
        return False
    if _ANNOTATED_NUMBER.fullmatch(cell):
        return False
    return bool(re.search(r"[^\W\d]{3}", cell)) or not re.match(r"\W*(\d|\w[.,]\d)", cell)


def is_meant_as_number(cell: str) -> bool:
    """A number, a gap where one should be, or one with a unit, such as 50%."""
    if not cell or is_number(cell) or is_missing(cell):
        return True
    return bool(_ANNOTATED_NUMBER.fullmatch(cell) or _NUMBER_WITH_SIGN.fullmatch(cell))


def is_name(cell: str) -> bool:
    """A word, or a name made of whole numbers, such as 3-4 or (3, 4)."""
    return is_word(cell) or _NUMBERED_NAME.fullmatch(cell) is not None


def plain_name(heading: str) -> str:
    return re.sub(r"[\s_-]", "", heading.casefold())


def heads_numbering(heading: str) -> bool:
    """Whether a column of this name numbers the rows."""
    return _NUMBERING.fullmatch(plain_name(heading)) is not None


def counts_up(cells: Sequence[str]) -> bool:
    """0, 1, 2, … or 1, 2, 3, …, however the numbers are written."""
    return any(all(value(cell) == k for k, cell in enumerate(cells, start)) for start in (0, 1))


def is_default_header(cells: Sequence[str]) -> bool:
    """0, 1, 2, …, exactly as pandas heads columns that have no names."""
    return bool(cells) and all(cell == str(k) for k, cell in enumerate(cells))


def named_ends(header: Sequence[str]) -> list[tuple[int, int]]:
    """Each pair of columns whose names say that they hold an edge's tail and head."""
    names = [plain_name(name) for name in header]
    return [(names.index(u), names.index(v)) for u, v in END_COLUMNS if u in names and v in names]
