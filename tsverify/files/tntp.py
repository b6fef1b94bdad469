"""TNTP road networks: lines of <METADATA>, a header after '~', and a line for each link."""

import re

from tsverify.errors import InputError
from tsverify.files.edges import EdgeRecord, Request
from tsverify.files.numbers import whole_number
from tsverify.files.text import numbered_lines

_STANDARD = ["capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "link_type"]


def parse_tntp(text: str, request: Request) -> EdgeRecord:
    origin = request.origin
    record = EdgeRecord(origin, directed=True)
    metadata: dict[str, str] = {}
    names, width = _STANDARD, 0
    for number, line in numbered_lines(text, origin):
        line, where = line.strip(), f"{origin}, line {number}"
        if entry := re.match(r"<([^>]*)>\s*([^\s~]*)", line):
            metadata[entry[1].upper()] = entry[2]
        elif line.startswith("~"):
            names = names if width else _value_names(line) or names
        elif "NUMBER OF LINKS" not in metadata:
            break
        elif cells := line.partition(";")[0].split():
            width = width or max(2, len(cells))
            if len(cells) != width:
                raise InputError(
                    f"{where}: this TNTP link has {len(cells)} values, and the first has {width}. "
                    "Complete it, or begin it with ~ if it is a comment."
                )
            tail, head = (str(whole_number(cell, where)) for cell in cells[:2])
            record.meet_node(tail, where)
            record.meet_node(head, where)
            record.add_edge(tail, head, dict(zip(names, cells[2:], strict=False)), where)
    if "NUMBER OF LINKS" not in metadata:
        raise InputError(
            f"{origin} has no <NUMBER OF LINKS>, so it is not a TNTP network. "
            "Name the file that ends in _net.tntp."
        )
    record.expect_edges(whole_number(metadata["NUMBER OF LINKS"], origin))
    if (through := whole_number(metadata.get("FIRST THRU NODE", "1"), origin)) > 1:
        warning = f"the file bars traffic through nodes below {through}, but paths may use them"
        record.remarks.append(warning)
        record.notes.append(f"{warning.capitalize()}.")
    return record


def _value_names(comment: str) -> list[str]:
    """'Free Flow Time (min)' is free_flow_time. A comment that is no header gives none."""
    line = re.sub(r"\([^()]*\)", "", comment.strip("~; \t").lower())
    if not re.match(r"init|from|tail|source|start", line):
        return []
    if "\t" not in line:
        line = re.sub(r"(init|term) node|free flow time|speed limit|link type", _joined, line)
    cells = line.split("\t" if "\t" in line else None)
    return ["_".join(cell.split()) for cell in cells if cell.strip()][2:]


def _joined(words: re.Match[str]) -> str:
    return words[0].replace(" ", "_")
