"""METIS graphs: 'nodes edges', then a line for each node, from 1, that lists its neighbours."""

import re

from tsverify.errors import InputError
from tsverify.files.edges import EdgeRecord, Request
from tsverify.files.numbers import whole_number
from tsverify.files.text import numbered_lines


def is_metis(text: str) -> bool:
    """Whether the counts are right, and every edge is listed from both of its ends."""
    sizes = re.match(r"(?:%.*\n){0,1000} *(\d{1,6}) +(\d{1,6})(?: +0+)? *\n", text)
    if not sizes or len(text) > 2**22:
        return False
    lines = text[sizes.end() :].rstrip().split("\n")
    arcs = {(str(k), cell) for k, line in enumerate(lines, 1) for cell in line.split()}
    counted = len(lines) == int(sizes[1]) and len(arcs) == 2 * int(sizes[2])
    return counted and all((head, tail) in arcs for tail, head in arcs)


def parse_metis(text: str, request: Request) -> EdgeRecord:
    origin = request.origin
    record, comments, first = EdgeRecord(origin, directed=False), 0, 0
    edge_count, lead, step = 0, 0, 1
    for number, line in numbered_lines(text, origin):
        cells, where = line.split(), f"{origin}, line {number}"
        if cells[0].startswith("%"):
            comments += bool(first)
        elif not first:
            code = (cells[2] if len(cells) > 2 else "").zfill(3)
            if not 2 <= len(cells) <= 4 or not re.fullmatch("[01]{3}", code):
                raise InputError(f"{where}: a METIS file begins with 'nodes edges [format]'.")
            first, edge_count = number, record.declare_sizes(cells[0], cells[1], where)
            node_weights = whole_number(cells[3], where) if cells[3:] else 1
            lead, step = int(code[0]) + int(code[1]) * node_weights, 1 + int(code[2])
        else:
            node = number - first - comments  # a blank line is a node with no edges
            for k in range(lead, len(cells), step):
                if whole_number(cells[k], where) > node:
                    record.add_numbered_edge([str(node), *cells[k : k + step]], where)
    record.expect_edges(edge_count)
    return record
