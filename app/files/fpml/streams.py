"""A `swapStream` or a `capFloorStream` as legs."""

from typing import NamedTuple

from app.files.fpml.conversions import fx_reset, non_deliverable
from app.files.fpml.dates import DAY_COUNTS
from app.files.fpml.fixed import fixed_leg, known_amounts
from app.files.fpml.floating import buyer_of, embedded_options, floating_leg
from app.files.fpml.inflation import inflation_leg
from app.files.fpml.nodes import Fields, Node
from app.files.fpml.payments import paid_by
from app.files.fpml.periods import Periods
from app.files.fpml.steps import notionals, stepped

_RATES = "fixedRateSchedule", "floatingRateCalculation", "inflationRateCalculation"
_INFLATION = "calculationPeriodAmount/calculation/inflationRateCalculation"


class Stream(NamedTuple):
    leg: Fields
    periods: Periods


def swap_streams(swap: Node) -> list[Stream]:
    swap.one("swapStream")
    nodes, streams = swap.all("swapStream"), []
    if len(nodes) > 50:
        swap.skip("swapStream")
        swap.refuse("A swap of over 50 streams is not supported.")
        return []
    for node in nodes:
        with node.reading():
            leg, periods = stream = _stream(node, nodes)
            if rate := node.find("calculationPeriodAmount/calculation/floatingRateCalculation"):
                leg |= embedded_options(rate, periods.dates)
            _check_combination(node, leg)
            streams.append(stream)
    return streams


def cap_floor_legs(node: Node) -> list[Fields]:
    """One for each option. By ISDA's definitions a spread is paid on top, and is not set against the strike."""
    (leg, periods), rate = _stream(node, [node]), node.one("calculationPeriodAmount/calculation").one(*_RATES[1:])
    if rate.tag == _RATES[2]:
        rate.refuse("A cap or floor on inflation is not supported.")
    parties = dict(zip(("Payer", "Receiver"), node.parties("payer", "receiver"), strict=True))
    spread, legs = leg.pop("spread", 0.0), []
    options = {field: strikes for field in ("cap", "floor") if (strikes := rate.find(f"{field}RateSchedule"))}
    if not options:
        rate.refuse("capFloorStream has no capRateSchedule or floorRateSchedule.")
    for field, strikes in options.items():
        if len(options) > 1 and not (strikes.find("buyer") or strikes.find("seller")):
            rate.refuse(f"The collar's {strikes.tag} does not say who is its buyer.")
        seller = parties["Payer" if buyer_of(strikes, "Receiver") == "Receiver" else "Receiver"]
        legs.append(leg | {"side": paid_by(seller), field: stepped(strikes, periods.dates).field, "options_only": True})
        _check_combination(node, legs[-1])
    if leg.get("exchanges"):
        node.refuse("principalExchanges on a cap or floor are not supported.")
    if spread:
        rate.approximate("The spread of a cap or floor is taken to be paid in every period, on top of the option.")
        kept = ("side", "currency", "notional", "schedule", "day_count", "non_deliverable")
        terms = {field: value for field, value in leg.items() if field in kept or field.startswith("payment_")}
        legs.append(terms | {"type": "fixed", "rate": spread})
    return legs


def _stream(node: Node, all_streams: list[Node]) -> Stream:
    leg: Fields = {"side": paid_by(node.parties("payer", "receiver")[0])}
    periods, amount = Periods.of(node), node.one("calculationPeriodAmount").one("calculation", "knownAmountSchedule")
    flags = node.find("principalExchanges")
    exchanges = [when for when in ("initial", "intermediate", "final") if flags and flags.flag(f"{when}Exchange")]
    if amount.tag == "knownAmountSchedule":
        leg |= known_amounts(amount, periods)
        if exchanges:
            node.refuse("principalExchanges are not supported with a knownAmountSchedule, which has no notional.")
    else:
        leg |= _calculated(node, amount, periods, exchanges, any(other.find(_INFLATION) for other in all_streams))
    if flows := node.find("cashflows"):
        if len(flows.children) > 1 and not flows.flag("cashflowsMatchParameters"):
            flows.leave_out("cashflows are left out, though the file says that they may differ from the terms.")
        flows.skip()
    return Stream(leg | non_deliverable(node, all_streams, leg["currency"], periods), periods)


def _calculated(node: Node, calculation: Node, periods: Periods, exchanges: list[str], has_inflation: bool) -> Fields:
    notional, kind = calculation.one("notionalSchedule", "fxLinkedNotionalSchedule"), calculation.one(*_RATES).tag
    currency = notional.one("notionalStepSchedule/currency", "varyingNotionalCurrency").value
    if kind == "fixedRateSchedule":
        leg = fixed_leg(node, calculation, periods, has_inflation)
    elif kind == "floatingRateCalculation":
        leg = floating_leg(node, calculation, periods, currency)
    else:
        leg = inflation_leg(node, calculation, periods, exchanges)
    is_by_payment = periods.is_gathered and (periods.is_in_advance or "payment_dates" not in leg)
    dates = periods.paid if is_by_payment else periods.dates
    if notional.tag == "notionalSchedule":
        leg |= {"currency": currency, "notional": notionals(notional, periods.cycle, dates)[1].field}
    else:
        leg |= fx_reset(notional, periods, dates)
    leg["day_count"] = calculation.choice("dayCountFraction", DAY_COUNTS)
    return leg | ({"exchanges": exchanges} if exchanges else {})


def is_plain(leg: Fields) -> bool:
    """Whether its coupons are linear in single rates."""
    method = leg.get("sub_periods", {}).get("method", "averaged")
    has_options = "cap" in leg or "floor" in leg
    return method.startswith("averaged") and not has_options and leg["type"] not in ("inflation", "year_on_year")


def _check_combination(node: Node, leg: Fields) -> None:
    """What the engine would refuse on any market."""
    method = leg.get("sub_periods", {}).get("method", "")
    if method and not method.startswith("averaged") and ("cap" in leg or "floor" in leg):
        node.refuse("A cap or a floor, or the ZeroInterestRateMethod, is not supported with a compoundingMethod.")
    if "fx_reset" in leg and (not is_plain(leg) or "averaging" in leg or "payment_dates" in leg):
        node.refuse("fxLinkedNotionalSchedule is not supported with options, inflation, or several periods a payment.")
