"""FpML's elements, which keep track of what was read, so that no term of a trade is passed over in silence."""

import datetime as dt
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from engine.spec import InputError, Notice
from engine.spec.dates import read_date

Fields = dict[str, Any]
_Value = TypeVar("_Value")
_FLAGS = {"true": True, "1": True, "false": False, "0": False}
_NUMBER = re.compile(r"[-+]?([0-9]{1,30}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][-+]?[0-9]{1,2})?")
_DATE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(Z|[-+][0-9]{2}:[0-9]{2})?")


class UnreadableError(Exception):
    """A fault after which the rest of a leg or a product cannot be made sense of."""


@dataclass
class Notes:
    """What the reading of one trade has met. The dicts with no values are sets that keep their order."""

    by_id: dict[str, "Node"] = field(default_factory=dict)
    shared: Mapping[str, "Node"] = field(default_factory=dict)  # the document's business centres, by id
    parties: dict[str, None] = field(default_factory=dict)
    reasons: dict[str, None] = field(default_factory=dict)
    warnings: dict[Notice, None] = field(default_factory=dict)
    trade_date: dt.date | None = None
    is_whole: bool = True


class Node:
    """An element counts as read once it is asked for. Its children do not, until they are asked for in turn."""

    __slots__ = "attributes", "children", "is_read", "notes", "tag", "value", "within"

    def __init__(self, tag: str, within: str, attributes: Mapping[str, str], notes: Notes) -> None:
        self.tag, self.within, self.attributes, self.notes = tag, within, attributes, notes
        self.children: list[Node] = []
        self.value, self.is_read = "", False

    def __str__(self) -> str:
        return f"{self.within}/{self.tag}"[-100:]

    def all(self, tag: str) -> list["Node"]:
        found = [child for child in self.children if child.tag == tag]
        for child in found:
            child.is_read = True
        return found

    def find(self, path: str) -> "Node | None":
        """The first. Any other stays unread."""
        tag, _, rest = path.partition("/")
        for child in self.children:
            if child.tag == tag:
                child.is_read = True
                return child.find(rest) if rest else child
        return None

    def one(self, *paths: str) -> "Node":
        """The first of these that it has."""
        for path in paths:
            if found := self.find(path):
                return found
        raise UnreadableError(f"{self.tag} has no {' or '.join(paths)}.")

    def descendants(self) -> Iterator["Node"]:
        for child in self.children:
            yield child
            yield from child.descendants()

    def target(self) -> "Node":
        """What a reference points at."""
        name = self.attributes.get("href", "")
        if found := self.notes.by_id.get(name) or self.notes.shared.get(name):
            return found
        raise UnreadableError(f"{self} refers to {name[:64]}, which is not in the trade.")

    def text(self, path: str = "", default: str | None = None) -> str:
        if default is None:
            return (self.one(path) if path else self).value
        return found.value if (found := self.find(path)) else default

    def number(self, path: str = "") -> float:
        node = self.one(path) if path else self
        if not _NUMBER.fullmatch(node.value):
            raise UnreadableError(f'{node} "{node.value[:40]}" is not a number.')
        return float(node.value)

    def count(self, path: str) -> int:
        node = self.one(path)
        if not re.fullmatch("[-+]?[0-9]{1,4}", node.value):
            raise UnreadableError(f'{node} "{node.value[:40]}" is not a whole number of up to four digits.')
        return int(node.value)

    def date(self, path: str = "") -> dt.date:
        node = self.one(path) if path else self
        try:
            return read_date(parts[1] if (parts := _DATE.fullmatch(node.value)) else None)
        except InputError as error:
            raise UnreadableError(f'{node} "{node.value[:40]}": {error.detail}') from None

    def date_if_any(self, path: str) -> dt.date | None:
        return found.date() if (found := self.find(path)) else None

    def flag(self, path: str) -> bool:
        return self.choice(path, _FLAGS, "false")

    def choice(self, path: str, choices: Mapping[str, _Value], default: str | None = None) -> _Value:
        """A word that is not among them refuses the trade. The first choice then lets the reading go on."""
        if (word := self.text(path, default)) in choices:
            return choices[word]
        self.refuse(f"{self.tag}/{path} {word[:40]} is not supported.")
        return next(iter(choices.values()))

    def party(self, role: str) -> str:
        if not (name := self.one(f"{role}PartyReference").attributes.get("href", "")):
            raise UnreadableError(f"{self.tag}/{role}PartyReference has no href.")
        self.notes.parties[name] = None
        return name

    def parties(self, role: str, other_role: str) -> tuple[str, str]:
        if (first := self.party(role)) == (second := self.party(other_role)):
            self.refuse(f"{self.tag} has one party as both {role} and {other_role}.")
        return first, second

    def skip(self, *tags: str) -> None:
        """These children and all that is in them, or with no tags the whole element."""
        for node in [child for tag in tags for child in self.all(tag)] if tags else [self]:
            node.is_read = True
            for inner in node.descendants():
                inner.is_read = True

    def refuse(self, reason: str) -> None:
        self.notes.reasons[reason] = None

    def approximate(self, detail: str) -> None:
        self.notes.warnings[Notice(code="term_approximated", detail=detail)] = None

    def leave_out(self, detail: str) -> None:
        self.skip()
        self.notes.warnings[Notice(code="term_left_out", detail=detail)] = None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A fault ends the reading of this element alone, so that the others' are found too."""
        try:
            yield
        except UnreadableError as error:
            self.refuse(str(error))
            self.notes.is_whole = False
            self.skip()

    def refuse_unread(self, inert: Collection[str]) -> None:
        """The outermost such elements, but for those whose tags are `inert`."""
        read = set()
        for child in self.children:
            if child.tag in inert:
                continue
            if not child.is_read:
                self.refuse(f"{'A second ' * (child.tag in read)}{child} is not supported.")
                continue
            read.add(child.tag)
            if child.children:
                child.refuse_unread(inert)
