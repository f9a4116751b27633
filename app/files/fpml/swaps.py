"""Swaps, swaptions, caps and floors."""

from app.files.fpml.dates import AdjustableDate
from app.files.fpml.exercise import exercise
from app.files.fpml.nodes import Fields, Node
from app.files.fpml.payments import ByParty, fees, legs_and_fees, payments_in, premium, seen_by
from app.files.fpml.streams import Stream, cap_floor_legs, swap_streams

_CASH_METHODS = {
    "cashPriceMethod": "cash",
    "cashPriceAlternateMethod": "cash",
    "collateralizedCashPriceMethod": "cash",
    "zeroCouponYieldAdjustedMethod": "cash",
    "midMarketValuation": "cash",
    "replacementValue": "cash",
    "parYieldCurveAdjustedMethod": "par_yield",
    "parYieldCurveUnadjustedMethod": "par_yield",
}


def swap(node: Node) -> list[Fields]:
    streams, payments = swap_streams(node), payments_in(node, "additionalPayment")
    legs, terms = [stream.leg for stream in streams], _early_termination(node)
    if bond := node.find("additionalTerms/bondReference"):
        bond.leave_out("bondReference is left out: the swap is taken to go on whatever becomes of the bond.")
        node.one("additionalTerms").skip("swapStreamReference", "spreadCalculationMethod")
    if not (provision := node.find("cancelableProvision")):
        return [legs_and_fees(legs, payments) | terms]
    with provision.reading():
        holder = ByParty(provision.parties("buyer", "seller")[0], "bank", "counterparty")
        payments += payments_in(provision, "initialFee")
        dates, notice = exercise(provision, streams)
        terms["call"] = {"holder": holder, "dates": dates} | notice
    return [{"type": "multi_leg", "legs": legs} | fees(payments) | terms]


def cap_floor(node: Node) -> list[Fields]:
    payments, terms = payments_in(node, "premium", "additionalPayment"), _early_termination(node)
    with (stream := node.one("capFloorStream")).reading():
        return [legs_and_fees(cap_floor_legs(stream), payments) | terms]
    return []


def swaption(node: Node) -> list[Fields]:
    """A straddle is two, of which the first has the premium."""
    buyer, seller = node.parties("buyer", "seller")
    inner, is_straddle = node.one("swap"), node.flag("swaptionStraddle")
    streams, paid = swap_streams(inner), premium(node, buyer)
    legs = [stream.leg for stream in streams]
    fields = {"type": "swaption", "settlement": _settlement(node, streams)} | _early_termination(inner)
    if fields["settlement"] != "physical":
        fields.pop("break_date", None)
    node.choice("optionType", {"Payer": None, "Receiver": None, "Straddle": None}, "Payer")
    is_straddle |= node.text("optionType", "") == "Straddle"
    dates, notice = exercise(node, streams)
    if is_straddle and len(dates) > 1:
        node.refuse("A swaptionStraddle with several exercise dates is not supported.")
    fields |= {"exercise_dates": dates} | notice
    first, second = ({"underlying": {"type": "multi_leg", "legs": seen_by(party, legs)}} for party in (buyer, seller))
    return [fields | first | paid, *([fields | second | {"position": paid["position"]}] if is_straddle else [])]


def _settlement(node: Node, streams: list[Stream]) -> str:
    if physical := node.find("physicalSettlement"):
        if physical.flag("clearedPhysicalSettlement"):
            physical.leave_out("clearedPhysicalSettlement is left out: the swap is taken to stay in the netting set.")
        physical.skip()
    if not (cash := node.find("cashSettlement")):
        return "physical"
    cash.skip("cashSettlementValuationTime", "cashSettlementValuationDate", "cashSettlementPaymentDate")
    if not (method := next(filter(None, map(cash.find, _CASH_METHODS)), None)):
        cash.approximate("cashSettlement names no method, and is taken to pay the swap's value.")
        return "cash"
    method.skip()
    currencies = {inner.value for inner in method.descendants() if inner.tag == "cashSettlementCurrency"}
    if streams and currencies - {streams[0].leg["currency"]}:
        cash.refuse("A cashSettlementCurrency other than the swap's is not supported.")
    if any(inner.tag == "quotationRateType" and inner.value != "Mid" for inner in method.descendants()):
        cash.approximate("A swaption is settled at the mid price, whatever its quotationRateType.")
    fixed = [leg for leg, _ in streams if leg["type"] == "fixed"]
    if _CASH_METHODS[method.tag] == "par_yield" and (len(fixed) != 1 or isinstance(fixed[0]["rate"], dict)):
        cash.refuse(f"{method.tag} needs one fixed stream with one rate.")
    return _CASH_METHODS[method.tag]


def _early_termination(node: Node) -> Fields:
    if not (provision := node.find("earlyTerminationProvision")):
        return {}
    for tag in ("optionalEarlyTermination", "optionalEarlyTerminationParameters"):
        if optional := provision.find(tag):
            optional.leave_out("optionalEarlyTermination is left out: the trade is taken to run to its end.")
    if provision.children and not provision.find("mandatoryEarlyTermination"):
        if any(child.tag == "mandatoryEarlyTerminationDateTenor" for child in provision.children):
            provision.refuse("mandatoryEarlyTerminationDateTenor is supported only beside the date itself.")
        return {}
    with provision.reading():
        mandatory = provision.one("mandatoryEarlyTermination")
        mandatory.skip("cashSettlement")
        day = mandatory.one("mandatoryEarlyTerminationDate")
        stated = mandatory.date_if_any("mandatoryEarlyTerminationAdjustedDates/adjustedEarlyTerminationDate")
        given = AdjustableDate.of(day)
        return {"break_date": stated or given.resolved(day)}
    return {}
