"""Calendars and day counts, from QuantLib.

A date here is QuantLib's serial number. Nothing here touches QuantLib's evaluation date or its store of fixings:
they are global to the process, and one request would leak into the next.
"""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache, reduce

import numpy as np
import QuantLib as ql
from numpy.typing import NDArray

from engine.market.holidays import FIRST_YEAR, LAST_YEAR, WORKING_WEEKENDS, quantlib_calendar
from engine.numerics import Floats, Integers, frozen
from engine.spec.dates import months_and_days
from engine.spec.market.calendars import calendar_parts
from engine.spec.market.indices import DayCount, IndexConventions
from engine.spec.trades.schedules import BusinessDayConvention

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30/360 US": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "30E/360 ISDA": ql.Thirty360(ql.Thirty360.ISDA),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/ACT ICMA": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/ACT AFB": ql.ActualActual(ql.ActualActual.AFB),
    "NL/365": ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    "BUS/252": ql.Business252(ql.Brazil(ql.Brazil.Settlement)),
    "1/1": ql.OneDayCounter(),
}
_DAYS_IN_YEAR = {"ACT/360": 360, "ACT/365F": 365}
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
MONTH_STARTS = frozen((np.arange("1900-01", "2300-01", dtype="M8[M]") - np.datetime64("1899-12-30")).astype(np.int64))
_MONTHS = frozen(MONTH_STARTS.searchsorted(np.arange(MONTH_STARTS[-1]), side="right") - 1)


def to_serial(day: date) -> int:
    return day.toordinal() - _SERIAL_ZERO


def to_date(serial: int) -> date:
    return date.fromordinal(int(serial) + _SERIAL_ZERO)


@lru_cache(maxsize=1 << 14)
def adjust(calendar: str, serial: int) -> int:
    """The business day by the modified following rule."""
    return int(adjust_each(calendar, np.array([serial]), "modified_following")[0])


def adjust_each(calendar: str, serials: Integers, convention: BusinessDayConvention) -> Integers:
    return serials if convention == "unadjusted" else serials + _moves(calendar, convention)[serials]


@lru_cache(maxsize=256)
def _moves(calendar: str, convention: BusinessDayConvention) -> NDArray[np.int16]:
    """[serial]: the days by which each date moves."""
    days = _business_days(calendar)
    serials = np.arange(days[0], days[-1] + 1)
    moved, other = days[days.searchsorted(serials)], days[days.searchsorted(serials, side="right") - 1]
    if convention.endswith("preceding"):
        moved, other = other, moved
    if convention.startswith("modified"):
        moved = np.where(month_of(moved) == month_of(serials), moved, other)
    return frozen(np.pad(moved - serials, (days[0], len(_MONTHS) - days[-1] - 1)).astype(np.int16))


def month_of(serials: Integers) -> Integers:
    """Positions in `MONTH_STARTS`."""
    return _MONTHS[serials]


def add_tenor(serials: Integers, tenor: str, times: Integers | int = 1) -> Integers:
    """Unadjusted. A day that the month lacks becomes the month's last."""
    step, days = months_and_days(tenor)
    if not step:
        return serials + times * days
    months = month_of(serials)
    later, into_month = months + times * step, serials - MONTH_STARTS[months]
    first, beyond = MONTH_STARTS.take(later, mode="clip"), MONTH_STARTS.take(later + 1, mode="clip")
    return np.asarray(np.minimum(first + into_month, beyond - 1))


@lru_cache(maxsize=256)
def _business_days(calendar: str) -> Integers:
    """All of them, in order. Asking QuantLib date by date took most of a cold valuation."""
    if "+" in calendar:
        names, extra = calendar_parts(calendar)
        joint = reduce(np.intersect1d, map(_business_days, dict.fromkeys(names)))
        return frozen(joint[~np.isin(joint, [to_serial(date.fromisoformat(day)) for day in extra])])
    rules, first, last = quantlib_calendar(calendar), ql.Date(1, 1, FIRST_YEAR), ql.Date(30, 12, LAST_YEAR)
    serials = np.arange(first.serialNumber(), last.serialNumber() + 1)
    if calendar in WORKING_WEEKENDS:
        return frozen(np.setdiff1d(serials, [day.serialNumber() for day in rules.holidayList(first, last, True)]))
    weekend = [weekday % 7 for weekday in range(ql.Sunday, ql.Saturday + 1) if rules.isWeekend(weekday)]
    holidays = [day.serialNumber() for day in rules.holidayList(first, last)]
    return frozen(serials[~np.isin(serials % 7, weekend) & ~np.isin(serials, holidays)])


