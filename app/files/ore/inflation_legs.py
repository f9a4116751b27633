"""ORE's CPI and year-on-year legs as ours."""

from dataclasses import replace

from app.files.ore.accruals import Leg, read_accrual
from app.files.ore.conventions import read_period
from app.files.ore.date_rules import moved
from app.files.ore.interest_legs import with_coupon_terms
from app.files.ore.nodes import Fields, Node
from app.files.ore.schedules import Schedule
from app.files.ore.steps import read_by_period
from engine.spec.dates import months_and_days

_INTERPOLATIONS = {"flat": False, "asindex": False, "linear": True}


def _observation(data: Node, leg: Leg) -> Fields:
    """A lag that is left out is the market's, as in ORE it is that of the conventions."""
    fields: Fields = {"inflation": data.text("Index")}
    if data.says("ObservationLag"):
        fields["lag_months"], days = months_and_days(read_period(data, "ObservationLag"))
        if days:
            data.refuse("An ObservationLag in days or weeks is not supported.")
    if "fx_reset" in leg.fields:
        data.refuse("An FXReset is not supported on an inflation leg.")
    is_linear = data.choice("Interpolation", _INTERPOLATIONS, "linear" if data.flag("Interpolated", False) else "flat")
    return fields | ({"interpolation": "linear"} if is_linear else {})


def cpi(node: Node, data: Node, schedule: Schedule) -> list[Leg]:
    """With a single date there are no coupons, whatever the rate. The only notional that is paid is the final one."""
    start, has_coupons = data.date_if_any("StartDate"), schedule.periods > 0
    if not has_coupons and not (start and start < schedule.dates[0]):
        data.refuse("A CPI leg with a single date needs a StartDate before that.")
    elif start and not has_coupons:
        schedule = replace(
            schedule, dates=(start, *schedule.dates), conventions=("unadjusted", *schedule.conventions[1:])
        )
    leg = read_accrual(node, "inflation", schedule)
    is_redeemed = "final" in leg.fields.get("exchanges", ())
    rate = read_by_period(data, "Rate", schedule, is_needed=True) if has_coupons else None
    data.skip("Rates")
    if not (rate or is_redeemed):
        data.refuse("It pays nothing: a CPI leg needs coupons, or a NotionalFinalExchange.")
    leg = leg.updated({"rate": rate} if rate else {"day_count": "1/1"}, without=("exchanges",))
    fields = _observation(data, leg) | _redemption(data, is_redeemed)
    if data.says("BaseCPI"):
        fields["base_level"] = data.number("BaseCPI")
    elif "interpolation" in fields and "lag_months" in fields:
        # ORE takes the lag off the start and adds it again, which loses the days that the earlier month lacks.
        first, lag = leg.schedule.adjusted()[0], f"{fields['lag_months']}M"
        fields |= {"base_date": str(base)} if (base := moved(moved(first, lag, -1), lag, 1)) != first else {}
    data.expect_flag("NakedOption", False)
    if not data.flag("SubtractInflationNotionalAllCoupons", False) or "rate" not in leg.fields:
        return [leg.updated(fields)]
    return [leg.updated(fields), leg.updated({"type": "fixed"}).opposite()]


def _redemption(data: Node, is_paid: bool) -> Fields:
    fields: Fields = {"redemption": "growth" if data.flag("SubtractInflationNotional", False) else "indexed"}
    if data.says("FinalFlowFloor"):
        fields["floors_redemption"] = True
        if data.number("FinalFlowFloor"):
            data.refuse("A FinalFlowFloor other than 0 is not supported.")
    return fields if is_paid else {}


def year_on_year(node: Node, data: Node, schedule: Schedule) -> list[Leg]:
    leg = read_accrual(node, "year_on_year", schedule)
    data.days("FixingDays")  # The level is that of the period's end, whatever they are.
    for path in ("IrregularYoY", "AddInflationNotional"):
        data.expect_flag(path, False)
    return with_coupon_terms(leg.updated(_observation(data, leg)), data)
