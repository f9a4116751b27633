"""XML to nodes, a trade at a time: a file of many never stands in memory as one tree."""

from collections.abc import Callable
from functools import lru_cache
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from app.files.fpml.nodes import Node, Notes
from app.files.reports import unreadable

TRADE_TAGS = frozenset(("trade", "originalTrade", "oldTrade", "newTrade", "feeTrade", "resultingTrade"))
_MOST_DEPTH, _CHUNK = 100, 2**16


@lru_cache(maxsize=4096)
def _tag(name: str) -> str:
    """Another vocabulary's elements keep their braces, so that none is taken for FpML's."""
    namespace, _, local = name.rpartition("}")
    if "//www.fpml.org/FpML-5/" in namespace:
        return local
    if "//www.fpml.org/" in namespace and "/FpML-" in namespace:
        raise unreadable("The file is of a version of FpML other than 5. Export it as FpML 5.")
    return "{}" + local[:64]


class _Builder:
    def __init__(self, take: Callable[[Node], None]) -> None:
        self._take, self._outside = take, Notes()
        self._centres: dict[str, Node] = {}
        self._open = [Node("", "", {}, self._outside)]
        self._text: list[str] = []
        self.data = self._text.append

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) > _MOST_DEPTH:
            raise unreadable(f"The XML nests over {_MOST_DEPTH} levels deep. Send plain FpML.")
        parent, tag = self._open[-1], _tag(name)
        notes = Notes(shared=self._centres) if tag in TRADE_TAGS and parent.notes is self._outside else parent.notes
        node = Node(tag, parent.tag, attributes, notes)
        if "id" in attributes:
            notes.by_id[attributes["id"]] = node
            if tag == "businessCenters":
                self._centres[attributes["id"]] = node
        parent.children.append(node)
        self._open.append(node)
        self._text.clear()

    def end(self, name: str) -> None:
        node = self._open.pop()
        if not node.children:
            node.value = " ".join("".join(self._text).split())
        if node.notes is not self._open[-1].notes:
            self._take(node)
            node.children.clear()
            node.notes.by_id.clear()

    def close(self) -> Node:
        return self._open[0].children[0]


def parse(text: str, take: Callable[[Node], None]) -> Node:
    """`take` is given each trade as it ends. In the tree that is returned, the trades are empty."""
    parser = DefusedXMLParser(target=_Builder(take), forbid_dtd=True)
    try:
        for at in range(0, len(text), _CHUNK):
            parser.feed(text[at : at + _CHUNK])
        root: Node = parser.close()
    except DefusedXmlException:
        raise unreadable("The XML has a document type or entities, which are not accepted. Remove them.") from None
    except (ParseError, UnicodeError) as error:
        raise unreadable(f"The file is not well-formed XML: {error}.") from None
    return root
