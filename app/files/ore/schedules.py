"""A leg's schedule, where ORE's rules give the dates that ours do: rolled back from the end, by modified following.

The gateway has no holiday calendars, so the dates here are unadjusted.
"""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count, takewhile

from app.files.ore.nodes import Node, UnsupportedError
from engine.spec.dates import LONGEST_YEARS, pillar_date

MODIFIED_FOLLOWING = ("mf", "modifiedfollowing", "modified following")
FOLLOWING = ("f", "following")
UNADJUSTED = ("u", "unadjusted")
_FRIDAY = 4
_CALENDARS = {
    "EUR": "target tgt",
    "USD": "us us-sofr us-set nyb",
    "GBP": "uk gb lnb",
    "JPY": "jp tkb",
    "CHF": "ch zub",
    "CAD": "ca trb",
    "AUD": "au syb",
}
_LAST_DAY_CLEAR_OF_MONTH_END = 22


@dataclass(frozen=True)
class Schedule:
    """`dates` has the start, the end and those between."""

    dates: tuple[date, ...]
    frequency: str

    @property
    def span(self) -> dict[str, str]:
        return {"start": str(self.dates[0]), "maturity": str(self.dates[-1])}

    @property
    def is_clear_of_month_ends(self) -> bool:
        return all(day.day <= _LAST_DAY_CLEAR_OF_MONTH_END for day in self.dates)


def read_schedule(rules: Node) -> Schedule:
    """All but the calendar and the conventions."""
    start, end, frequency = rules.date("StartDate"), rules.date("EndDate"), rules.text("Tenor").upper()
    if not re.fullmatch("[1-9][0-9]{0,2}[WMY]", frequency):
        raise UnsupportedError(f"Tenor {frequency[:40]} is not supported.")
    if not 0 < (end - start).days < 2 * 366 * LONGEST_YEARS:
        raise UnsupportedError(f"A schedule from StartDate {start} to EndDate {end} is not supported.")
    schedule = Schedule(_rolled(end, start, frequency)[::-1], frequency)
    is_forward = rules.choice("Rule", {"forward": True, "backward": False}, "forward")
    if is_forward and _rolled(start, end, frequency) != schedule.dates:
        raise UnsupportedError("A schedule that rolls Forward to a stub at its end is not supported.")
    if rules.flag("EndOfMonth", "false") and not schedule.is_clear_of_month_ends:
        raise UnsupportedError("EndOfMonth is not supported.")
    for path in ("RemoveFirstDate", "RemoveLastDate", "AdjustEndDateToPreviousMonthEnd"):
        rules.expect_flag(path, False)
    return schedule


def _rolled(origin: date, limit: date, frequency: str) -> tuple[date, ...]:
    step, (first, last) = int(frequency[:-1]) * (1 if origin < limit else -1), sorted((origin, limit))
    rolls = (_moved(origin, step * number, frequency[-1]) for number in count(1))
    return origin, *takewhile(lambda day: first < day < last, rolls), limit


def _moved(origin: date, units: int, unit: str) -> date:
    if units > 0:
        return pillar_date(origin, f"{units}{unit}")
    if unit == "W":
        return origin + timedelta(weeks=units)
    year, month = divmod(12 * origin.year + origin.month - 1 + units * (12 if unit == "Y" else 1), 12)
    # January has every day of a month.
    return pillar_date(date(year, 1, origin.day), f"{month}M")


def read_adjusted_schedule(leg: Node, currencies: set[str]) -> Schedule:
    """One on the calendars of `currencies`, which are all the trade's."""
    rules = leg.one("ScheduleData/Rules")
    schedule = read_schedule(rules)
    names = {
        name: currency for currency in currencies for name in (currency.lower(), *_CALENDARS.get(currency, "").split())
    }
    for calendar in (rules.text("Calendar"), *leg.texts("PaymentCalendar")):
        parts = [part.strip() for part in calendar.lower().split(",")]
        if {names.get(part) for part in parts} != currencies:
            raise UnsupportedError(f"Calendar {calendar[:40]} is not that of {' and '.join(sorted(currencies))}.")
        if "USD" in currencies and "us-sofr" not in parts:
            _check_ends_suit_sofr(schedule, currencies)
    # Away from a month's end, following and modified following are the same.
    conventions = MODIFIED_FOLLOWING + (FOLLOWING if schedule.is_clear_of_month_ends else ())
    for path in ("Convention", "TermConvention"):
        rules.expect(path, conventions)
    # A period ends on a business day, which no convention moves.
    leg.expect("PaymentConvention", MODIFIED_FOLLOWING + FOLLOWING + UNADJUSTED)
    return schedule


def _check_ends_suit_sofr(schedule: Schedule, currencies: set[str]) -> None:
    """ORE's US calendar is open on Good Friday, and closes before a Saturday's New Year or Veterans Day. Ours, SOFR's,
    does the reverse. That lengthens or shortens the trade if it happens at either end.
    """
    for day in (schedule.dates[0], schedule.dates[-1]):
        friday = day - timedelta((day.weekday() - _FRIDAY) % 7)
        rolls_back = day.weekday() > _FRIDAY and (friday + timedelta(3)).month != day.month
        is_good_friday = friday == _good_friday(friday.year) and currencies <= {"USD", "JPY"}
        if (day == friday or rolls_back) and (is_good_friday or (friday.month, friday.day) in ((12, 31), (11, 10))):
            raise UnsupportedError(f"Its Calendar and US-SOFR, which is the one supported, differ on {friday}.")


def is_target_closed(day: date) -> bool:
    is_easter = (day - _good_friday(day.year)).days in (0, 3)
    return day.weekday() > _FRIDAY or is_easter or (day.month, day.day) in ((1, 1), (5, 1), (12, 25), (12, 26))


def _good_friday(year: int) -> date:
    """By Gauss's rule for Easter, which has this form from 1900 to 2099."""
    moon = (19 * (year % 19) + 24) % 30
    full_moon = date(year, 3, 21) + timedelta(moon - (moon == 29 or (moon == 28 and year % 19 > 10)))
    return full_moon + timedelta(7 - full_moon.isoweekday() % 7 - 2)
