"""XML that keeps track of what was read, so that no term of a trade is passed over in silence."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeVar
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from app.files.dates import read_pillar
from app.files.reports import unreadable
from app.files.sheets import decode

_Value = TypeVar("_Value")
_FLAGS = dict.fromkeys(("true", "y", "yes", "1"), True) | dict.fromkeys(("false", "n", "no", "0"), False)


class UnsupportedError(Exception):
    pass


def parse(content: bytes) -> Element:
    try:
        root: Element = fromstring(decode(content)[0].lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise unreadable("The XML has a document type or entities, which are not accepted. Remove them.") from None
    except (ParseError, ValueError) as error:
        raise unreadable(f"The file is not well-formed XML: {error}.") from None
    return root


class Node:
    def __init__(self, element: Element, read: set[Element] | None = None) -> None:
        self.element, self._read = element, set() if read is None else read

    def all(self, path: str) -> list["Node"]:
        return [Node(each, self._read) for each in self.element.findall(path)]

    def one(self, path: str) -> "Node":
        if len(found := self.all(path)) != 1:
            raise UnsupportedError(f"It has {len(found)} of {path}, where one is supported.")
        return found[0]

    def texts(self, path: str) -> list[str]:
        found = self.element.findall(path)
        self._read.update(found)
        if any(each.attrib for each in found):
            raise UnsupportedError(f"{path} with attributes, such as startDate, is not supported.")
        return [text for each in found if (text := (each.text or "").strip())]

    def text(self, path: str, default: str | None = None) -> str:
        if len(values := set(self.texts(path))) > 1:
            raise UnsupportedError(f"{path} has several values, where one is supported.")
        if not values and default is None:
            raise UnsupportedError(f"{path} is missing.")
        return values.pop() if values else default or ""

    def number(self, path: str, default: str | None = None) -> float:
        return float(self.text(path, default))

    def date(self, path: str) -> str:
        return read_pillar(self.text(path), None)

    def flag(self, path: str, default: str | None = None) -> bool:
        return self.choice(path, _FLAGS, default)

    def choice(self, path: str, choices: Mapping[str, _Value], default: str | None = None) -> _Value:
        """`choices` are in lower case."""
        if (text := self.text(path, default)).lower() not in choices:
            raise UnsupportedError(f"{path} {text[:40]} is not supported.")
        return choices[text.lower()]

    def expect(self, path: str, allowed: Collection[Any]) -> None:
        """It may be left out."""
        self.choice(path, dict.fromkeys(["", *(str(each).lower() for each in allowed)]), "")

    def skip(self, *paths: str) -> None:
        self._read.update(each for path in paths for found in self.element.findall(path) for each in found.iter())

    def check_all_read(self) -> None:
        unread: Iterator[Element] = (each for each in self.element.iter() if each not in self._read)
        if left := sorted({each.tag for each in unread if (each.text or "").strip()}):
            raise UnsupportedError(f"{', '.join(left)[:200]} is not supported.")
