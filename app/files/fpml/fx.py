"""FX spot and forward trades, swaps and European options."""

from app.files.fpml.dates import AdjustableDate
from app.files.fpml.nodes import Fields, Node
from app.files.fpml.payments import ByParty, Payment, money, premium

_STRIKE_TOLERANCE = 0.001


def fx_single_leg(node: Node) -> list[Fields]:
    first, second = payments = _payments(node)
    settlement = _non_deliverable(node)
    if first.due == second.due and settlement.get("non_deliverable", {}).get("currency", first.currency) in (
        first.currency,
        second.currency,
    ):
        return [{"type": "fx_forward", "maturity": first.due.day} | _exchange(first, second) | settlement]
    return [{"type": "multi_leg", "legs": _legs(payments, settlement)}]


def fx_swap(node: Node) -> list[Fields]:
    legs = node.one("nearLeg"), node.one("farLeg")
    (near, far), settlements = map(_payments, legs), [_non_deliverable(leg) for leg in legs]
    goes_back = {(own.payer, own.currency) for own in near} == {
        (own.payer, other.currency) for own, other in (far, far[::-1])
    }
    if goes_back and not any(settlements) and near[0].due == near[1].due < far[0].due == far[1].due:
        exchanges = {
            name: _exchange(*both) | {"date": both[0].due.day} for name, both in (("near", near), ("far", far))
        }
        return [{"type": "fx_swap"} | exchanges]
    return [{"type": "multi_leg", "legs": _legs(near, settlements[0]) + _legs(far, settlements[1])}]


def _payments(node: Node) -> tuple[Payment, Payment]:
    first, second = (
        Payment.of(node.one(f"exchangedCurrency{at}"), AdjustableDate(node.one("valueDate", own).date()))
        for at, own in ((1, "currency1ValueDate"), (2, "currency2ValueDate"))
    )
    if first.payer == second.payer:
        node.refuse(f"One party pays both currencies of the {node.tag}.")
    return first, second


def _exchange(first: Payment, second: Payment) -> Fields:
    one, other = ({"currency": payment.currency, "amount": payment.amount} for payment in (first, second))
    return {"sell": ByParty(first.payer, one, other), "buy": ByParty(first.payer, other, one)}


def _legs(payments: tuple[Payment, Payment], settlement: Fields) -> list[Fields]:
    paid = settlement.get("non_deliverable", {}).get("currency")
    return [payment.as_leg() | (settlement if payment.currency != paid else {}) for payment in payments]


def _non_deliverable(node: Node, tag: str = "nonDeliverableSettlement") -> Fields:
    if not (terms := node.find(tag)):
        return {}
    terms.skip("referenceCurrency", "notionalAmount")
    terms.one("fixing", "rateSourceFixing")
    days = set()
    for fixing in terms.all("fixing") + terms.all("rateSourceFixing"):
        fixing.skip("quotedCurrencyPair")
        day = fixing.one("fixingDate")
        days.add(AdjustableDate.of(day).resolved(day) if day.children else day.date())
    if len(days) > 1:
        terms.refuse(f"{tag} with fixings on several dates is not supported.")
    return {"non_deliverable": {"currency": terms.text("settlementCurrency"), "fixing_dates": [min(days)]}}


def fx_option(node: Node) -> list[Fields]:
    bought, sold = money(node.one("callCurrencyAmount")), money(node.one("putCurrencyAmount"))
    fields = {"type": "fx_option", "buy": bought, "sell": sold} | premium(node, node.parties("buyer", "seller")[0])
    node.skip("effectiveDate")
    node.find("features")
    node.one("strike").skip("strikeQuoteBasis")
    strike, amounts = node.number("strike/rate"), (bought["amount"], sold["amount"])
    if all(abs(strike * one - other) > _STRIKE_TOLERANCE * other for one, other in (amounts, amounts[::-1])):
        node.refuse(f"The strike {strike:g} is not the ratio of the call and put amounts.")
    settlement = _non_deliverable(node, "cashSettlement").get("non_deliverable")
    if not (exercise := node.find("europeanExercise")):
        if not any(child.tag == "americanExercise" for child in node.children):
            node.refuse("fxOption has no europeanExercise.")
        return []
    fields |= {"expiry": exercise.date("expiryDate"), "delivery": exercise.date("valueDate")}
    if settlement:
        fields["settlement_currency"] = settlement["currency"]
        if settlement["fixing_dates"] != [fields["expiry"]]:
            node.refuse("A cashSettlement whose fixingDate is not the expiryDate is not supported.")
    return [fields]
