"""Adjacency lists. Edges are taken line by line, and from left to right."""

import re

from tsverify.errors import InputError
from tsverify.files.edges import EdgeRecord, Request
from tsverify.files.numbers import is_number, value
from tsverify.files.separators import split
from tsverify.files.table import Table


def parse_adjacency_list(text: str, request: Request) -> EdgeRecord:
    """Each line is a node, perhaps with a colon, and then the nodes that its edges go to."""
    table, record = Table(text, request.origin, request.layout), EdgeRecord(request.origin)
    for row in table.rows[bool(request.layout.header) :]:
        if "{" in row.text:
            raise InputError(
                f"{row.quoted} belongs to a multi-line adjacency list, which is not read. "
                "Write the graph with networkx's write_edgelist or write_graphml."
            )
        node, *rest = re.split(r":(?=\s|$)", row.text, maxsplit=1)
        separator = request.layout.separator or _list_separator(table, rest)
        cells = [
            cell for part in (node, *rest) for cell in split(part, separator, row.where) if cell
        ]
        for cell in cells:
            if is_number(cell) and not value(cell).is_integer():
                raise InputError(f"{row.quoted}: an adjacency list holds nodes, and no weights.")
            record.meet_node(cell, row.where)
        for cell in cells[1:]:
            record.add_edge(cells[0], cell, {}, row.where)
    return record


def _list_separator(table: Table, after_colon: list[str]) -> str:
    """The last lines, which decide for other tables, may list no neighbours."""
    if after_colon:
        return "," if "," in after_colon[0] else " "
    first = table.rows[0].text.strip()
    if "\t" not in first and re.search(r"[^\s,;] +[^\s,;]", first):
        return " "
    return next((mark for mark in "\t;," if mark in first), table.separator)
