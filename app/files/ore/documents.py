"""One netting set's part of an ORE portfolio, or of its netting set definitions."""

from dataclasses import dataclass, field

from pydantic import ValidationError

from app.files.blotter import Booking, validated
from app.files.ore.csa import read_csa
from app.files.ore.nodes import Node, UnsupportedError, parse
from app.files.ore.trades import has_a_break, read_trade
from app.files.reports import LeftOut, Reading, unreadable
from engine.spec import Csa, Notice, Trade
from engine.spec.base import label_fault

_MEMBERS = {"Portfolio": "Trade", "NettingSetDefinitions": "NettingSet"}
_MOST_NAMED, _LONGEST_REASONS = 20, 3000


@dataclass
class OreFile:
    """`unsupported` gives the reason by id. `terms` has the fields of the netting set that it replaces."""

    booking: Booking
    unsupported: dict[str, str] = field(default_factory=dict)
    terms: dict[str, Csa | None] = field(default_factory=dict)
    counterparties: set[str] = field(default_factory=set)


def read_ore(content: bytes, set_id: str, chosen: str | None, counterparty: str | None = None) -> OreFile:
    """`counterparty` is the netting set's, if it has one yet."""
    root = parse(content)
    if root.tag not in _MEMBERS:
        raise unreadable("The XML is neither ORE's Portfolio nor its NettingSetDefinitions. Send one of those.")
    if strays := [child.tag for child in root if child.tag != _MEMBERS[root.tag]]:
        raise unreadable(f"{root.tag} has a {strays[0][:40]}, where each must be a {_MEMBERS[root.tag]}. Remove it.")
    members = [(netting_set_of(node), node) for node in map(Node, root)]
    name = _choose({own for own, _ in members}, set_id, chosen)
    taken = [node for own, node in members if own == name]
    left_out = [
        LeftOut(id=_id_of(node) or None, reason=f"It is of the netting set {own[:200] or '(no id)'}.")
        for own, node in members
        if own != name
    ]
    file = OreFile(Booking(Reading(format="ore", left_out=left_out or None), [], []))
    if root.tag == "Portfolio":
        _add_trades(file, taken)
        if counterparty and (others := file.counterparties - {"", counterparty}):
            detail = f"The file names the counterparty {min(others)[:64]}, which is taken to be {counterparty}."
            file.booking.warnings.append(Notice(code="other_name", detail=detail))
    else:
        file.terms["csa"] = _definition(name, taken)
    return file


def _id_of(trade: Node) -> str:
    return trade.element.get("id", "")[:200]


def netting_set_of(member: Node) -> str:
    """Its id, and after it any other details, since ORE keeps apart sets that differ in any: `N/LegalEntityId=LDN`."""
    owner = member.element.find("Envelope") if member.element.tag == "Trade" else member.element
    if owner is None:
        return ""
    details = {part.tag: (part.text or "").strip() for part in owner.findall("NettingSetDetails/*")}
    name = details.pop("NettingSetId", "") or (owner.findtext("NettingSetId") or "").strip()
    return name and "/".join([name, *(f"{tag}={text}" for tag, text in sorted(details.items()) if text)])


def _choose(names: set[str], set_id: str, chosen: str | None) -> str:
    if not chosen and len(names) == 1:
        return next(iter(names))
    if (wanted := chosen or set_id) in names:
        return wanted
    if len(with_details := [name for name in names if name.startswith(f"{wanted}/")]) == 1:
        return with_details[0]
    listed = ", ".join(name or "(no id)" for name in sorted(names))[:500] or "none"
    raise unreadable(f"The file's netting sets are: {listed}. Pick one with the option ore_netting_set.")


def _definition(name: str, definitions: list[Node]) -> Csa | None:
    if len(definitions) > 1:
        raise unreadable(f"Netting set {name[:200]} is defined {len(definitions)} times. Keep one.")
    try:
        return read_csa(definitions[0])
    except (UnsupportedError, ValueError) as error:
        detail = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
        raise unreadable(f"Netting set {name[:200]}: {detail}") from None


def _add_trades(file: OreFile, nodes: list[Node]) -> None:
    seen, with_breaks = set(), []
    for node in nodes:
        if (name := _id_of(node)) in seen:
            raise unreadable(f"The id {name} is used twice. Give each trade its own.")
        seen.add(name)
        file.counterparties.add((node.element.findtext("Envelope/CounterParty") or "").strip())
        try:
            file.booking.trades.append(_trade(node))
        except (UnsupportedError, ValueError) as error:
            file.unsupported[name] = str(error)[:_LONGEST_REASONS]
        else:
            file.booking.places.append((("trades", name), f"Trade {name}"))
            with_breaks += [name] if has_a_break(node) else []
    if with_breaks:
        ids = ", ".join(with_breaks[:_MOST_NAMED]) + " and others" * (len(with_breaks) > _MOST_NAMED)
        detail = (
            f"The optional breaks under TradeActions are taken not to be used, so exposure runs to maturity on {ids}. "
            "For one that is sure to be used, set the trade's break_date."
        )
        file.booking.warnings.append(Notice(code="term_left_out", detail=detail))


def _trade(node: Node) -> Trade:
    if cure := label_fault(name := _id_of(node)):
        node.refuse(f"Its id is not valid. {cure}")
    if not netting_set_of(node):
        node.refuse("It needs a NettingSetId: with none it nets with nothing, and here it would be netted.")
    if isinstance(trade := validated({"id": name} | read_trade(node)), list):
        raise UnsupportedError(" ".join(f"{fault.pointer}: {fault.detail}" for fault in trade))
    return trade
