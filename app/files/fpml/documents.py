"""The live trades of an FpML file, as the bank sees them."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from app.files.blotter import Booking, validated
from app.files.fpml.messages import Entry, Event, apply_corrections, apply_events, contents_of, unsupported
from app.files.fpml.messages import Party as Party
from app.files.fpml.nodes import Fields, Node
from app.files.fpml.parsing import parse
from app.files.fpml.payments import seen_by
from app.files.fpml.trades import Draft, read_trade
from app.files.ore.documents import OreFile
from app.files.reports import LeftOut, Reading, unreadable
from app.files.sheets import decode
from engine.spec import Notice

_NAMESPACE = re.compile(r"""xmlns(?::[\w.-]+)?\s*=\s*["']https?://www\.fpml\.org/""")
_MOST_NAMED, _MOST_REASONS = 20, 30


@dataclass
class FpmlFile(OreFile):
    """`counterparty_of` is by trade id. It has the unsupported trades too, where their parties can be told."""

    counterparty_of: dict[str, Party] = field(default_factory=dict)


def is_fpml(text: str) -> bool:
    return bool(_NAMESPACE.search(text))


def read_fpml(content: bytes, party: str | None, counterparty: str | None = None) -> FpmlFile:
    """`party` is the bank in the document. `counterparty` is the netting set's, if it has one yet."""
    drafts: dict[Node, Draft] = {}
    root = parse(decode(content)[0].lstrip(), lambda trade: drafts.update({trade: read_trade(trade)}))
    contents = contents_of(root, drafts)
    if contents.entries and not any(_banks(entry, party) for entry in contents.entries):
        raise unreadable(_no_bank(party, contents.entries))
    for entry in contents.entries:
        if (
            entry.draft.parties
            and not _banks(entry, party)
            and all(href in entry.parties for href in entry.draft.parties)
        ):
            entry.left_out = entry.left_out or "The bank is not one of its parties."
    strays = apply_events(contents.entries, contents.events)
    apply_corrections(contents.entries)
    booker = _Booker(party or "")
    for entry in contents.entries:
        booker.add(entry)
    for event in strays:
        booker.add_event(event)
    file = booker.file()
    if contents.unread:
        detail = f"What is around the FpML messages is left out: {_some(list(contents.unread))}."
        file.booking.warnings.append(Notice(code="term_left_out", detail=detail))
    others = {other.name for other in file.counterparty_of.values() if counterparty not in other.names}
    if counterparty and len(file.counterparties) == 1 and others:
        detail = f"The file names the counterparty {min(others)[:64]}, which is taken to be {counterparty}."
        file.booking.warnings.append(Notice(code="other_name", detail=detail))
    return file


def _banks(entry: Entry, party: str | None) -> list[str]:
    """Which of its parties are the bank. If it names none that can be told, those of its message."""
    return [
        href
        for href in entry.draft.parties or entry.parties
        if href == party or (href in entry.parties and party in entry.parties[href].names)
    ]


def _no_bank(party: str | None, entries: list[Entry]) -> str:
    named = {
        " or ".join(entry.parties[href].names[:4] if href in entry.parties else (href,))[:200]: None
        for entry in entries
        for href in entry.draft.parties or entry.parties
    }
    fault = f"{party} is a party to none of the trades." if party else "FpML does not say which side is the bank's."
    return f"{fault} Give the bank's id or partyId as the option party. The file has: {_some(list(named)) or 'none'}."


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


class _Booker:
    def __init__(self, party: str) -> None:
        self._party, self._left_out = party, list[LeftOut]()
        self._file = FpmlFile(Booking(Reading(format="fpml"), [], []))
        self._warned = defaultdict[tuple[str, str], list[str]](list)
        self._seen: dict[str, tuple[int, Entry]] = {}

    def add(self, entry: Entry) -> None:
        draft, banks = entry.draft, _banks(entry, self._party)
        own = [identifier for identifier in draft.identifiers if identifier.party in banks] or draft.identifiers
        name = own[0].text[:200] if own else draft.fallback_id
        if entry.left_out:
            self._left_out.append(LeftOut(id=name, reason=entry.left_out))
            return
        times, earlier = self._seen.get(name, (0, entry))
        self._seen[name] = times + 1, earlier
        if times and own and earlier.message != entry.message and self._is_same(earlier, entry):
            self._left_out.append(LeftOut(id=name, reason="An earlier message has it too."))
            return
        if times and own:
            raise unreadable(f"The id {name} is used twice. Give each trade its own, or mark a correction as one.")
        name = f"{name}-{times + 1}" if times else name
        self._book(name, entry, banks)

    def _is_same(self, first: Entry, second: Entry) -> bool:
        one, other = (
            (
                [seen_by(bank, entry.draft.parts) for bank in _banks(entry, self._party)],
                {*entry.draft.reasons, *entry.reasons},
            )
            for entry in (first, second)
        )
        return one == other

    def _book(self, name: str, entry: Entry, banks: list[str]) -> None:
        draft, file, reasons = entry.draft, self._file, entry.reasons + entry.draft.reasons
        others = [href for href in draft.parties if href not in banks]
        reasons += [f"The message has no party {href[:64]}." for href in draft.parties if href not in entry.parties]
        if draft.parties and (len(banks), len(others)) != (1, 1):
            reasons.append("It must be between the bank and one other party.")
        parts: list[Fields] = seen_by(banks[0], draft.parts) if banks else []
        names = [name] if len(parts) < 2 else [f"{name}/{number}" for number in range(1, len(parts) + 1)]
        trades = []
        for own, fields in zip(names, parts, strict=False):
            if isinstance(trade := validated({"id": own} | fields), list):
                reasons += [f"As read, {fault.pointer}: {fault.detail}" for fault in trade]
            else:
                trades.append(trade)
        if len(others) == 1 and (other := entry.parties.get(others[0])):
            file.counterparty_of |= dict.fromkeys([name] if reasons else names, other)
        if reasons:
            file.unsupported[name] = " ".join(list(dict.fromkeys(reasons))[:_MOST_REASONS])
            return
        file.booking.trades.extend(trades)
        file.booking.places.extend((("trades", own), f"Trade {own}") for own in names)
        for warning in draft.warnings:
            self._warned[warning.code, warning.detail].append(name)

    def add_event(self, event: Event) -> None:
        """One whose trade is not in the file, but may be in the netting set."""
        name = event.keys[0][1][:200] if event.keys else None
        if event.is_end:
            self._left_out.append(LeftOut(id=name, reason=f"{event.words}. If it is booked, remove it."))
        else:
            self._file.unsupported[name or "(no id)"] = unsupported(event.words)

    def file(self) -> FpmlFile:
        file, left_out = self._file, self._left_out
        if not (file.booking.trades or file.unsupported):
            why = "".join(f" {part.id or 'A trade'}: {part.reason}" for part in left_out[:_MOST_NAMED])
            raise unreadable(f"The file has no live trade to book.{why}")
        warnings = [
            Notice(code=code, detail=f"Trade{'s' * (len(names) > 1)} {_some(names)}: {detail}")
            for (code, detail), names in self._warned.items()
        ]
        reading = Reading(format="fpml", left_out=left_out or None)
        file.booking = Booking(reading, file.booking.trades, file.booking.places, warnings)
        file.counterparties = {other.name for other in file.counterparty_of.values()}
        return file
