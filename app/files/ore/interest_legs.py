"""ORE's fixed, zero-coupon, floating, CMS and cash flow legs as ours."""

import re
from dataclasses import replace

from app.files.ore.accruals import Leg, read_accrual, read_side
from app.files.ore.conventions import Index, read_index
from app.files.ore.nodes import Fields, Node
from app.files.ore.schedules import Schedule
from app.files.ore.steps import read_by_period

_ONLY_WITH_NO_OPTION = ("accrues_over_shifted_days",)
"""With a cap or a floor, ORE accrues a shifted rate over the period itself."""
_SWAP_RATES = {"EUR": "EUR-EURIBOR-6M"}
"""What `EUR-CMS-10Y` is a swap on. In other currencies that depends on conventions that are not in the file."""


def fixed(node: Node, data: Node, schedule: Schedule) -> list[Leg]:
    leg = read_accrual(node, "fixed", schedule)
    return [leg.updated({"rate": read_by_period(data, "Rate", schedule, is_needed=True)})]


def zero_coupon(node: Node, data: Node, schedule: Schedule) -> list[Leg]:
    (leg,) = fixed(node, data, schedule)
    if schedule.periods > 1:
        node.refuse("A ZeroCouponFixed leg of several periods is not supported.")
    if data.choice("Compounding", {"compounded": True, "simple": False}, "compounded"):
        leg = leg.updated({"zero_coupon": True})
    if data.flag("SubtractNotional", True):
        return [leg]
    if {"exchanges", "payment_lag", "payment_dates"} & set(leg.fields):
        node.refuse("SubtractNotional false is not supported with Exchanges, or with a payment lag or dates.")
    return [leg.updated({"exchanges": ["final"]})]


def cash_flows(node: Node) -> list[Leg]:
    node.skip("DayCounter", "PaymentConvention", "PaymentCalendar", "Notionals/Notional", "ScheduleData")  # as ORE does
    payments = [
        {"date": str(node.as_date("An Amount's date", day)), "amount": node.as_number("Amount", amount)}
        for amount, day in node.marked("CashflowData/Cashflow/Amount", "date")
    ]
    side = read_side(node)
    return [Leg({"type": "payments", **side, "payments": payments})] if payments else []


def with_coupon_terms(leg: Leg, data: Node) -> list[Leg]:
    """Spreads, gearings, caps and floors. A naked option with both is a floor that is held and a cap that is sold."""
    terms = {name.lower(): read_by_period(data, name, leg.schedule) for name in ("Spread", "Gearing", "Cap", "Floor")}
    defaults = {"spread": 0.0, "gearing": 1.0}
    leg = leg.updated({name: value for name, value in terms.items() if value not in (None, defaults.get(name))})
    is_naked = data.flag("NakedOption", False)
    if not {"cap", "floor"} & set(leg.fields):
        return [leg]
    if not is_naked:
        return [leg.updated({}, without=_ONLY_WITH_NO_OPTION)]
    leg = as_options(data, leg)
    if not {"cap", "floor"} <= set(leg.fields):
        return [leg]
    return [leg.updated({}, without=("cap",)), leg.updated({}, without=("floor", "exchanges")).opposite()]


def _is_inverse(fields: Fields) -> bool:
    given = fields.get("gearing", 1.0)
    return bool(min([given] if isinstance(given, float) else [*given["initial"], *given.get("steps", {}).values()]) < 0)


def as_options(node: Node, leg: Leg) -> Leg:
    """Its cap or its floor, with no coupon."""
    if _is_inverse(leg.fields):
        node.refuse("A cap or floor alone is not supported with a negative Gearing, which reverses its sign in ORE.")
    return leg.updated({"options_only": True}, without=_ONLY_WITH_NO_OPTION)


def floating(node: Node, data: Node, schedule: Schedule) -> list[Leg]:
    index = read_index(data, "" if node.says("Indexings/Indexing") else node.text("Currency", ""))
    if index and index.standard.overnight:
        calendar = index.standard.calendar
        if schedule.tenor == "1D":  # ORE makes each period one of the index's own nights.
            schedule = replace(schedule, calendar=calendar, conventions=("following",) * 3)
        leg = read_accrual(node, "floating", schedule, calendar).updated(_overnight_terms(data))
    else:
        leg = read_accrual(node, "floating", schedule).updated(_term_rate_terms(data, index))
    if "sub_periods" in leg.fields:  # ORE's coupons of this kind take neither of the two.
        leg = leg.updated({}, without=("fixing_days", "payment_calendar"))
    if index and "non_deliverable" in leg.fields and leg.fields["currency"] != index.standard.currency:
        node.refuse(f"Indexings are not supported on {index.name} in another currency than its own.")
    legs = with_coupon_terms(leg.updated({"index": index and index.name}), data)
    _check_floating(data, legs[0].fields)
    return legs


