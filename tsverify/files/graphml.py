"""GraphML, read as a stream so that edges keep their order and messages have line numbers."""

from xml.parsers import expat

from tsverify.errors import InputError
from tsverify.files.edges import EdgeRecord, Request

_DIRECTED = {
    "directed": True,
    "true": True,
    "1": True,
    "undirected": False,
    "false": False,
    "0": False,
}


def parse_graphml(text: str, request: Request) -> EdgeRecord:
    reader = _Reader(request.origin)
    # XML allows nothing before its declaration, but editors leave blank lines there.
    content = text.lstrip()
    reader.lines_skipped = text.count("\n", 0, len(text) - len(content))
    try:
        reader.parser.Parse(content, True)
    except expat.ExpatError as error:
        raise InputError(
            f"{reader.where}: {expat.ErrorString(error.code)}. "
            "The XML is damaged or cut short; export or fetch it again."
        ) from None
    return reader.record


class _Reader:
    def __init__(self, origin: str) -> None:
        self.record = EdgeRecord(origin)
        self.lines_skipped = 0
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._open
        self.parser.EndElementHandler = self._close
        self.parser.EntityDeclHandler = self._refuse_entity
        self._text: list[str] = []
        self.parser.CharacterDataHandler = self._text.append
        self._stack: list[tuple[str, dict[str, str], str]] = []
        self._names: dict[str, str] = {}  # of the keys, by id
        self._edge_defaults: dict[str, str] = {}
        self._data: dict[str, str] = {}  # of the node or edge that is open
        self._graph: dict[str, str] | None = None
        self._directions: set[bool | None] = set()

    @property
    def where(self) -> str:
        return f"{self.record.origin}, line {self.parser.CurrentLineNumber + self.lines_skipped}"

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise InputError(
            f"{self.where}: the XML entity {name!r} is refused, since entities can expand without "
            "limit. Write its text in place and remove the DOCTYPE."
        )

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._stack and tag != "graphml":
            raise InputError(f"{self.where}: <{tag}> does not begin GraphML. Export it as GraphML.")
        if tag == "hyperedge" or (tag == "graph" and self._graph is not None):
            raise InputError(
                f"{self.where}: this <{tag}> cannot be read. Keep one flat graph of plain edges."
            )
        self._stack.append((tag, attributes, self.where))
        self._text.clear()
        if tag == "graph":
            self._graph = attributes
        elif tag == "key":
            key = self._required("id")
            self._names[key] = attributes.get("attr.name", key)
        elif tag in ("node", "edge"):
            self._data = {}

    def _close(self, _: str) -> None:
        tag, attributes, where = self._stack[-1]
        parent, of_parent, _ = self._stack[-2] if len(self._stack) > 1 else ("", {}, "")
        if tag == "default" and parent == "key" and of_parent.get("for", "all") in ("edge", "all"):
            self._edge_defaults[self._names[of_parent["id"].strip()]] = "".join(self._text).strip()
        elif tag == "data" and parent in ("node", "edge"):
            key = self._required("key")
            self._data[self._names.get(key, key)] = "".join(self._text).strip()
        elif tag == "node" and parent == "graph":
            label = self._data.get("label", self._data.get("name", ""))
            self.record.declare_node(self._required("id"), where, label)
        elif tag == "edge" and parent == "graph":
            self._note_direction(attributes.get("directed", of_parent.get("edgedefault")), where)
            ends = self._required("source"), self._required("target")
            self.record.add_edge(*ends, self._edge_defaults | self._data, where)
        self._stack.pop()

    def _note_direction(self, declared: str | None, where: str) -> None:
        if declared is not None and declared not in _DIRECTED:
            raise InputError(
                f"{where}: {declared[:40]!r} is no direction. Write edgedefault as directed or "
                "undirected, and an edge's own direction as true or false."
            )
        self.record.directed = None if declared is None else _DIRECTED[declared]
        self._directions.add(self.record.directed)
        if len(self._directions) > 1:
            raise InputError(
                f"{where}: directed and undirected edges are mixed. "
                "Write each undirected edge as two directed ones."
            )

    def _required(self, name: str) -> str:
        tag, attributes, where = self._stack[-1]
        if name not in attributes:
            raise InputError(f"{where}: this <{tag}> has no {name!r}. Add one.")
        return attributes[name].strip()
