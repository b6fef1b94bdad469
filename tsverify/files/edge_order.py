"""Values whose rows name a graph's edges may be listed in another order than the graph's."""

import re
from collections import Counter, defaultdict

from tsverify.errors import InputError
from tsverify.files.cells import counts_up, named_ends
from tsverify.files.graph import Graph
from tsverify.files.layout import stating
from tsverify.files.sheet import Sheet

_EDGE_NAME = re.compile(r"""[(\[]?['"]?(.+?)['"]?\s*(?:->|--|→|[-–,_ ])\s*['"]?(.+?)['"]?[)\]]?""")


def in_edge_order(sheet: Sheet, values: int, graph: Graph | None, order: str | None) -> list[int]:
    """The row that belongs to each arm, when column `values` is read."""
    as_listed = list(range(len(sheet.grid)))
    matched = None if order == "file" or graph is None else matched_rows(sheet, values, graph)
    if order == "names":
        if matched is None:
            raise InputError(
                f'{sheet.table.origin}: order = "names" needs each edge of a graph to be named '
                "once, in two columns of nodes or in one such as 3-4."
            )
        return matched
    if matched not in (None, as_listed):
        raise InputError(
            f"{sheet.table.origin} names the graph's edges, but in another order than the graph's "
            f'file. Write {stating(order="names")} to match them, or order = "file" to take row '
            "k for arm k."
        )
    return as_listed


def matched_rows(sheet: Sheet, values: int, graph: Graph) -> list[int] | None:
    def key(tail: str, head: str) -> tuple[str, ...]:
        return (tail, head) if graph.directed else tuple(sorted((tail, head)))

    listed = [key(*ends) for ends in _named_edges(sheet, values)]
    for nodes in filter(None, (graph.labels, graph.nodes)):
        edges = [key(nodes[u], nodes[v]) for u, v in zip(graph.tails, graph.heads, strict=True)]
        if Counter(listed) == Counter(edges):
            rows = defaultdict(list)
            for row, edge in reversed(list(enumerate(listed))):
                rows[edge].append(row)
            return [rows[edge].pop() for edge in edges]
    return None


def _named_edges(sheet: Sheet, values: int) -> list[tuple[str, str]]:
    others = [k for k in range(sheet.width) if k != values]
    for k in others:
        names = [_EDGE_NAME.fullmatch(cell[:200]) for cell in sheet.column(k)]
        if all(names) and not named_ends(sheet.header):
            return [(name[1], name[2]) for name in names if name]
    if len(others) > 2 and counts_up(sheet.column(others[0])):
        others = others[1:]
    ends = list(named_ends(sheet.header)[0]) if named_ends(sheet.header) else others[:2]
    return [(cells[ends[0]], cells[ends[1]]) for cells in sheet.grid] if len(ends) == 2 else []
