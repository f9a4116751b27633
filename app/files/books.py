"""A file of trades in any format: one netting set's part of it, or every set's."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Annotated
from xml.etree.ElementTree import Element, tostring

from pydantic import Field

from app.faults import fault
from app.files.blotter import Booking, read_blotter, read_blotter_book
from app.files.blotter.mappings import ColumnMapping, Statuses
from app.files.fpml.documents import FpmlFile, Party, is_fpml, read_fpml
from app.files.headers import squashed
from app.files.ore.documents import OreFile, netting_set_of, read_ore
from app.files.ore.nodes import Node, parse
from app.files.owners import Directory, Owner, name_key
from app.files.reports import MOST_FAULTS, LeftOut, Reading, ReadingOptions, unreadable
from app.files.sheets import decode
from app.files.statuses import is_taken, wanted_statuses
from engine.spec import Notice
from engine.spec.base import Name
from workers.problems import Fault, Problem, RefusedError, refused

_STATUS_TAGS = "status", "tradestatus"


class TradeOptions(ReadingOptions):
    party: Annotated[str | None, Field(max_length=255)] = None
    """The bank in an FpML file: the `id` of its `party`, or one of its `partyId`s."""
    skip_unsupported: bool = False
    """Leave out and list the trades that cannot be read, and those that `market` cannot price. Book the rest."""
    market: Name | None = None
    """The id of a stored market. Nothing is stored if a trade cannot be priced on it."""
    mapping: Name | None = None
    """The id of a stored column mapping."""
    status: Statuses = Field(default_factory=list)
    """Take the trades with these statuses, and no others. By default, those that are plainly live."""
    replace: bool = False
    """The file's trades take the place of those in the netting set. The answer says what changed."""


@dataclass
class Book:
    """`parts` is by netting set. `unsupported` has the trades whose set cannot be told."""

    reading: Reading
    parts: dict[str, OreFile]
    warnings: list[Notice] = field(default_factory=list)
    unsupported: dict[str, str] = field(default_factory=dict)


def read_part(
    content: bytes,
    options: TradeOptions,
    mapping: ColumnMapping,
    set_id: str,
    counterparty: str | None,
    chosen: str | None,
) -> OreFile:
    """`chosen` is the name of the netting set in an ORE file."""
    if (text := _xml_in(content)) is None:
        if counterparty is None:
            raise refused(404, f"There is no netting set {set_id}. Store it first, or give the option counterparty.")
        target = {"netting_set": set_id, "counterparty": counterparty}
        booking = read_blotter(content, options, target, mapping, may_skip=options.skip_unsupported)
        return OreFile(booking, booking.skipped)
    if is_fpml(text):
        _check_takes_the_live(mapping)
        return _fpml_part(read_fpml(content, options.party, counterparty), mapping, counterparty)
    if not (mapping.status or "status" in text.lower()):
        return read_ore(content, set_id, chosen, counterparty)
    root = parse(content)
    # The netting set is picked among them all, lest another's be taken where this one's trades are all gone.
    names = {netting_set_of(Node(member)) for member in root}
    taken, left_out = _by_status(root, mapping)
    file = read_ore(_document(root, taken), set_id, chosen or (set_id if len(names) > 1 else None), counterparty)
    reading = file.booking.reading
    reading = reading.model_copy(update={"left_out": [*(reading.left_out or ()), *left_out] or None})
    return replace(file, booking=replace(file.booking, reading=reading))


def read_book(content: bytes, options: TradeOptions, mapping: ColumnMapping, directory: Directory) -> Book:
    if (text := _xml_in(content)) is None:
        reading, warnings, bookings = read_blotter_book(
            content, options, directory.set_of, mapping, may_skip=options.skip_unsupported
        )
        return Book(reading, {set_id: OreFile(own, own.skipped) for set_id, own in bookings.items()}, warnings)
    if is_fpml(text):
        _check_takes_the_live(mapping)
        return _fpml_book(content, options.party, mapping, directory)
    return _ore_book(content, mapping, directory)


def _xml_in(content: bytes) -> str | None:
    if not content.startswith(b"PK") and (text := decode(content)[0]).lstrip().startswith("<"):
        return text
    return None


def _check_takes_the_live(mapping: ColumnMapping) -> None:
    if (wanted := wanted_statuses(mapping.status)) and wanted != {"live"}:
        raise unreadable(
            "In FpML, the messages say which trades are live, and only those are read. Set status to live."
        )


def _check(faults: list[Fault]) -> None:
    if faults:
        raise RefusedError(Problem.of_faults(faults[:MOST_FAULTS]))


def _trade_fault(name: str, detail: object) -> Fault:
    return fault(("trades", name[:200]), f"Trade {name[:200]}: {detail}")


def _owner(mapping: ColumnMapping, netting_set: str | None, *names: str) -> Owner:
    reworded = [mapping.word("counterparty", name) for name in names]
    translated = [new for new, old in zip(reworded, names, strict=True) if new != old]
    return Owner(netting_set and mapping.word("netting_set", netting_set), tuple(filter(None, translated or names)))


def _document(root: Element, members: list[Element]) -> bytes:
    part = Element(root.tag)
    part.extend(members)
    try:
        return tostring(part, encoding="unicode").encode()
    except RecursionError:
        raise unreadable("The XML nests too deeply. Send ORE's own elements alone.") from None


