"""Which two columns of an edge list hold the nodes.

The study's `columns` decide, and then the header's names. Otherwise the first two are taken,
unless the cells also fit another reading: a column of edge numbers, or an adjacency list.
"""

import itertools
import re

from tsverify.errors import InputError
from tsverify.files.cells import END_COLUMNS, counts_up, heads_numbering, named_ends, plain_name
from tsverify.files.layout import GraphLayout, find_column, stating
from tsverify.files.numbers import is_number, is_whole

Column = tuple[str, ...]

_QUANTITY = re.compile(
    r"(edge)?(weight|cost|length|dist|distance|capacity|latency|delay|time|km|mean)s?(km|ms?|min)?"
)
_LOOSE_NAMES = ("start", "u", "i")


def find_ends(
    columns: list[Column], header: list[str], layout: GraphLayout, origin: str
) -> tuple[int, int]:
    if layout.columns is not None:
        places = [find_column(name, header, len(columns), origin) for name in layout.columns]
        if len(places) not in (2, 3) or len(set(places)) < len(places):
            raise InputError(
                f"{origin}: `columns` takes two or three different columns: the edges' tails, "
                "their heads and, if you wish, their weights."
            )
        return places[0], places[1]
    readings = _by_name(columns, header) or _by_content(columns, header, layout, origin)
    if len(readings) > 1:
        names = [repr(name) for name in header] or [f"column {k + 1}" for k in range(len(columns))]
        doubt = ", or ".join(f"from {names[u]} to {names[v]}" for u, v in readings[:3])
        tail, head = readings[1]
        raise InputError(
            f"{origin}: the edges may run {doubt}, if another column is an index or a value. "
            f"State the source and target columns, as in {stating(columns=[tail + 1, head + 1])}"
            + ("." if header else ', or the `separator`, or format = "adjacency-list".')
        )
    return _in_named_order(readings[0], header)


def _by_name(columns: list[Column], header: list[str]) -> list[tuple[int, int]]:
    pairs = list(dict.fromkeys(named_ends(header)))
    firm = [pair for pair in pairs if plain_name(header[pair[0]]) not in _LOOSE_NAMES]
    if firm or not pairs:
        return firm
    # 'start' and 'end' may be times, beside two columns of nodes with names of their own.
    rival = min(pairs[0]) > 1 and not heads_numbering(header[0]) and _meet(*columns[:2])
    return [(0, 1), *pairs] if rival else pairs[:1]


def _by_content(
    columns: list[Column], header: list[str], layout: GraphLayout, origin: str
) -> list[tuple[int, int]]:
    if len(columns) == 2:
        return [(0, 1)]
    names = header or ["column"] * len(columns)
    fit = [k for k, column in enumerate(columns[:12]) if _may_hold_nodes(column, names[k])]
    unique = len(set(columns[0])) == len(columns[0])
    if not names[0] or (heads_numbering(names[0]) and unique and {1, 2} <= set(fit)):
        rest = _by_content(columns[1:], header[1:], layout, origin)
        return [(tail + 1, head + 1) for tail, head in rest]
    if not {0, 1} <= set(fit):
        others = list(itertools.combinations(fit, 2))[:2]
        if others and any(_QUANTITY.fullmatch(plain_name(name)) for name in names[:2]):
            return others
        return [(0, 1)] if _meet(*columns[:2]) or not others else [(0, 1), *others]
    if not header and layout.format is None and unique and _lists_neighbours(columns):
        raise InputError(
            f"{origin} may be an adjacency list, or an edge list with values or an index column. "
            f"Write {stating(format='adjacency-list')}, or state the `columns`, such as [1, 2, 3]."
        )
    if 2 in fit and unique and len(columns[0]) > 1 and _may_follow_an_index(columns, bool(header)):
        return [(0, 1), (1, 2)]
    if len(columns[0]) < 3 or _meet(*columns[:2]):
        return [(0, 1)]
    rivals = [(u, v) for u, v in itertools.combinations(fit, 2) if _link(columns[u], columns[v])]
    return [(0, 1), *rivals]


def _may_hold_nodes(column: Column, name: str) -> bool:
    cells = set(column[:2000])
    fractional = any(is_number(cell) and not is_whole(cell) for cell in cells)
    symbols = not any(re.search(r"\w", cell) for cell in cells)  # such as the arrow in 'a -> b'
    return not (fractional or symbols or _QUANTITY.fullmatch(plain_name(name)))


def _may_follow_an_index(columns: list[Column], headed: bool) -> bool:
    first, second, third = columns[:3]
    if not _meet(second, third):
        named = not any(map(is_number, second + third))
        return counts_up(first) and (named or (len(columns) > 3 and not _meet(first, second)))
    # One path or cycle, edge by edge, has no repeats among its tails either.
    chain = not headed and len(columns) == 3 and first[1:] == second[:-1]
    return not chain or (_link(second, third) and _connected(second, third))


def _lists_neighbours(columns: list[Column]) -> bool:
    nodes = set(columns[0])
    closed = all(nodes.issuperset(column) for column in columns[1:])
    return closed and all(len(set(row)) == len(row) for row in zip(*columns, strict=True))


def _meet(one: Column, other: Column) -> bool:
    return not set(one).isdisjoint(other)


def _link(tails: Column, heads: Column) -> bool:
    """Whether these look like edges: some meet, and none is a loop."""
    return _meet(tails, heads) and not any(map(str.__eq__, tails, heads))


def _connected(tails: Column, heads: Column) -> bool:
    import networkx as nx

    return nx.is_connected(nx.Graph(zip(tails, heads, strict=True)))


def _in_named_order(ends: tuple[int, int], header: list[str]) -> tuple[int, int]:
    """'to_city' before 'from_city' is turned round."""
    one, other = (plain_name(header[k]) if header else "" for k in ends)
    backwards = any(
        len(head) > 1 and head in one and tail in other and one.replace(head, tail, 1) == other
        for tail, head in END_COLUMNS
    )
    return (ends[1], ends[0]) if backwards else ends