def _fixing_terms(data: Node, standard_days: int | None) -> Fields:
    days, is_in_arrears = data.days("FixingDays", standard_days or 0), data.flag("IsInArrears", False)
    return ({"fixing_days": days} if days != standard_days else {}) | ({"in_arrears": True} if is_in_arrears else {})


def _term_rate_terms(data: Node, index: Index | None) -> Fields:
    fields = _fixing_terms(data, index and index.standard.spot_lag)
    is_averaged, includes_spread = data.flag("IsAveraged", False), data.flag("IncludeSpread", False)
    for path in ("Lookback", "RateCutoff"):
        if data.days(path) and index:
            data.refuse(f"{path} is not supported on a term rate.")
    data.skip("ObservationShift", "TelescopicValueDates")
    if not data.flag("HasSubPeriods", False):
        return fields
    method = "averaged" if is_averaged else "straight" if includes_spread else "spread_exclusive"
    return fields | {"sub_periods": {"method": method, "counted_from": "period_end"}}


def _overnight_terms(data: Node) -> Fields:
    lookback, fixing_days, cutoff = data.days("Lookback"), data.days("FixingDays"), data.days("RateCutoff")
    is_shifted, is_averaged = data.flag("ObservationShift", True) and lookback > 0, data.flag("IsAveraged", False)
    if is_shifted and fixing_days:
        data.refuse("FixingDays is not supported together with a Lookback that shifts the observations.")
    data.skip("HasSubPeriods", "TelescopicValueDates")  # Neither changes an overnight coupon.
    fields = {
        "averaging": "arithmetic" if is_averaged else None,
        "lookback": lookback + fixing_days,
        "observation_shift": is_shifted,
        "accrues_over_shifted_days": is_shifted,
        "lockout": cutoff and cutoff + 1,  # ORE counts the fixings that are replaced.
        "compounds_spread": data.flag("IncludeSpread", False) and not is_averaged,
    }
    in_advance = {} if data.flag("IsInArrears", True) else {"in_arrears": False}
    return {name: value for name, value in fields.items() if value} | in_advance


def _check_floating(data: Node, fields: Fields) -> None:
    has_options = bool({"cap", "floor"} & set(fields))
    if data.flag("LocalCapFloor", False) and has_options:
        data.refuse("LocalCapFloor is not supported.")
    if has_options and "averaging" in fields and _is_inverse(fields):
        data.refuse("Caps and Floors on an average are not supported with a negative Gearing.")
    if "sub_periods" in fields and (has_options or {"in_arrears", "payment_dates"} & set(fields)):
        data.refuse("HasSubPeriods is not supported with Caps, Floors, IsInArrears or payment dates.")
    method = fields.get("sub_periods", {}).get("method")
    includes_spread = "compounds_spread" in fields or (method and data.flag("IncludeSpread", False))
    if "gearing" in fields and (includes_spread or method not in (None, "averaged")):
        data.refuse("Gearings are not supported with IncludeSpread, or on sub-periods that compound.")
    if "fx_reset" in fields and (has_options or {"sub_periods", "averaging"} & set(fields)):
        data.refuse("An FXReset is not supported with Caps, Floors, HasSubPeriods or IsAveraged.")


def cms(node: Node, data: Node, schedule: Schedule) -> list[Leg]:
    leg, name = read_accrual(node, "cms", schedule), data.text("Index")
    parts = re.fullmatch("([A-Z]{3})-CMS-([0-9]{1,2}Y)", name)
    if not (parts and parts[1] in _SWAP_RATES):
        data.refuse(f"Index {name[:40]} is not supported. A CMS leg must be on one such as EUR-CMS-10Y.")
    elif parts[1] != leg.fields["currency"]:
        data.refuse(f"Paying {name} in the Currency {leg.fields['currency'][:40]} is not supported.")
    else:
        leg = leg.updated({"index": _SWAP_RATES[parts[1]], "tenor": parts[2]})
    if "fx_reset" in leg.fields:
        data.refuse("An FXReset is not supported on a CMS leg.")
    # ORE pays these coupons on the schedule's calendar, whatever the leg says.
    own = () if "payment_dates" in leg.fields else ("payment_calendar",)
    return with_coupon_terms(leg.updated(_fixing_terms(data, 2), without=own), data)
