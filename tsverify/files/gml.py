"""GML: nested lists of keys and values.

networkx's reader loses the order of the edges and refuses parallel ones unless they are declared.
"""

import html
import re
from collections.abc import Iterator

from tsverify.errors import InputError
from tsverify.files.edges import EdgeRecord, Request

_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")


def parse_gml(text: str, request: Request) -> EdgeRecord:
    origin = request.origin
    record = EdgeRecord(origin)
    graphs = 0
    for path, values, where in _lists(text, origin):
        if path == ("graph", "node"):
            name = _required(values, "id", where)
            record.declare_node(name, where, values.get("label", ""))
        elif path == ("graph", "edge"):
            ends = _required(values, "source", where), _required(values, "target", where)
            record.add_edge(*ends, values, where)
        elif path == ("graph",):
            graphs += 1
            declared = values.get("directed", "0")  # the format's own default
            if declared not in ("0", "1"):
                raise InputError(f"{where}: 'directed {declared[:40]}' should be 0 or 1.")
            record.directed = declared == "1"
    if graphs != 1:
        raise InputError(f"{origin} holds {graphs} 'graph [ ... ]' lists. Keep exactly one.")
    return record


def _required(values: dict[str, str], key: str, where: str) -> str:
    if key not in values:
        raise InputError(f"{where}: this list has no {key!r}. Add one.")
    return values.pop(key)


def _lists(text: str, origin: str) -> Iterator[tuple[tuple[str, ...], dict[str, str], str]]:
    """Each list of the top two levels as it closes: the keys to it, its values, where it began."""
    stack: list[tuple[str, dict[str, str], str]] = [("", {}, origin)]
    key = None
    for token, where in _tokens(text, origin):
        if key is None and token == "]" and len(stack) > 1:
            if len(stack) <= 3:
                yield tuple(entry[0] for entry in stack[1:]), *stack[-1][1:]
            stack.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            raise InputError(
                f"{where}: {token[:40]!r} is out of place. GML has 'key value' pairs and "
                "'key [ ... ]' lists; check the quotation marks and brackets."
            )
        elif token == "[":
            stack.append((key, {}, where))
            key = None
        elif key in ("id", "source", "target", "weight", "directed") and key in stack[-1][1]:
            raise InputError(f"{where}: {key!r} is given twice in one list. Keep one.")
        else:
            stack[-1][1][key] = html.unescape(token.strip('"')).strip()
            key = None
    if len(stack) > 1:
        raise InputError(
            f"{stack[-1][2]}: the list {stack[-1][0]!r} is never closed. "
            "If the file was cut short, fetch it again."
        )


def _tokens(text: str, origin: str) -> Iterator[tuple[str, str]]:
    line = 1
    for match in _TOKEN.finditer(text):
        if (token := match.group())[0] not in "#\n":
            yield token, f"{origin}, line {line}"
        line += token.count("\n")
