"""Streams whose amounts are known: at a fixed rate, or stated outright."""

from dataclasses import replace
from itertools import pairwise

from app.files.fpml.cycles import SLACK, Cycle, Span, divided
from app.files.fpml.dates import Period
from app.files.fpml.floating import COMPOUNDING
from app.files.fpml.nodes import Fields, Node
from app.files.fpml.periods import Periods
from app.files.fpml.steps import Stepped, stepped

_YEAR = Period(12)


def fixed_leg(stream: Node, calculation: Node, periods: Periods, is_against_inflation: bool) -> Fields:
    compounds = bool(calculation.choice("compoundingMethod", COMPOUNDING, "None"))
    is_yearly = is_against_inflation and len(periods.paid) == 2 and not (compounds and periods.is_gathered)
    future_value = calculation.find("futureValueNotional")
    if is_yearly and calculation.text("dayCountFraction") == "1/1":
        periods = _in_years(periods)
    if future_value or (is_yearly and periods.cycle.every != _YEAR):
        periods = periods.as_paid()
        fields = periods.each_accruing() | {"zero_coupon": True}
    elif (compounds or is_yearly) and periods.is_gathered:
        fields, periods = _compounding(periods), periods.as_paid()
    else:
        fields = periods.each_accruing()
    rates = stepped(calculation.one("fixedRateSchedule"), periods.dates)
    if amounts := stream.find("stubCalculationPeriodAmount"):
        rates = _with_stubs(amounts, rates, periods, "compounding_frequency" in fields)
    if future_value:
        _check_future_value(future_value, calculation, periods, rates.initial)
    return fields | {"type": "fixed", "rate": rates.field}


def _in_years(periods: Periods) -> Periods:
    """Under 1/1 each period counts as a year, whatever its length."""
    if periods.cycle.every != _YEAR:
        cycle, dates = divided(periods.node, Cycle(_YEAR), Span(periods.paid[0], periods.paid[1]))
        periods = replace(periods, cycle=cycle, dates=dates)
    if any(abs((end - start).days - 365) > 2 * SLACK.days for start, end in pairwise(periods.dates)):
        periods.node.refuse("A fixed rate that compounds yearly under 1/1 is supported only for whole years.")
    return periods


def _compounding(periods: Periods) -> Fields:
    """The leg's own rules divide its periods, so they can place one odd sub-period at most."""
    fields, cycle, dates = periods.compounding(), periods.cycle, periods.dates
    stubs = cycle.stubs(dates)
    if len(periods.paid) == 2 and len(stubs) == 1 and cycle.roll:
        if "first_regular_date" in stubs:
            stub = "long_front" if dates[0] < cycle.after(dates[1], -1) else "short_front"
        else:
            stub = "long_back" if dates[-1] > cycle.after(dates[-2], 1) else "short_back"
        fields["schedule"]["stub"] = stub
    elif stubs != periods.paid_cycle.stubs(periods.paid) or not set(periods.paid) <= set(dates):
        periods.node.refuse("A fixed rate that compounds within an irregular payment period is not supported.")
    return fields | {"compounding_frequency": str(cycle.every)}


def _with_stubs(amounts: Node, rates: Stepped, periods: Periods, compounds: bool) -> Stepped:
    amounts.skip("calculationPeriodDatesReference")
    starts = periods.dates[:-1]
    usual = [rates.on(day) for day in starts]
    values = usual.copy()
    for tag, at in (("initialStub", 0), ("finalStub", -1)):
        if agreed := amounts.find(f"{tag}/stubRate"):
            values[at] = agreed.number()
    if values == usual:
        return rates
    if compounds or periods.cycle.needs_holidays:
        amounts.refuse("A stubRate is not supported on a fixed rate that compounds, or rolls on IMMCAD or IMMAUD.")
    changes = zip(starts[1:], values[1:], values, strict=False)
    return Stepped(values[0], tuple((day, value) for day, value, before in changes if value != before))


def _check_future_value(node: Node, calculation: Node, periods: Periods, rate: float) -> None:
    """A Brazilian swap's, which is its notional compounded at the fixed rate. Its business days are estimated."""
    node.skip("currency", "valueDate")
    notional = calculation.number("notionalSchedule/notionalStepSchedule/initialValue")
    years = (periods.dates[-1] - periods.dates[0]).days / 365.25
    margin = 0.02 + 0.01 * years
    bounds = sorted(notional * (1 + min(max(rate, -0.5), 1.0)) ** (years + more) for more in (-margin, margin))
    if len(periods.paid) > 2 or not bounds[0] - 0.01 <= node.number("amount") <= bounds[1] + 0.01:
        node.skip()
        node.refuse("futureValueNotional is supported only as the notional compounded at the fixed rate, paid once.")


def known_amounts(node: Node, periods: Periods) -> Fields:
    """Each is for a calculation period."""
    amounts, leg = stepped(node, periods.dates), periods.each_accruing()
    if "payment_lag" in leg or periods.cycle.needs_holidays:
        node.refuse("knownAmountSchedule is not supported with a paymentDaysOffset, or an IMMCAD or IMMAUD roll.")
    days = leg.get("payment_dates", periods.dates[1:])
    return {
        "type": "payments",
        "currency": node.text("currency"),
        "payments": [
            {"date": day, "amount": amounts.on(start)} for start, day in zip(periods.dates, days, strict=False)
        ],
        "payment_calendar": leg.get("payment_calendar", leg["schedule"]["calendar"]),
        "payment_convention": leg["payment_convention"],
    }
