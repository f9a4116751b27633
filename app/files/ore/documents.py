"""One netting set's part of an ORE portfolio, or of its netting set definitions."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from app.files.blotter import Booking, validated
from app.files.ore.legs import FALSE
from app.files.ore.nodes import Node, UnsupportedError, parse
from app.files.ore.trades import read_trade
from app.files.reports import Reading, unreadable
from engine.spec import Csa
from engine.spec.base import NAME_PATTERN


@dataclass
class OreFile:
    """`unsupported` gives the reason by id. `terms` has the fields of the netting set that it replaces."""

    booking: Booking
    unsupported: dict[str, str] = field(default_factory=dict)
    terms: dict[str, Csa | None] = field(default_factory=dict)
    counterparties: set[str] = field(default_factory=set)


def read_ore(content: bytes, set_id: str, chosen: str | None) -> OreFile:
    root, found = Node(parse(content)), OreFile(Booking(Reading(format="ore"), [], []))
    if root.element.tag == "NettingSetDefinitions":
        (definition,) = _of_one_set(root.all("NettingSet"), set_id, chosen)[:1]
        try:
            found.terms["csa"] = _csa(definition)
        except (UnsupportedError, ValueError) as error:
            detail = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
            raise unreadable(f"Netting set {_set_of(definition)}: {detail}") from None
        return found
    if root.element.tag != "Portfolio":
        raise unreadable("The XML is neither ORE's Portfolio nor its NettingSetDefinitions. Send one of those.")
    seen = set()
    for node in _of_one_set(root.all("Trade"), set_id, chosen):
        name = node.element.get("id", "")[:200]
        if name in seen:
            raise unreadable(f"The id {name} is used twice. Give each trade its own.")
        seen.add(name)
        found.counterparties.add((node.element.findtext("Envelope/CounterParty") or "").strip())
        try:
            if not re.fullmatch(NAME_PATTERN, name):
                raise UnsupportedError("Its id must be 1 to 64 letters, digits, dots, dashes or underscores.")
            if isinstance(trade := validated({"id": name} | read_trade(node)), list):
                raise UnsupportedError(f"{trade[0].pointer}: {trade[0].detail}")
        except (UnsupportedError, ValueError) as error:
            found.unsupported[name] = str(error)[:400]
        else:
            found.booking.trades.append(trade)
            found.booking.places.append((("trades", name), f"Trade {name}"))
    return found


def _set_of(node: Node) -> str:
    return (node.element.findtext(".//NettingSetId") or "").strip()[:200]


def _of_one_set(nodes: list[Node], set_id: str, chosen: str | None) -> list[Node]:
    names = sorted({_set_of(node) for node in nodes})
    name = chosen or (names[0] if len(names) == 1 else set_id)
    if name not in names:
        raise unreadable(f"The file's netting sets are: {_listed(names)}. Pick one with the option ore_netting_set.")
    return [node for node in nodes if _set_of(node) == name]


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names)[:500] or "none"


def _csa(node: Node) -> Csa | None:
    if not node.flag("ActiveCSAFlag"):
        return None
    details = node.one("CSADetails")
    posting = details.choice(
        "Bilateral", {"bilateral": ("counterparty", "bank"), "callonly": ("counterparty",), "postonly": ("bank",)}
    )
    currency, held = details.text("CSACurrency"), details.number("IndependentAmount/IndependentAmountHeld", "0")
    period = re.fullmatch(r"([0-9]{1,3})([DW])", details.text("MarginPeriodOfRisk").upper())
    if not period:
        raise UnsupportedError("MarginPeriodOfRisk must be in days or weeks.")
    fields: dict[str, Any] = {
        "currency": currency,
        "margin_period_days": int(period[1]) * (7 if period[2] == "W" else 1),
    }
    for side, word, independent in (("counterparty", "Receive", held), ("bank", "Pay", -held)):
        amounts = {
            "threshold": details.number(f"Threshold{word}", "0"),
            "minimum_transfer": details.number(f"MinimumTransferAmount{word}", "0"),
            "independent_amount": max(independent, 0.0),
        }
        if side in posting:
            fields[side] = amounts
        elif independent > 0:
            raise UnsupportedError("An independent amount from a party that never posts is not supported.")
    fields["spread_received"] = details.number("CollateralCompoundingSpreadReceive", "0")
    fields["spread_posted"] = details.number("CollateralCompoundingSpreadPay", "0")
    details.expect("IndependentAmount/IndependentAmountType", ["fixed"])
    details.expect("MarginingFrequency/*", ["1d"])
    details.expect("EligibleCollaterals/Currencies/Currency", [currency])
    for path in ("ApplyInitialMargin", "CalculateIMAmount"):
        details.expect(path, FALSE)
    details.skip("Index", "InitialMarginType", "CalculateVMAmount")
    details.check_all_read()
    return Csa.model_validate(fields)
