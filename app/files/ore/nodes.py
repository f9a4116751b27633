"""XML that keeps track of what was read, so that no term of a trade is passed over in silence.

A term that cannot be read is noted, and a stand-in takes its place, so that one pass finds all of a trade's faults.
"""

import datetime as dt
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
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
_SERIAL_ZERO, _YEARS, _LAST_SHORT_YEAR = dt.date(1899, 12, 30), range(1950, 2191), 80
_ANY_DATE, _MOST_REASONS = dt.date(2000, 1, 3), 20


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


def _date(text: str) -> dt.date | None:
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
    return day if day and day.year in _YEARS else None


@dataclass
class _Record:
    read: set[Element] = field(default_factory=set)
    reasons: list[str] = field(default_factory=list)


class Node:
    def __init__(self, element: Element, record: _Record | None = None, place: str = "") -> None:
        self.element, self._record, self._place = element, record or _Record(), place

    def refuse(self, reason: str) -> None:
        self._record.reasons.append(self._place + reason)

    @property
    def faults(self) -> int:
        """So far, in the whole trade. A check of terms against each other is pointless on stand-ins."""
        return len(self._record.reasons)

    def named(self, place: str) -> "Node":
        """Its reasons start with `place`."""
        return Node(self.element, self._record, f"{place}: ")

    def all(self, path: str) -> list["Node"]:
        return [Node(child, self._record, self._place) for child in self.element.findall(path)]

    def one(self, path: str) -> "Node":
        if len(children := self.all(path)) == 1:
            return children[0]
        self.refuse(f"It has {len(children)} of {path}, where one is supported." if children else f"{path} is missing.")
        self.skip(path)
        return Node(Element(path), _Record(reasons=[path]))

    def says(self, path: str) -> bool:
        return any(text.strip() for child in self.element.findall(path) for text in child.itertext())

    def marked(self, path: str, attribute: str) -> list[tuple[str, str]]:
        """Each text, and the value of the one attribute that it may have."""
        elements = self.element.findall(path)
        self._record.read.update(elements)
        if others := {name for element in elements for name, given in element.items() if given} - {attribute}:
            self.refuse(f"{path} with the attribute {min(others)[:40]} is not supported.")
        return [(text, each.get(attribute, "").strip()) for each in elements if (text := (each.text or "").strip())]

    def texts(self, path: str) -> list[str]:
        return [text for text, _ in self.marked(path, "")]

    def _single(self, path: str, values: list[_Value], default: _Value | None) -> _Value | None:
        if len(set(values)) > 1:
            self.refuse(f"{path} has several values, where one is supported.")
        if not values and default is None:
            self.refuse(f"{path} is missing.")
        return values[0] if values else default

    def text(self, path: str, default: str | None = None) -> str:
        return self._single(path, self.texts(path), default) or ""

    def as_number(self, path: str, text: str) -> float:
        if len(text) <= 100 and _NUMBER.fullmatch(text):
            return float(text)
        self.refuse(f"{path} {text[:40]} is not a number.")
        return 0.0

    def numbers(self, path: str) -> list[float]:
        return [self.as_number(path, text) for text in self.texts(path)]

    def number(self, path: str, default: float | None = None) -> float:
        return self._single(path, self.numbers(path), default) or 0.0

    def days(self, path: str, default: int = 0) -> int:
        if count := re.fullmatch("([0-9]{1,3})[dD]?", text := self.text(path, str(default))):
            return int(count[1])
        self.refuse(f"{path} {text[:40]} is not supported. Give a number of days.")
        return default

    def as_date(self, path: str, text: str) -> dt.date:
        if not (day := _date(text)):
            self.refuse(f"{path} {text[:40]} is not a date that ORE reads, such as 2027-04-23 or 23/04/2027.")
        return day or _ANY_DATE

    def dates(self, path: str) -> list[dt.date]:
        return [self.as_date(path, text) for text in self.texts(path)]

    def date(self, path: str) -> dt.date:
        return self._single(path, self.dates(path), None) or _ANY_DATE

    def date_if_any(self, path: str) -> dt.date | None:
        return self.date(path) if self.says(path) else None

    def flag(self, path: str, default: bool) -> bool:
        return self.choice(path, _FLAGS, str(default))

    def choice(self, path: str, choices: Mapping[str, _Value], default: str | None = None) -> _Value:
        """`choices` are in lower case."""
        if (text := self.text(path, default)).lower() in choices:
            return choices[text.lower()]
        if text:
            self.refuse(f"{path} {text[:40]} is not supported.")
        return choices[default.lower()] if default else next(iter(choices.values()))

    def expect(self, path: str, allowed: Collection[Any]) -> None:
        """It may be left out."""
        self.choice(path, dict.fromkeys(["", *(str(word).lower() for word in allowed)]), "")

    def expect_flag(self, path: str, value: bool) -> None:
        self.expect(path, [word for word, meaning in _FLAGS.items() if meaning == value])

    def skip(self, *paths: str) -> None:
        for path in paths:
            self._record.read.update(element for child in self.element.findall(path) for element in child.iter())

    def check(self) -> None:
        """Raises with every reason, and with the elements that say something and were not read."""
        unread = (f"{tag[:60]} is not supported." for tag in self._unread(self.element))
        if reasons := list(dict.fromkeys([*self._record.reasons, *unread])):
            more = [f"It has {len(reasons) - _MOST_REASONS} more faults."] if reasons[_MOST_REASONS:] else []
            raise UnsupportedError(" ".join(reasons[:_MOST_REASONS] + more))

    def _unread(self, parent: Element) -> Iterator[str]:
        """The outermost of which nothing was read."""
        read = self._record.read
        for child in parent:
            if not any((inner.text or "").strip() for inner in child.iter() if inner not in read):
                continue
            if read.isdisjoint(child.iter()) or (child not in read and (child.text or "").strip()):
                yield child.tag
            else:
                yield from self._unread(child)
