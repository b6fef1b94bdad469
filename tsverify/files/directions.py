"""From a file's edges to the arms that a study asks for. Each step adds to the report's notes."""

from collections import Counter
from typing import NamedTuple


class Edge(NamedTuple):
    tail: int
    head: int
    weight: float | None

    def reverse(self) -> "Edge":
        return Edge(self.head, self.tail, self.weight)


def both_ways(edges: list[Edge], notes: list[str]) -> list[Edge]:
    arcs = []
    for edge in edges:
        arcs += [edge] if edge.tail == edge.head else [edge, edge.reverse()]
    notes.append(
        f"The file is undirected and was read as directed: its {len(edges)} edges became "
        f"{len(arcs)} arms, each edge as listed and then reversed."
    )
    return arcs


def without_direction(arcs: list[Edge], declared: bool | None, notes: list[str]) -> list[Edge]:
    edges: list[Edge] = []
    unanswered: Counter[Edge] = Counter()
    for arc in arcs:
        if unanswered[arc.reverse()]:
            unanswered[arc.reverse()] -= 1
        else:
            edges.append(arc)
            unanswered[arc] += arc.tail != arc.head
    if len(edges) < len(arcs) and not unanswered.total():
        notes.append(
            f"Every edge is listed in both directions: the {len(arcs)} entries became "
            f"{len(edges)} undirected arms, each in the place of its first entry."
        )
        return edges
    ends = {(arc.tail, arc.head) for arc in arcs}
    if opposed := sum(tail < head and (head, tail) in ends for tail, head in ends):
        notes.append(
            f"Pairs of nodes listed in both directions: {opposed}. The two directions do not "
            "mirror each other throughout, so every entry is its own undirected arm."
        )
    elif declared:
        notes.append("The file is directed, and its directions were dropped.")
    return arcs


def note_loops_and_parallels(edges: list[Edge], directed: bool, notes: list[str]) -> None:
    ends = [edge[:2] for edge in edges if edge.tail != edge.head]
    if loops := len(edges) - len(ends):
        notes.append(f"Loops: {loops}. Each is an arm that is never played.")
    distinct = {pair if directed else frozenset(pair) for pair in ends}
    if repeats := len(ends) - len(distinct):
        notes.append(f"Edges parallel to an earlier one: {repeats}. Each is its own arm.")