def business_days_between(calendar: str, first: int, last: int) -> Integers:
    """Both ends included."""
    days = _business_days(calendar)
    return days[days.searchsorted(first) : days.searchsorted(last, side="right")]


def advance_each(calendar: str, serials: Integers, business_days: int) -> Integers:
    """So many business days later, or earlier. Zero days from a holiday is the next business day."""
    days = _business_days(calendar)
    if business_days > 0:
        return days[days.searchsorted(serials, side="right") + (business_days - 1)]
    return days[days.searchsorted(serials) + business_days]


@lru_cache(maxsize=1 << 14)
def advance(calendar: str, serial: int, business_days: int) -> int:
    return int(advance_each(calendar, np.array([serial]), business_days)[0])


def spot_date(calendar: str, as_of: date, spot_lag: int) -> date:
    """A deal made on a holiday counts from the next business day, so its first rate has not fixed yet."""
    return to_date(advance(calendar, advance(calendar, to_serial(as_of), 0), spot_lag))


def spot_of(index: IndexConventions, as_of: date) -> date:
    """The start of the period that fixes on `as_of`."""
    spot = spot_date(index.fixing_calendar, as_of, index.spot_lag)
    return spot if index.calendar == index.fixing_calendar else spot_date(index.calendar, spot, 0)


@dataclass(frozen=True)
class DatedIndex:
    """An index's conventions as seen from `as_of`, whose serial number is `today`. Days count from then."""

    name: str
    conventions: IndexConventions
    today: int

    def date_of(self, day: int) -> date:
        return to_date(self.today + day)

    def spot(self) -> date:
        return spot_of(self.conventions, self.date_of(0))

    def adjusted(self, day: date) -> int:
        return adjust(self.conventions.calendar, to_serial(day)) - self.today

    def accrual(self, start: int, end: int) -> float:
        return year_fraction(self.conventions.day_count, self.today + start, self.today + end)

    def accruals(self, starts: Integers, ends: Integers) -> Floats:
        return year_fractions(self.conventions.day_count, self.today + starts, self.today + ends)

    def advance(self, days: Integers, business_days: int) -> Integers:
        """By days on which the index fixes."""
        return advance_each(self.conventions.fixing_calendar, days + self.today, business_days) - self.today

    def tenor_after(self, days: Integers, tenor: str) -> Integers:
        ends = add_tenor(days + self.today, tenor)
        return adjust_each(self.conventions.calendar, ends, "modified_following") - self.today


@lru_cache(maxsize=1 << 15)
def _date(serial: int) -> ql.Date:
    return ql.Date(serial)


@lru_cache(maxsize=256)
def periods_within(short: str, long: str) -> int:
    """How many of one tenor make up the other exactly, or 0 if no whole number does."""
    (months, days), (all_months, all_days) = months_and_days(short), months_and_days(long)
    count = all_months // months if months else all_days // days
    return count if (count * months, count * days) == (all_months, all_days) else 0


@lru_cache(maxsize=1 << 16)
def year_fraction(day_count: DayCount, start: int, end: int) -> float:
    return float(DAY_COUNTS[day_count].yearFraction(_date(start), _date(end)))


def year_fractions(day_count: DayCount, starts: Integers, ends: Integers) -> Floats:
    if day_count in _DAYS_IN_YEAR:
        return (ends - starts) / _DAYS_IN_YEAR[day_count]
    return np.array([year_fraction(day_count, *period) for period in zip(starts.tolist(), ends.tolist(), strict=True)])