def _by_status(root: Element, mapping: ColumnMapping) -> tuple[list[Element], list[LeftOut]]:
    """ORE has no status of its own, so systems put theirs among an envelope's `AdditionalFields`."""
    wanted, taken, left_out, faults = wanted_statuses(mapping.status), [], [], []
    for member in root:
        fields = member.iterfind("Envelope/AdditionalFields/*")
        status = next((each.text or "" for each in fields if squashed(each.tag) in _STATUS_TAGS), "").strip()
        try:
            if member.tag != "Trade" or is_taken(status := mapping.word("status", status), wanted):
                taken.append(member)
            else:
                left_out.append(LeftOut(id=member.get("id", "")[:200], reason=f'Its status is "{status[:40]}".'))
        except ValueError as error:
            if wanted:
                faults.append(_trade_fault(member.get("id", ""), error))
            # With no filter it may be a field about something else, which ORE passes over too.
            taken.append(member)
    _check(faults)
    if left_out and not taken:
        raise unreadable(f"No trade is left to book. {left_out[0].id}: {left_out[0].reason} Check the option status.")
    return taken, left_out


def _ore_book(content: bytes, mapping: ColumnMapping, directory: Directory) -> Book:
    root = parse(content)
    if root.tag not in ("Portfolio", "NettingSetDefinitions") or not len(root):
        raise unreadable("The XML is not FpML, and has none of ORE's trades or netting sets. Send one of those.")
    taken, left_out = _by_status(root, mapping)
    live, members, faults = set(taken), defaultdict[str, list[Element]](list), list[Fault]()
    book, names = Book(Reading(format="ore"), {}), dict[str, str]()
    for member in (*taken, *(member for member in root if member not in live)):
        name, trade_id, is_trade = netting_set_of(Node(member)), member.get("id", "")[:200], member.tag == "Trade"
        owner = _owner(mapping, name, (member.findtext("Envelope/CounterParty") or "").strip())
        try:
            if is_trade and not name:
                if member in live:
                    book.unsupported[trade_id] = "It needs a NettingSetId: with none it nets with nothing."
            elif set_id := directory.set_of(owner, is_trade and member in live):
                if names.setdefault(set_id, name) != name:
                    raise ValueError(
                        f"ORE keeps {name[:128]} apart from {names[set_id][:128]}. Give them distinct ids."
                    )
                members[set_id] += [member] * (member in live)
            elif not is_trade:
                left_out.append(LeftOut(reason=f"The netting set {name[:200]} is not stored. Import its trades first."))
        except ValueError as error:
            if member in live:
                faults.append(_trade_fault(trade_id, error) if is_trade else fault((), str(error)))
    _check(faults)
    for set_id, own in members.items():
        part = read_ore(_document(root, own), names[set_id], None) if own else OreFile(Booking(book.reading, [], []))
        book.parts[set_id] = part
        book.warnings += part.booking.warnings
        left_out += part.booking.reading.left_out or ()
    book.reading = Reading(format="ore", left_out=left_out or None)
    return book


def _owner_of(party: Party, mapping: ColumnMapping) -> Owner:
    """Its id within one document, such as party2, counts only if it has no other name."""
    return _owner(mapping, None, *(party.names[:-1] or party.names))


def _fpml_part(file: FpmlFile, mapping: ColumnMapping, counterparty: str | None) -> OreFile:
    """If the file has several counterparties, and the set's is among them, the others' trades are left out."""
    if counterparty is None or len(file.counterparties) < 2:
        return file
    others = {
        trade_id: LeftOut(id=trade_id, reason=f"This import is for {counterparty}, not {party.name[:128]}.")
        for trade_id, party in file.counterparty_of.items()
        if name_key(counterparty) not in map(name_key, _owner_of(party, mapping).names)
    }
    if len(others) == len(file.counterparty_of):
        return file
    booking = file.booking
    own = [at for at, trade in enumerate(booking.trades) if trade.id not in others]
    reading = Reading(format="fpml", left_out=[*(booking.reading.left_out or ()), *others.values()] or None)
    return OreFile(
        Booking(reading, [booking.trades[at] for at in own], [booking.places[at] for at in own], booking.warnings),
        {trade_id: reason for trade_id, reason in file.unsupported.items() if trade_id not in others},
    )


def _fpml_book(content: bytes, party: str | None, mapping: ColumnMapping, directory: Directory) -> Book:
    file, faults = read_fpml(content, party), list[Fault]()
    book = Book(file.booking.reading, {}, file.booking.warnings)

    def part_of(trade_id: str) -> OreFile | None:
        other = file.counterparty_of.get(trade_id)
        try:
            set_id = directory.set_of(_owner_of(other, mapping) if other else Owner(None, ()))
        except ValueError as error:
            faults.append(_trade_fault(trade_id, error))
            return None
        return book.parts.setdefault(str(set_id), OreFile(Booking(book.reading, [], [])))

    for trade, place in zip(file.booking.trades, file.booking.places, strict=True):
        if part := part_of(trade.id):
            part.booking.trades.append(trade)
            part.booking.places.append(place)
    for trade_id, reason in file.unsupported.items():
        part = part_of(trade_id) if trade_id in file.counterparty_of else None
        (part.unsupported if part else book.unsupported)[trade_id] = reason
    _check(faults)
    return book
