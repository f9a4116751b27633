"""What ORE's accruing legs share: a schedule, a day count, payment dates, notionals and their exchange."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from app.files.names import calendar_of
from app.files.ore import business_days
from app.files.ore.conventions import DAY_COUNTS, SWAP_CALENDARS, WHOLE_YEARS, read_calendar, read_convention
from app.files.ore.date_rules import between, month_end, moved
from app.files.ore.nodes import Fields, Node
from app.files.ore.schedules import STAND_IN, Schedule, read_dates
from app.files.ore.steps import read_amortisation, read_by_period

_DAYS_BETWEEN_MONTH_ENDS = 3


class Leg(NamedTuple):
    """`fields` are those of one of our legs, with none that has its default. A leg of payments has no schedule."""

    fields: Fields
    schedule: Schedule = STAND_IN

    def updated(self, fields: Fields, without: tuple[str, ...] = ()) -> "Leg":
        kept = {name: value for name, value in self.fields.items() if name not in without}
        return self._replace(fields=kept | fields)

    def opposite(self) -> "Leg":
        return self.updated({"side": "receive" if self.fields["side"] == "pay" else "pay"})


def read_side(leg: Node) -> Fields:
    return {"side": "pay" if leg.flag("Payer", True) else "receive", "currency": leg.text("Currency")}


def read_accrual(leg: Node, kind: str, schedule: Schedule, payment_calendar: str = "") -> Leg:
    """`payment_calendar` is the default, where that is not the schedule's."""
    if not schedule.periods:
        leg.refuse("Its schedule has a single date.")
        schedule = STAND_IN
    fields = {"type": kind, **read_side(leg), "schedule": schedule.fields(), "day_count": _day_count(leg, schedule)}
    fields |= _payments(leg, schedule, payment_calendar or schedule.calendar)
    fields |= _notionals(leg, schedule, kind == "fixed")
    return Leg(fields | _non_deliverable(leg, fields), schedule)


def _day_count(leg: Node, schedule: Schedule) -> str:
    day_count = leg.choice("DayCounter", DAY_COUNTS)
    if leg.says("LastPeriodDayCounter") and leg.choice("LastPeriodDayCounter", DAY_COUNTS) != day_count:
        leg.refuse("A LastPeriodDayCounter other than its DayCounter is not supported.")
    if schedule is STAND_IN:
        return day_count
    if day_count == "30E/360 ISDA" and (end := schedule.adjusted()[-1]).month == 2 and end == month_end(end):
        leg.refuse(
            "30E/360 ISDA to the last day of February is not supported: unlike ISDA, ORE counts that as the 30th."
        )
    if day_count == "ACT/ACT ICMA" and not _suits_icma(schedule):
        leg.refuse("ACT/ACT ICMA needs a Tenor in months, with no odd period but a first or last one by Rules.")
    return day_count


def _suits_icma(schedule: Schedule) -> bool:
    every = schedule.frequency
    return every.endswith(("M", "Y")) and all(
        abs(moved(start, every, 1) - end).days <= _DAYS_BETWEEN_MONTH_ENDS
        for start, end in pairwise(schedule.dates[1:-1] if schedule.rules else schedule.dates)
    )


def _is_regular(schedule: Schedule, every: str) -> bool:
    return schedule.dates == tuple(moved(schedule.dates[0], every, number) for number in range(len(schedule.dates)))


def in_whole_years(node: Node, leg: Leg) -> Leg:
    """`Year` is our 1/1, over each year of a period that compounds and otherwise over a period of a year."""
    if leg.fields["day_count"] != WHOLE_YEARS or (schedule := leg.schedule) is STAND_IN:
        return leg
    start, end = schedule.dates[0], schedule.dates[-1]
    years = (
        replace(schedule, dates=(start, *between(start, end, "1Y"), end)) if "zero_coupon" in leg.fields else schedule
    )
    if not _is_regular(years, "1Y"):
        node.refuse("The DayCounter Year is supported on periods of a year, or of whole years that compound.")
    compounding = {"compounding_frequency": "1Y"} if "zero_coupon" in leg.fields else {}
    return leg.updated({"day_count": "1/1"} | compounding, without=("zero_coupon",))


