"""What the messages around the trades say of them: which are live, which are ended, and which are corrected."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from app.files.fpml.inert import IN_A_MESSAGE
from app.files.fpml.nodes import Node
from app.files.fpml.parsing import TRADE_TAGS
from app.files.fpml.trades import Draft, identifiers_in

_LIVE = {
    *("dataDocument", "requestConfirmation", "confirmationAgreed", "executionNotification", "executionAdvice"),
    *("requestExecution", "requestClearing", "clearingConfirmed", "requestConsent", "consentGranted"),
    *("requestLimitCheck", "nonpublicExecutionReport", "tradeChangeAdvice"),
}
_ENDING = re.compile(r"Retracted$|Refused$|Cancel")
_ENDING_WORD = re.compile("terminat|cancel|withdraw|de-?clear|reject", re.IGNORECASE)
_SILENT = re.compile(r"(Acknowledgement|Exception|Status)$|^messageRejected$")
"""These answer another message, which they may quote. They neither book nor end a trade."""
_HOLDERS = {"tradePackage", "clearing", "cleared", "amendment", "change"}
_ENDINGS = {"termination", "withdrawal", "deClear", "optionExpiry", "tradeMaturity", "terminatingEvent"}
_CHANGES = {"novation", "increase", "optionExercise", "optionEvent", "creditChange", "basketChange"}
Key = tuple[str, str]
"""A scope and an id in it."""


class Party(NamedTuple):
    """`names` has its `partyId`s, its `partyName` and its `id` in the document, in that order."""

    names: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.names[0]


@dataclass
class Entry:
    """A trade in its message. `sequence` orders the messages that share their `correlations`."""

    draft: Draft
    parties: Mapping[str, Party]
    message: int
    correlations: list[Key]
    sequence: int
    is_correction: bool
    left_out: str = ""
    reasons: list[str] = field(default_factory=list)

    @property
    def keys(self) -> list[Key]:
        return [(scope, text) for scope, text, _ in self.draft.identifiers]


class Event(NamedTuple):
    """What befell the trades that have any of `keys`. One that does not end them changes their terms."""

    keys: list[Key]
    words: str
    is_end: bool


@dataclass
class Contents:
    entries: list[Entry] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    unread: dict[str, None] = field(default_factory=dict)  # the tags of what is outside any message


def contents_of(root: Node, drafts: Mapping[Node, Draft]) -> Contents:
    contents = Contents()
    for number, node in enumerate(_messages(root, contents.unread)):
        _Message(node, number, drafts, contents).read()
    return contents


def _messages(node: Node, unread: dict[str, None]) -> Iterator[Node]:
    """An envelope of any kind may hold them."""
    if "fpmlVersion" in node.attributes or node.tag in _LIVE or (node.children and not _may_wrap(node)):
        yield node
    elif not node.children:
        unread[node.tag.removeprefix("{}")] = None
    else:
        for child in node.children:
            yield from _messages(child, unread)


def _may_wrap(node: Node) -> bool:
    if node.tag.startswith("{}"):
        return not any(child.tag in TRADE_TAGS for child in node.children)
    return all("fpmlVersion" in child.attributes or child.tag in _LIVE for child in node.children)


class _Message:
    def __init__(self, node: Node, number: int, drafts: Mapping[Node, Draft], contents: Contents) -> None:
        self._node, self._number, self._drafts, self._contents = node, number, drafts, contents
        self._parties = {party.attributes.get("id", ""): _party(party) for party in node.all("party")}
        self._correlations = [
            (f"correlation {own.attributes.get('correlationIdScheme', '')}", own.value)
            for own in node.all("correlationId")
        ]
        sequence = node.text("sequenceNumber", "")
        self._sequence = int(sequence) if re.fullmatch("[0-9]{1,15}", sequence) else 0
        self._is_correction = node.text("isCorrection", "") in ("true", "1")

    def read(self) -> None:
        node, tag = self._node, self._node.tag.removeprefix("{}")
        events = [child for child in node.children if child.tag in _ENDINGS | _CHANGES]
        if _SILENT.search(tag) and (status := _ending_word(node, "status", "statusValue")):
            self._event(node, f"The status {status} ends it", is_end=True, or_else=self._correlations)
        elif _SILENT.search(tag):
            for entry in self._within(node):
                entry.left_out = f"It is only quoted in a {tag}."
        elif _ENDING.search(tag) and (events or node.find("amendment")):
            self._event(node, f"A {tag} takes back an event of it", is_end=False)
        elif _ENDING.search(tag):
            self._event(node, f"A {tag} message ends it", is_end=True, or_else=self._correlations)
        elif any(event.tag == "terminatingEvent" for event in events):
            self._event(node, "A terminatingEvent ends it", is_end=True)
        else:
            first, strays = len(self._contents.entries), list(dict.fromkeys(self._read_parts(node)))[:20]
            if action := _ending_word(
                node, "requestedAction", "requestedClearingAction", "eventType", "originatingEvent"
            ):
                strays.append(f"Its message says {action}, which leaves it unclear whether it is live.")
            for entry in self._contents.entries[first:]:
                entry.reasons += strays if tag in _LIVE else [f"The message {tag} is not supported."]

    def _read_parts(self, holder: Node) -> Iterator[str]:
        """It yields what it cannot read."""
        for child in holder.children:
            if child.tag == "trade":
                self._entry(child, is_correction=holder.tag in ("amendment", "change"))
            elif child.tag in _HOLDERS:
                yield from self._read_parts(child)
            elif child.tag in ("submitted", "oldTrade"):
                for entry in self._within(child):
                    entry.left_out = f"It is the {child.tag} of a {holder.tag}, which replaces it."
                self._replaced(child, holder)
            elif child.tag in _ENDINGS and not _is_partial(child):
                self._event(child, f"A {child.tag} ends it", is_end=True)
            elif child.tag in _ENDINGS | _CHANGES:
                self._event(child, f"A {'partial ' * (child.tag in _ENDINGS)}{child.tag} changes it", is_end=False)
            elif child.tag not in IN_A_MESSAGE:
                self._within(child)
                yield f"{child} is not supported."

    def _replaced(self, old: Node, holder: Node) -> None:
        """An earlier message may have it too. The ids that its successors carry on are not ended."""
        kept = {key for child in holder.children if child is not old for key in self._keys(child)}
        if keys := [key for key in self._keys(old) if key not in kept]:
            self._contents.events.append(Event(keys, f"A {holder.tag} replaces it", is_end=True))

    def _event(self, node: Node, words: str, *, is_end: bool, or_else: list[Key] | None = None) -> None:
        for entry in self._within(node):
            if is_end:
                entry.left_out = f"{words}."
            else:
                entry.reasons.append(unsupported(words))
        self._contents.events.append(Event(self._keys(node) or or_else or self._correlations, words, is_end))

    def _keys(self, node: Node) -> list[Key]:
        trades = [self._drafts[inner] for inner in (node, *node.descendants()) if inner in self._drafts]
        found = identifiers_in(node) + [identifier for draft in trades for identifier in draft.identifiers]
        return [(scope, text) for scope, text, _ in found]

    def _within(self, node: Node) -> list[Entry]:
        return [self._entry(inner) for inner in (node, *node.descendants()) if inner in self._drafts]

    def _entry(self, trade: Node, is_correction: bool = False) -> Entry:
        version = self._sequence, self._is_correction or is_correction
        entry = Entry(self._drafts[trade], self._parties, self._number, self._correlations, *version)
        self._contents.entries.append(entry)
        if entry.draft.ended:
            entry.left_out = f"It is not live: its header has the {entry.draft.ended}."
            self._contents.events.append(Event(entry.keys, f"Its {entry.draft.ended} ends it", is_end=True))
        return entry


def unsupported(words: str) -> str:
    return f"{words}, which is not supported. Send the trade as it now stands."


def _party(node: Node) -> Party:
    names = [own.value for own in node.all("partyId") + node.all("partyName")] + [node.attributes.get("id", "")]
    return Party(tuple(dict.fromkeys(filter(None, names))) or ("(no id)",))


def _ending_word(message: Node, *tags: str) -> str:
    values = (node.value[:40] for node in message.descendants() if node.tag in tags)
    return next(filter(_ENDING_WORD.search, values), "")


def _is_partial(event: Node) -> bool:
    """Whether anything is outstanding after it."""
    sizes = [node for node in event.descendants() if node.tag.startswith("outstanding")]
    return any(re.search("[1-9]", size.text("amount", size.value)) for size in sizes)


def apply_events(entries: list[Entry], events: list[Event]) -> list[Event]:
    """Wherever in the file an event stands. It returns those that concern none of the entries."""
    by_text, strays = defaultdict[str, list[tuple[str, Entry]]](list), []
    for entry in entries:
        for scope, text in entry.keys + entry.correlations:
            by_text[text].append((scope, entry))
    befell: dict[Key, Event] = {}
    for event in events:
        befell |= {key: event for key in event.keys if event.is_end or key not in befell}
        if not any(text in by_text for _, text in event.keys):
            strays.append(event)
    for (scope, text), event in befell.items():
        for own, entry in by_text.get(text, ()):
            if scope and own and scope != own:
                continue
            if event.is_end:
                entry.left_out = entry.left_out or f"{event.words}."
            else:
                entry.reasons.append(unsupported(event.words))
    return strays


def apply_corrections(entries: list[Entry]) -> None:
    """A correction or an amendment replaces what other messages say under its ids."""
    latest: dict[Key, Entry] = {}
    for entry in entries:
        for key in entry.keys + entry.correlations if entry.is_correction and not entry.left_out else ():
            other = latest.get(key, entry)
            is_stale = other.correlations == entry.correlations and other.sequence > entry.sequence
            latest[key] = other if is_stale else entry
    for entry in entries:
        if any(latest.get(key, entry).message != entry.message for key in entry.keys + entry.correlations):
            entry.left_out = entry.left_out or "Another message corrects it."
