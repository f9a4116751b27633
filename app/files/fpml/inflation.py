"""A stream on a price index: zero-coupon, year-on-year, or the flows of an index-linked bond."""

from app.files.fpml.dates import Period
from app.files.fpml.floating import COMPOUNDING, NEUTRAL, embedded_options
from app.files.fpml.nodes import Fields, Node
from app.files.fpml.periods import Periods
from app.files.fpml.steps import stepped

_INTERPOLATIONS = {"None": "flat", "Linear": "linear", "LinearZeroYield": "linear"}
_STYLES = {"": "", "ZeroCoupon": "inflation", "YearOnYear": "year_on_year"}
_YEAR = Period(12)


def inflation_leg(stream: Node, calculation: Node, periods: Periods, exchanges: list[str]) -> Fields:
    """An exchange that is indexed is taken out of `exchanges`."""
    rate = calculation.one("inflationRateCalculation")
    stream.skip("resetDates")  # The lag says which month's level a date refers to.
    lag, tenor = Period.of(rate.one("inflationLag")), rate.find("indexTenor")
    if lag.days or lag.months < 0:
        rate.refuse(f"An inflationLag of {lag} is not supported. Give it as months before the date.")
    fields = {
        "inflation": rate.text("floatingRateIndex"),
        "lag_months": max(lag.months, 0),
        "interpolation": rate.choice("interpolationMethod", _INTERPOLATIONS, "None"),
    }
    is_ratio = rate.choice("calculationMethod", {"Return": False, "Ratio": True}, "Return")
    is_yearly = (Period.of(tenor) if tenor else periods.paid_cycle.every) == _YEAR
    style = rate.choice("calculationStyle", _STYLES, "")
    compounds = calculation.choice("compoundingMethod", COMPOUNDING, "None")
    if periods.is_gathered and (is_ratio or (compounds and len(periods.paid) > 2)):
        rate.refuse("Several calculation periods in one payment are not supported on this inflation stream.")
    elif periods.is_gathered:
        rate.approximate("An inflation stream's rate is set once for each payment, not for each calculation period.")
    periods = periods.as_paid()
    fields |= periods.each_accruing()
    if style == "year_on_year" or not (style or is_ratio or len(periods.paid) == 2):
        if is_ratio or not (style or is_yearly):
            rate.refuse("An inflation stream that pays more than once is supported as yearly growth, or as a bond's.")
        terms = {"spread": rate.find("spreadSchedule"), "gearing": rate.find("floatingRateMultiplierSchedule")}
        fields |= {field: stepped(node, periods.dates).field for field, node in terms.items() if node}
        return fields | {"type": "year_on_year"} | embedded_options(rate, periods.dates)
    if level := rate.find("initialIndexLevel"):
        fields["base_level"] = level.number()
    if is_ratio:
        return fields | {"type": "inflation"} | _bond(rate, periods, exchanges)
    if len(periods.paid) > 2 or calculation.text("dayCountFraction") != "1/1":
        rate.refuse("The growth of a price index from its base is supported only if it is paid once, under 1/1.")
    for tag, neutral in NEUTRAL.items():
        if stepped(rate.find(tag), periods.dates, neutral).field != neutral:
            rate.refuse(f"A {tag} on a zero-coupon inflation stream is not supported.")
    options = embedded_options(rate, periods.dates)
    if options not in ({}, {"floor": 0.0}):
        rate.refuse("A cap, or a floor other than 0, on a zero-coupon inflation stream is not supported.")
    return fields | {"type": "inflation", "redemption": "growth"} | ({"floors_redemption": True} if options else {})


def _bond(rate: Node, periods: Periods, exchanges: list[str]) -> Fields:
    """The multiplier of the index ratio is the real rate of the coupons."""
    if not (coupon := rate.find("floatingRateMultiplierSchedule")):
        rate.refuse("The calculationMethod Ratio needs the real rate, as a floatingRateMultiplierSchedule.")
    fields = {"rate": stepped(coupon, periods.dates).field}
    if "final" in exchanges and (final := rate.find("finalPrincipalExchangeCalculation")):
        exchanges.remove("final")
        return fields | {"redemption": "indexed", "floors_redemption": final.flag("floored")}
    return fields
