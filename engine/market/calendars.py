"""Calendars, schedules and day counts, from QuantLib.

A date here is QuantLib's serial number. Nothing reads or sets QuantLib's evaluation date or its store of fixings:
they are global to the process, and one request would leak into the next.
"""

from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np
import QuantLib as ql

from engine.numerics import Floats, Integers, frozen
from engine.spec.indices import CalendarName, DayCount

_CALENDARS = {
    "none": ql.NullCalendar(),
    "weekends": ql.WeekendsOnly(),
    "TARGET": ql.TARGET(),
    "US SOFR": ql.UnitedStates(ql.UnitedStates.SOFR),
    "London": ql.UnitedKingdom(ql.UnitedKingdom.Settlement),
    "Tokyo": ql.Japan(),
    "Zurich": ql.Switzerland(),
    "Toronto": ql.Canada(ql.Canada.Settlement),
    "Sydney": ql.Australia(ql.Australia.Settlement),
}
_DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
_SERIAL_ZERO = date(1899, 12, 30).toordinal()


def to_serial(day: date) -> int:
    return day.toordinal() - _SERIAL_ZERO


def to_date(serial: int) -> date:
    return date.fromordinal(int(serial) + _SERIAL_ZERO)


def adjust(calendar: CalendarName, serial: int) -> int:
    """The business day by the modified following rule."""
    return int(_CALENDARS[calendar].adjust(ql.Date(serial), ql.ModifiedFollowing).serialNumber())


@lru_cache(maxsize=1 << 16)
def advance(calendar: CalendarName, serial: int, business_days: int) -> int:
    """So many business days later, or earlier. Zero days from a holiday is the next business day."""
    return int(_CALENDARS[calendar].advance(ql.Date(serial), business_days, ql.Days).serialNumber())


def advance_each(calendar: CalendarName, business_serials: Integers, business_days: int) -> Integers:
    if not business_days:
        return business_serials
    return np.array([advance(calendar, serial, business_days) for serial in business_serials.tolist()], np.int64)


def schedule(calendar: CalendarName, start: int, end: int, frequency: str) -> Integers:
    """Adjusted accrual dates, rolled back from `end` with no end-of-month rule, so a stub is short and first."""
    rule = ql.ModifiedFollowing
    dates = ql.Schedule(
        ql.Date(start),
        ql.Date(end),
        _period(frequency),
        _CALENDARS[calendar],
        rule,
        rule,
        ql.DateGeneration.Backward,
        False,
    ).dates()
    return frozen(np.array([day.serialNumber() for day in dates], np.int64))


@lru_cache(maxsize=256)
def _period(tenor: str) -> ql.Period:
    return ql.Period(tenor)


def same_tenor(first: str, second: str) -> bool:
    return str(_period(first).normalized()) == str(_period(second).normalized())


@lru_cache(maxsize=1 << 16)
def year_fraction(day_count: DayCount, start: int, end: int) -> float:
    return float(_DAY_COUNTS[day_count].yearFraction(ql.Date(start), ql.Date(end)))


def accruals(day_count: DayCount, serials: Integers) -> Floats:
    """The year fraction of each period between consecutive dates."""
    return np.array([year_fraction(day_count, start, end) for start, end in pairwise(serials.tolist())])
