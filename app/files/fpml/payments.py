"""Who pays whom, and single payments. A document names its parties after its trades, so sides are settled last."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from app.files.fpml.dates import AdjustableDate, joined
from app.files.fpml.nodes import Fields, Node


class ByParty(NamedTuple):
    """A value that is `own` for one party, and `other` for the other."""

    party: str
    own: Any
    other: Any


def seen_by(party: str, fields: Any) -> Any:
    if isinstance(fields, ByParty):
        return fields.own if fields.party == party else fields.other
    if isinstance(fields, dict):
        return {name: seen_by(party, value) for name, value in fields.items()}
    return [seen_by(party, value) for value in fields] if isinstance(fields, list) else fields


def paid_by(party: str) -> ByParty:
    return ByParty(party, "pay", "receive")


def money(node: Node) -> Fields:
    if (amount := node.number("amount")) < 0:
        node.refuse(f"{node} is negative, which leaves it unclear who pays.")
    return {"currency": node.text("currency"), "amount": amount}


class Payment(NamedTuple):
    node: Node
    payer: str
    currency: str
    amount: float
    due: AdjustableDate

    @classmethod
    def of(cls, node: Node, due: AdjustableDate | None = None) -> "Payment":
        payer, amount = node.parties("payer", "receiver")[0], money(node.one("paymentAmount"))
        return cls(node, payer, amount["currency"], amount["amount"], due or AdjustableDate.of(node.one("paymentDate")))

    def as_leg(self) -> Fields:
        payments = [{"date": self.due.known or self.due.day, "amount": self.amount}]
        leg = {"type": "payments", "side": paid_by(self.payer), "currency": self.currency, "payments": payments}
        if self.due.known:
            return leg
        convention, calendars = self.due.adjustment
        return leg | {"payment_calendar": joined(calendars), "payment_convention": convention}

    def as_fee(self) -> Fields:
        amount = ByParty(self.payer, -self.amount, self.amount)
        return {"date": self.due.resolved(self.node), "amount": amount, "currency": self.currency}


def payments_in(node: Node, *tags: str) -> list[Payment]:
    found = []
    for child in (child for tag in tags for child in node.all(tag)):
        with child.reading():
            found.append(Payment.of(child))
    return found


def fees(payments: Iterable[Payment]) -> Fields:
    return {"fees": listed} if (listed := [payment.as_fee() for payment in payments]) else {}


def legs_and_fees(legs: list[Fields], payments: list[Payment]) -> Fields:
    """A fee has no calendar, so a payment that needs one becomes a leg."""
    legs = legs + [payment.as_leg() for payment in payments if not payment.due.known]
    return {"type": "multi_leg", "legs": legs} | fees(payment for payment in payments if payment.due.known)


def premium(option: Node, buyer: str) -> Fields:
    """With the option's position. Instalments, and what the seller pays, are fees."""
    position = {"position": ByParty(buyer, "long", "short")}
    paid = payments_in(option, "premium")
    if len(paid) != 1 or paid[0].payer != buyer:
        return position | fees(paid)
    node, _, currency, amount, due = paid[0]
    return position | {"premium": {"date": due.resolved(node), "amount": amount, "currency": currency}}
