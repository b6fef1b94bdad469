"""Rocketfuel's maps of Internet providers.

weights.intra and latencies.intra have 'tail head value' for each arc, with commas in the names.
A .cch file has a line for each router: 'id @place ... -> <neighbour> ... {external} =name rN'.
"""

import re

from tsverify.errors import InputError
from tsverify.files.edges import WEIGHT, EdgeRecord, Request
from tsverify.files.text import numbered_lines

ROUTER = r"(?m)^\d+[ \t]+@\S*[ \t].*->"


def parse_rocketfuel(text: str, request: Request) -> EdgeRecord:
    lines = (
        (f"{request.origin}, line {number}", line.strip())
        for number, line in numbered_lines(text, request.origin)
        if not line.lstrip().startswith("#")
    )
    routers = re.search(ROUTER, text[:100_000]) is not None
    record = EdgeRecord(request.origin, directed=not routers)
    links: set[frozenset[str]] = set()
    for where, line in lines:
        cells = line.split()
        if not routers and len(cells) == 3:
            record.meet_node(cells[0], where)
            record.meet_node(cells[1], where)
            record.add_edge(cells[0], cells[1], {WEIGHT: cells[2]}, where)
        elif routers and re.match(ROUTER, line):
            record.meet_node(cells[0], where)
            for other in re.findall(r"<(\d+)>", line):  # each link is listed from both ends
                if (link := frozenset((cells[0], other))) not in links:
                    links.add(link)
                    record.meet_node(other, where)
                    record.add_edge(cells[0], other, {}, where)
        elif not (routers and line.startswith("-")):  # a router of another provider
            shape = "id @place (count) -> <id> <id> =name r0" if routers else "tail head value"
            raise InputError(
                f"{where}: in a Rocketfuel file, {line[:60]!r} should read {shape!r}. "
                "Correct it, or state another `format`."
            )
    return record
