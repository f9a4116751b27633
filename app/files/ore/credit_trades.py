"""ORE's credit default swaps as ours."""

from bisect import bisect_right
from datetime import date, timedelta

from app.files.ore import business_days
from app.files.ore.accruals import read_side
from app.files.ore.conventions import DAY_COUNTS, WHOLE_YEARS, read_calendar, read_convention
from app.files.ore.nodes import Fields, Node
from app.files.ore.schedules import Schedule, read_schedule

_WITH_LAST_DAY = dict.fromkeys(("a360 (incl last)", "actual/360 (incl last)"), "with its last day")
_DAY_COUNTS = {word: meaning for word, meaning in DAY_COUNTS.items() if meaning != WHOLE_YEARS}
_DAYS_IN_YEAR = {"ACT/360": 360, "ACT/365F": 365}


def cds(data: Node) -> Fields:
    """The name is that of its credit curve."""
    leg = data.one("LegData")
    leg.expect("LegType", ["fixed"])
    for when in ("Initial", "Final", "Amortizing"):
        leg.skip(f"Notionals/Exchanges/Notional{when}Exchange")  # ORE makes none.
    side, schedule = read_side(leg), read_schedule(leg.one("ScheduleData"))
    data.skip("IssuerId", "ReferenceObligation")
    data.expect("ProtectionPaymentTime", ["atdefault"])
    data.expect_flag("PaysAtDefaultTime", True)
    start = data.date_if_any("ProtectionStart")
    fields = {
        "type": "cds",
        "name": data.text("CreditCurveId"),
        "protection": "buy" if side["side"] == "pay" else "sell",
        "currency": side["currency"],
        "notional": leg.number("Notionals/Notional"),
        "spread": leg.number("FixedLegData/Rates/Rate"),
        "schedule": schedule.fields(),
        **({"start": str(start)} if start else {}),
        **_premium_terms(leg, schedule),
        "pays_accrued": data.flag("SettlesAccrual", True),
        **({"recovery": data.number("FixedRecoveryRate")} if data.says("FixedRecoveryRate") else {}),
    }
    return fields | ({"fees": fees} if (fees := _fees(data, fields, schedule, start)) else {})


def _premium_terms(leg: Node, schedule: Schedule) -> Fields:
    day_count = leg.choice("DayCounter", _DAY_COUNTS, "a360")
    includes_last_day = day_count == "ACT/360"
    if leg.says("LastPeriodDayCounter"):
        last = leg.choice("LastPeriodDayCounter", _DAY_COUNTS | _WITH_LAST_DAY)
        if last != day_count and not (includes_last_day and last in _WITH_LAST_DAY.values()):
            leg.refuse("Its LastPeriodDayCounter is not supported with its DayCounter.")
        includes_last_day = last != day_count
    if leg.days("PaymentLag"):
        leg.refuse("A PaymentLag is not supported.")
    return {
        "day_count": day_count,
        "includes_last_day": includes_last_day,
        "payment_calendar": read_calendar(leg, "PaymentCalendar", schedule.calendar),
        "payment_convention": read_convention(leg, "PaymentConvention", "following"),
    }


def _fees(data: Node, fields: Fields, schedule: Schedule, start: date | None) -> list[Fields]:
    """The upfront fee, and on a standard contract the premium that had accrued when it was traded, which is repaid."""
    dates, is_standard = schedule.adjusted(), schedule.rule in ("cds", "cds2015")
    traded = data.date_if_any("TradeDate") or (start or dates[0]) - timedelta(not is_standard)
    days = data.days("CashSettlementDays", 3)
    paid = data.date_if_any("UpfrontDate") or business_days.advanced(schedule.calendar, traded, days)
    shares = [-data.number("UpfrontFee", 0.0)]
    if data.flag("RebatesAccrual", True) and is_standard and dates[0] <= traded < dates[-1]:
        if fields["day_count"] not in _DAYS_IN_YEAR:
            data.refuse("RebatesAccrual is supported with the DayCounter A360 or A365F.")
        accrued = traded + timedelta(1) - dates[bisect_right(dates[:-1], traded + timedelta(1)) - 1]
        shares.append(fields["spread"] * accrued.days / _DAYS_IN_YEAR.get(fields["day_count"], 360))
    sign = 1 if fields["protection"] == "buy" else -1
    return [{"date": str(paid), "amount": sign * share * fields["notional"]} for share in shares if share]
