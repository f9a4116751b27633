"""One of FpML's trades as ours. Each of its elements is read, cannot change its flows, or refuses it."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

from app.files.fpml import credit, fx, money_market, swaps
from app.files.fpml.inert import IN_A_TRADE
from app.files.fpml.nodes import Fields, Node, UnreadableError
from engine.spec import Notice

_ROLES = {f"{role}PartyReference" for role in ("payer", "receiver", "buyer", "seller")}
_ENDED = {"c", "e", "z", "cancel", "error", "terminate", "term", "eror", "rejected", "cancelled", "decleared"}
"""The reporting actions and clearing statuses of a trade that is not live."""


class Identifier(NamedTuple):
    """`scope` is its issuer or scheme, and `party` the one whose id it is."""

    scope: str
    text: str
    party: str


class Draft(NamedTuple):
    """A trade as read, before it is known which party is the bank. A straddle or a strategy has several `parts`."""

    identifiers: list[Identifier]
    fallback_id: str
    parties: list[str]
    parts: list[Fields]
    reasons: list[str]
    warnings: list[Notice]
    ended: str  # what in its header says that it is not live


def _strategy(node: Node) -> list[Fields]:
    return [part for child in node.children if child.tag not in IN_A_TRADE for part in _product(child)]


_READERS: dict[str, Callable[[Node], list[Fields]]] = {
    "swap": swaps.swap,
    "swaption": swaps.swaption,
    "capFloor": swaps.cap_floor,
    "fra": money_market.fra,
    "termDeposit": money_market.term_deposit,
    "bulletPayment": money_market.bullet_payment,
    "fxSingleLeg": fx.fx_single_leg,
    "fxSwap": fx.fx_swap,
    "fxOption": fx.fx_option,
    "creditDefaultSwap": credit.credit_default_swap,
    "strategy": _strategy,
}


def _product(node: Node) -> list[Fields]:
    node.is_read = True
    with node.reading():
        if node.tag not in _READERS:
            raise UnreadableError(f"The product {node.tag[:64]} is not supported.")
        return _READERS[node.tag](node)
    return []


def identifiers_in(node: Node) -> list[Identifier]:
    """Of the trades that it refers to, but not of their blocks, packages or forerunners."""
    found = []
    for child in node.children:
        if child.tag in ("tradeIdentifier", "partyTradeIdentifier", "originalTradeIdentifier"):
            party = reference.attributes.get("href", "") if (reference := child.find("partyReference")) else ""
            issuer = child.text("issuer", "")
            versioned = [own for version in child.all("versionedTradeId") for own in version.all("tradeId")]
            for own in child.all("tradeId") + versioned:
                if own.value:
                    found.append(Identifier(issuer or own.attributes.get("tradeIdScheme", ""), own.value, party))
        elif child.tag not in ("originatingPackage", "partyTradeInformation", "packageHeader"):
            found += identifiers_in(child)
    return found


def read_trade(node: Node) -> Draft:
    notes, header = node.notes, node.find("tradeHeader")
    with (header or node).reading():
        notes.trade_date = node.date_if_any("tradeHeader/tradeDate")
    if collateral := node.find("collateral"):
        collateral.leave_out("The trade's own collateral is left out. Give an independent amount in the CSA.")
    product = next((child for child in node.children if child.tag not in IN_A_TRADE and child is not collateral), None)
    parts = _product(product) if product else []
    node.refuse_unread(IN_A_TRADE)
    for payment in node.all("otherPartyPayment"):
        if {role.attributes.get("href") for role in payment.children if role.tag in _ROLES} == set(notes.parties):
            node.refuse("An otherPartyPayment between the trade's own two parties is not supported.")
    if not (parts or notes.reasons):
        node.refuse("It has no product.")
    if product and notes.reasons:
        notes.parties.update(
            (role.attributes.get("href", ""), None) for role in product.descendants() if role.tag in _ROLES
        )
    identifiers = identifiers_in(header) if header else []
    ended = [
        f"{status.tag} {status.value}"
        for status in (header.descendants() if header else ())
        if status.tag in ("actionType", "clearingStatus") and status.value.lower() in _ENDED
    ]
    return Draft(
        identifiers,
        "" if identifiers else _made_id(node),
        list(notes.parties),
        parts if notes.is_whole else [],
        list(notes.reasons),
        list(notes.warnings),
        ended[0] if ended else "",
    )


def _made_id(node: Node) -> str:
    """The same for the same terms, so that a file that is sent twice is not booked twice."""
    terms = repr([(inner.tag, inner.value, inner.attributes.get("href")) for inner in node.descendants()])
    return f"fpml-{hashlib.sha256(terms.encode()).hexdigest()[:12]}"
