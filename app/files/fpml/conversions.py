"""Streams whose amounts rest on an FX fixing: notionals that reset, and settlement in another currency."""

from datetime import date

from app.files.fpml.dates import Offset, adjustable_dates, joined
from app.files.fpml.nodes import Fields, Node, UnreadableError
from app.files.fpml.periods import Periods
from app.files.fpml.steps import notionals

_PERIOD_STARTS = "resetDates", "calculationPeriodDates"


def fx_reset(node: Node, periods: Periods, dates: list[date]) -> Fields:
    """`dates` are those of the leg's own periods."""
    constant = node.one("constantNotionalScheduleReference").target()
    if constant.tag not in ("notionalSchedule", "notionalStepSchedule"):
        raise UnreadableError(f"constantNotionalScheduleReference refers to a {constant.tag}, not to a notional.")
    currency, amounts = notionals(constant, periods.cycle, dates)
    fixings, exchanges = (node.one(f"varyingNotional{tag}Dates") for tag in ("Fixing", "InterimExchangePayment"))
    offset, delay = Offset.of(fixings), Offset.of(exchanges)
    reset = {"currency": currency, "notional": amounts.field, "fixing_days": offset.business_days(fixings, -1)}
    if offset.adjustment.calendars:
        reset["calendar"] = joined(offset.adjustment.calendars)
    if offset.anchor and offset.anchor.tag not in _PERIOD_STARTS:
        node.refuse(f"{fixings.tag} relative to {offset.anchor.tag} are not supported.")
    anchor = delay.anchor.tag if delay.anchor else ""
    if anchor not in ("paymentDates", *_PERIOD_STARTS):
        node.refuse(f"{exchanges.tag} relative to {anchor or 'nothing'} are not supported.")
    elif delay.period or (anchor == "paymentDates" and "payment_lag" in periods.payment):
        node.approximate("The changes in a notional that resets are paid at the periods' ends, with no lag.")
    first = {"notional": initial.number()} if (initial := node.find("initialValue")) else {}
    return {"currency": node.text("varyingNotionalCurrency"), "fx_reset": reset} | first


def non_deliverable(stream: Node, streams: list[Node], currency: str, periods: Periods) -> Fields:
    """`streams` are all of the swap's, since one's provision may name another's payments too."""
    provision = stream.find("settlementProvision") or _covering(stream, streams)
    if not provision:
        return {}
    if (paid := provision.text("settlementCurrency")) == currency:
        provision.skip()
        return {}
    terms = provision.one("nonDeliverableSettlement")
    if (reference := terms.text("referenceCurrency")) != currency:
        terms.refuse(f"A referenceCurrency of {reference[:10]} on a stream in {currency[:10]} is not supported.")
    node = terms.one("fxFixingDate", "fxFixingSchedule")
    if node.tag == "fxFixingSchedule":
        days = sorted(day.resolved(node) for day in adjustable_dates(node))
        if len(days) < len(periods.paid) - 1:
            node.refuse("fxFixingSchedule has fewer dates than the stream has payments.")
        return {"non_deliverable": {"currency": paid, "fixing_dates": days}}
    offset, anchor = Offset.of(node), node.one("dateRelativeToPaymentDates", "dateRelativeToCalculationPeriodDates")
    anchor.skip()
    days_before = offset.business_days(node, -1)
    if anchor.tag != "dateRelativeToPaymentDates" and (lag := periods.payment.get("payment_lag")):
        days_before += lag
        node.approximate("The payment lag is counted back on the FX fixing's business centres, not on the payment's.")
    calendar = {"calendar": joined(offset.adjustment.calendars)} if offset.adjustment.calendars else {}
    return {"non_deliverable": {"currency": paid, "fixing_days": days_before} | calendar}


def _covering(stream: Node, streams: list[Node]) -> Node | None:
    name = stream.one("paymentDates").attributes.get("id")
    for provision in (other.find("settlementProvision") for other in streams if name):
        for node in provision.descendants() if provision else ():
            if node.tag == "paymentDatesReference" and node.attributes.get("href") == name:
                return provision
    return None
