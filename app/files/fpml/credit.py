"""Credit default swaps on one name."""

from datetime import timedelta

from app.files.fpml.cycles import Cycle, Span, divided
from app.files.fpml.dates import DAY_COUNTS, AdjustableDate, Adjustment, Period, joined
from app.files.fpml.nodes import Fields, Node
from app.files.fpml.payments import ByParty, Payment, fees, money

_QUARTER = Period(3)
_OBLIGATIONS = "bond", "convertibleBond", "loan", "primaryObligor", "primaryObligorReference"
_GUARANTORS = "guarantor", "guarantorReference", "standardReferenceObligation"


def credit_default_swap(node: Node) -> list[Fields]:
    general, fee_leg = node.one("generalTerms"), node.one("feeLeg")
    currency, notional = money(node.one("protectionTerms/calculationAmount")).values()
    fields = {"type": "cds", "currency": currency, "notional": notional}
    fields |= {"protection": ByParty(general.parties("buyer", "seller")[0], "buy", "sell")}
    fields |= _reference(general) | _settlement(node, currency)
    # Where a confirmation is silent, the Credit Derivatives Definitions move dates by following.
    adjustment = Adjustment.of(given) if (given := general.find("dateAdjustments")) else Adjustment("following")
    start, end = (AdjustableDate.of(general.one(tag)) for tag in ("effectiveDate", "scheduledTerminationDate"))
    payments = [_initial_payment(payment, adjustment) for payment in fee_leg.all("initialPayment")]
    payments += [_single_payment(payment, general, adjustment) for payment in fee_leg.all("singlePayment")]
    if fee_leg.flag("paymentDelay"):
        fee_leg.refuse("feeLeg/paymentDelay is not supported.")
    if periodic := fee_leg.find("periodicPayment"):
        fields |= _premium(periodic, start, end, adjustment, {"currency": currency, "amount": notional})
    else:
        fields |= {"spread": 0.0, "schedule": {"start": start.day, "maturity": end.day, "convention": "unadjusted"}}
    return [fields | {"start": start.day} | fees(payments)]


def _reference(general: Node) -> Fields:
    if not (reference := general.find("referenceInformation")):
        (other := general.one("indexReferenceInformation", "basketReferenceInformation")).skip()
        general.refuse(f"{other} is not supported.")
        return {"name": "unknown"}
    entity = reference.one("referenceEntity")
    name = entity.one("entityId", "entityName").value
    entity.skip("entityId", "entityName")
    for obligation in reference.all("referenceObligation"):
        if obligation.find("loan"):
            obligation.approximate(
                "Protection on a loan takes its borrower's recovery, and does not end if it is repaid."
            )
        obligation.skip(*_OBLIGATIONS, *_GUARANTORS)
    if (price := reference.find("referencePrice")) and price.number() != 1:
        reference.refuse("A referencePrice other than 1 is not supported.")
    return {"name": name}


def _settlement(node: Node, currency: str) -> Fields:
    if not (terms := node.find("cashSettlementTerms")):
        return {}
    if terms.text("settlementCurrency", currency) != currency:
        terms.approximate("A loss is taken to be paid in the notional's currency, not in the settlementCurrency.")
    if terms.find("cashSettlementAmount"):
        terms.refuse("cashSettlementTerms/cashSettlementAmount is not supported.")
    terms.skip()  # The rest says how dealers are polled.
    return {"recovery": factor.number()} if (factor := terms.find("recoveryFactor")) else {}


def _due(node: Node, adjustment: Adjustment) -> AdjustableDate:
    day, adjusted = node.one("adjustablePaymentDate", "adjustedPaymentDate"), node.date_if_any("adjustedPaymentDate")
    return AdjustableDate(adjusted) if adjusted else AdjustableDate(day.date(), adjustment)


def _initial_payment(node: Node, adjustment: Adjustment) -> Payment:
    day = node.notes.trade_date
    if not day or node.find("adjustablePaymentDate") or node.find("adjustedPaymentDate"):
        return Payment.of(node, _due(node, adjustment))
    node.approximate("An initialPayment with no date is taken to be due three weekdays after the trade date.")
    return Payment.of(node, AdjustableDate(day + timedelta((3, 3, 5, 5, 5, 4, 3)[day.weekday()])))


def _single_payment(node: Node, general: Node, adjustment: Adjustment) -> Payment:
    currency, amount = money(node.one("fixedAmount")).values()
    return Payment(node, general.party("buyer"), currency, amount, _due(node, adjustment))


def _premium(
    node: Node, start: AdjustableDate, end: AdjustableDate, adjustment: Adjustment, notional: Fields
) -> Fields:
    every = Period.frequency(given) if (given := node.find("paymentFrequency")) else _QUARTER
    first = node.date_if_any("firstPeriodStartDate") or start.day
    regular = node.date_if_any("firstPaymentDate"), node.date_if_any("lastRegularPaymentDate")
    span = Span(first, end.day, *regular, "ShortFinal" if regular[0] and not regular[1] else "ShortInitial")
    cycle, dates = divided(node, Cycle.of(every, node), span)
    schedule = cycle.rules(dates) | {
        "calendar": joined(adjustment.calendars or end.adjustment.calendars),
        "convention": adjustment.convention,
        "start_convention": adjustment.convention if first != start.day else start.adjustment.convention,
        "maturity_convention": end.adjustment.convention,
    }
    fields = {"schedule": schedule, "payment_convention": adjustment.convention}
    if not (calculation := node.find("fixedAmountCalculation")):
        node.refuse("periodicPayment is supported only with a fixedAmountCalculation.")
        return fields | {"spread": 0.0}
    if (amount := calculation.find("calculationAmount")) and money(amount) != notional:
        node.refuse("A premium on a calculationAmount other than the protection's is not supported.")
    day_count = calculation.choice("dayCountFraction", DAY_COUNTS, "ACT/360")
    return fields | {"spread": calculation.number("fixedRate"), "day_count": day_count}
