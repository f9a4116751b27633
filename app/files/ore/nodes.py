"""XML that keeps track of what was read, so that no term of a trade is passed over in silence."""

import datetime as dt
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from app.files.reports import unreadable
from app.files.sheets import decode

Fields = dict[str, Any]
_Value = TypeVar("_Value")
_FLAGS = dict.fromkeys(("true", "y", "yes", "1"), True) | dict.fromkeys(("false", "n", "no", "0"), False)
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.:]?([0-9]{2})[-/.:]?([0-9]{2})")
_DAY_FIRST = re.compile(r"([0-9]{2})[-/.:]([0-9]{2})[-/.:]([0-9]{4}|[0-9]{2})")
_SERIAL_ZERO, _YEARS, _LAST_SHORT_YEAR = dt.date(1899, 12, 30), range(1901, 2200), 80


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


def _number(path: str, text: str) -> float:
    if len(text) > 100 or not _NUMBER.fullmatch(text):
        raise UnsupportedError(f"{path} {text[:40]} is not a number.")
    return float(text)


def _date(path: str, text: str) -> dt.date:
    """As ORE reads one: the year first, or else the day, or a spreadsheet's serial number."""
    day = None
    with suppress(ValueError):
        if parts := _YEAR_FIRST.fullmatch(text):
            day = dt.date(int(parts[1]), int(parts[2]), int(parts[3]))
        elif parts := _DAY_FIRST.fullmatch(text):
            century = 0 if len(parts[3]) == 4 else 2000 if int(parts[3]) <= _LAST_SHORT_YEAR else 1900
            day = dt.date(century + int(parts[3]), int(parts[2]), int(parts[1]))
        elif re.fullmatch("[0-9]{3,6}", text):
            day = _SERIAL_ZERO + dt.timedelta(int(text))
    if day is None or day.year not in _YEARS:
        raise UnsupportedError(f"{path} {text[:40]} is not a date that ORE reads, such as 2027-04-23 or 23/04/2027.")
    return day


class Node:
    def __init__(self, element: Element, read: set[Element] | None = None) -> None:
        self.element, self._read = element, set() if read is None else read

    def all(self, path: str) -> list["Node"]:
        return [Node(child, self._read) for child in self.element.findall(path)]

    def one(self, path: str) -> "Node":
        if len(children := self.all(path)) != 1:
            raise UnsupportedError(f"It has {len(children)} of {path}, where one is supported.")
        return children[0]

    def texts(self, path: str) -> list[str]:
        elements = self.element.findall(path)
        self._read.update(elements)
        if any(element.attrib for element in elements):
            raise UnsupportedError(f"{path} with attributes, such as startDate, is not supported.")
        return [text for element in elements if (text := (element.text or "").strip())]

    def text(self, path: str, default: str | None = None) -> str:
        if len(values := set(self.texts(path))) > 1:
            raise UnsupportedError(f"{path} has several values, where one is supported.")
        if not values and default is None:
            raise UnsupportedError(f"{path} is missing.")
        return values.pop() if values else default or ""

    def number(self, path: str, default: str | None = None) -> float:
        if len(values := set(self.numbers(path))) > 1:
            raise UnsupportedError(f"{path} has several values, where one is supported.")
        return values.pop() if values else float(self.text(path, default))

    def numbers(self, path: str) -> list[float]:
        return [_number(path, text) for text in self.texts(path)]

    def days(self, path: str, default: str) -> int:
        if not (count := re.fullmatch("([0-9]{1,3})[dD]?", text := self.text(path, default))):
            raise UnsupportedError(f"{path} {text[:40]} is not supported. Give a number of days.")
        return int(count[1])

    def dates(self, path: str) -> list[dt.date]:
        return [_date(path, text) for text in self.texts(path)]

    def date(self, path: str) -> dt.date:
        return _date(path, self.text(path))

    def flag(self, path: str, default: str | None = None) -> bool:
        return self.choice(path, _FLAGS, default)

    def choice(self, path: str, choices: Mapping[str, _Value], default: str | None = None) -> _Value:
        """`choices` are in lower case."""
        if (text := self.text(path, default)).lower() not in choices:
            raise UnsupportedError(f"{path} {text[:40]} is not supported.")
        return choices[text.lower()]

    def expect(self, path: str, allowed: Collection[Any]) -> None:
        """It may be left out."""
        self.choice(path, dict.fromkeys(["", *(str(word).lower() for word in allowed)]), "")

    def expect_flag(self, path: str, value: bool) -> None:
        self.expect(path, [word for word, meaning in _FLAGS.items() if meaning == value])

    def skip(self, *paths: str) -> None:
        self._read.update(element for path in paths for child in self.element.findall(path) for element in child.iter())

    def check_all_read(self) -> None:
        if left := sorted(set(self._unread(self.element))):
            raise UnsupportedError(f"{', '.join(left)[:200]} is not supported.")

    def _unread(self, parent: Element) -> Iterator[str]:
        """The outermost elements that say something, and of which nothing was read."""
        for child in parent:
            if not any((inner.text or "").strip() for inner in child.iter() if inner not in self._read):
                continue
            if self._read.isdisjoint(child.iter()) or (child not in self._read and (child.text or "").strip()):
                yield child.tag
            else:
                yield from self._unread(child)