def _payments(leg: Node, schedule: Schedule, calendar: str) -> Fields:
    lag, dates = leg.days("PaymentLag"), leg.dates("PaymentDates/PaymentDate")
    calendar = read_calendar(leg, "PaymentCalendar", "none" if dates else calendar)
    convention = read_convention(leg, "PaymentConvention", "unadjusted" if dates else "following")
    if leg.says("PaymentSchedule"):
        own = read_dates(leg.one("PaymentSchedule"))
        if dates or len(set(own.conventions)) > 1:
            leg.refuse("A PaymentSchedule is not supported with PaymentDates, or with a TermConvention of its own.")
        dates, calendar, convention = list(own.dates), own.calendar, own.conventions[0]
    fields: Fields = {"payment_calendar": calendar} if calendar != schedule.calendar else {}
    # No convention moves a day that is a business day already.
    if (fields or dates or "unadjusted" in schedule.conventions) and convention != "modified_following":
        fields["payment_convention"] = convention
    if not dates:
        return fields | ({"payment_lag": lag} if lag else {})
    if len(dates) != schedule.periods and schedule is not STAND_IN:
        leg.refuse(f"It has {len(dates)} payment dates for {schedule.periods} periods.")
    return fields | {"payment_dates": [str(day) for day in dates]}


def _notionals(leg: Node, schedule: Schedule, is_fixed: bool) -> Fields:
    resets = leg.says("Notionals/FXReset")
    notional = read_by_period(leg, "Notional", schedule, is_needed=not resets)
    if leg.flag("StrictNotionalDates", False) and isinstance(notional, dict) and "steps" in notional:
        leg.refuse("StrictNotionalDates is not supported.")
    fields = {} if notional is None else {"notional": notional}
    # ORE takes an end that `Exchanges` does not mention to be exchanged.
    default = bool(leg.all("Notionals/Exchanges"))
    exchanged = {
        "initial": leg.flag("Notionals/Exchanges/NotionalInitialExchange", default),
        "intermediate": leg.flag("Notionals/Exchanges/NotionalAmortizingExchange", False) or resets,
        "final": leg.flag("Notionals/Exchanges/NotionalFinalExchange", default),
    }
    exchanges = [when for when, is_exchanged in exchanged.items() if is_exchanged]
    if leg.days("NotionalPaymentLag") and exchanges:
        leg.refuse("A NotionalPaymentLag is not supported.")
    return {
        **fields,
        **read_amortisation(leg, notional, schedule, is_fixed),
        **({"exchanges": exchanges} if exchanges else {}),
        **({"fx_reset": _fx_reset(leg.one("Notionals/FXReset"), leg.text("Currency", ""))} if resets else {}),
    }


def _fx_reset(reset: Node, currency: str) -> Fields:
    """ORE takes the days and their calendar from conventions that are not in the file. These are the market's."""
    reset.skip("FXIndex")  # Resets read the pair's fixings, whatever their source.
    other = reset.text("ForeignCurrency")
    both = "+".join(SWAP_CALENDARS.get(each) or calendar_of(each) or "weekends" for each in (currency, other))
    return {
        "currency": other,
        "notional": reset.number("ForeignAmount"),
        "fixing_days": reset.days("FixingDays", spot_days(currency, other)),
        "calendar": read_calendar(reset, "FixingCalendar", both),
    }


def spot_days(*pair: str) -> int:
    return 1 if set(pair) == {"USD", "CAD"} else 2


def other_currency(node: Node, path: str, currency: str) -> str:
    """Of an FX index such as `FX-ECB-EUR-USD`, which must have `currency` too."""
    pair = re.fullmatch("FX-[^-]+-([A-Z]{3})-([A-Z]{3})", text := node.text(path))
    if not (pair and currency in pair.groups() and pair[1] != pair[2]):
        node.refuse(f"{path} {text[:40]} is not supported. Name an FX index of {currency[:40]}.")
        return currency
    return pair[2] if pair[1] == currency else pair[1]


def _non_deliverable(leg: Node, fields: Fields) -> Fields:
    """ORE writes such a leg in the currency that is paid, with each amount indexed to an FX fixing."""
    leg.expect_flag("Indexings/FromAssetLeg", False)
    if not leg.says("Indexings/Indexing"):
        return {}
    indexing = leg.one("Indexings/Indexing")
    is_in_arrears, days = indexing.flag("IsInArrears", False), indexing.days("FixingDays")
    if not is_in_arrears or indexing.number("Quantity", 1.0) != 1 or {"payment_lag", "payment_dates"} & set(fields):
        leg.refuse("Indexings are supported on an FX rate in arrears, with no Quantity and no payment lag or dates.")
    indexing.expect("FixingConvention", ["p", "preceding"])
    settled = {
        "currency": fields["currency"],
        "fixing_days": days,
        "calendar": read_calendar(indexing, "FixingCalendar"),
    }
    return {"currency": other_currency(indexing, "Index", fields["currency"]), "non_deliverable": settled}


def lagged(node: Node, day: date, days: int, calendar: str, convention: str) -> date:
    """For a trade of ours that takes the date itself."""
    if (days or convention != "unadjusted") and not business_days.is_known(calendar):
        node.refuse(f"A settlement date by rule is not supported on the calendar {calendar}. Give the date itself.")
    return business_days.advanced(calendar, day, days, convention)
