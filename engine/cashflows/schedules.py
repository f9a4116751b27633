"""A leg's accrual dates, from its rules. Dates are serial numbers, as in `market.calendars`."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.market import calendars
from engine.market.calendars import MONTH_STARTS, month_of, to_serial
from engine.numerics import Floats, Integers, frozen
from engine.spec import InputError, Schedule
from engine.spec.dates import HORIZON_DAYS, LONGEST_YEARS, months_and_days, pillar_date
from engine.spec.market.indices import DayCount
from engine.spec.trades.schedules import BusinessDayConvention, Roll, Stub

_ROOM_FOR_LAGS, _SLACK_DAYS = 25, 7
_WEDNESDAY, _FRIDAY = 4, 6
"""A serial number's remainder by 7."""


class Rules(NamedTuple):
    """A `Schedule` with nothing left out. With no `frequency` there is one period, unless there are `dates`."""

    calendar: str
    first: int
    last: int
    frequency: str = ""
    conventions: tuple[BusinessDayConvention, ...] = ("modified_following",) * 3  # first, between, last
    stub: Stub | None = None
    first_regular: int = 0
    last_regular: int = 0
    roll: Roll | None = None
    dates: tuple[int, ...] = ()


class AccrualDates(NamedTuple):
    """Both are [period + 1]."""

    unadjusted: Integers
    adjusted: Integers


@lru_cache(maxsize=1024)
def span_on(
    calendar: str, as_of: date, spot: date, start: str | None, maturity: str, end_field: str = "maturity"
) -> tuple[date, date]:
    """The unadjusted first and last dates. A tenor runs from spot for the start, and from the start for the end."""
    first = pillar_date(spot, start or "0D")
    last = pillar_date(first, maturity)
    if (last - as_of).days > HORIZON_DAYS - _ROOM_FOR_LAGS:
        raise InputError(f"It ends on {last}, over {LONGEST_YEARS} years after as_of. End it sooner.", end_field)
    if last <= first or len({calendars.adjust(calendar, to_serial(day)) for day in (first, last)}) == 1:
        raise InputError(f"The maturity {last} is not a business day after the start {first}. Move one.", end_field)
    return first, last


def span(
    index: calendars.DatedIndex, start: str | None, maturity: str, end_field: str = "maturity"
) -> tuple[date, date]:
    return span_on(index.conventions.calendar, index.date_of(0), index.spot(), start, maturity, end_field)


def rules_of(given: Schedule, calendar: str, as_of: date, spot: date, frequency: str = "") -> Rules:
    """`calendar` and `frequency` are the defaults. A list of dates has no default frequency."""
    calendar, between = given.calendar or calendar, given.convention
    moves_on = "none" if "unadjusted" in (between, given.start_convention, given.maturity_convention) else calendar
    if given.dates:
        ends = span_on(moves_on, as_of, spot, str(given.dates[0]), str(given.dates[-1]), "dates")
    else:
        ends = span_on(moves_on, as_of, spot, given.start, given.maturity or "")
    for field in ("first_regular_date", "last_regular_date"):
        if (day := getattr(given, field)) and not ends[0] <= day <= ends[1]:
            raise InputError(f"{day} is outside the leg, which runs from {ends[0]} to {ends[1]}. Move it.", field)
    every = "" if given.frequency == "term" else given.frequency or ("" if given.dates else frequency)
    if given.roll and every.endswith(("D", "W")):
        raise InputError("A roll is a day of the month, and the index's periods are in weeks. Remove it.", "roll")
    return Rules(
        calendar,
        to_serial(ends[0]),
        to_serial(ends[1]),
        every,
        (given.start_convention or between, between, given.maturity_convention or between),
        given.stub,
        to_serial(given.first_regular_date) if given.first_regular_date else 0,
        to_serial(given.last_regular_date) if given.last_regular_date else 0,
        given.roll,
        tuple(map(to_serial, given.dates or ())),
    )


@lru_cache(maxsize=64)
def accrual_dates(rules: Rules) -> AccrualDates:
    """Two dates that move to one business day count as one."""
    unadjusted = np.array(rules.dates) if rules.dates else _unadjusted(rules)
    of_first, between, of_last = rules.conventions
    adjusted = calendars.adjust_each(rules.calendar, unadjusted, between).copy()
    for end, convention in ((slice(1), of_first), (slice(-1, None), of_last)):
        if convention != between:
            adjusted[end] = calendars.adjust_each(rules.calendar, unadjusted[end], convention)
    if (adjusted[1:] <= adjusted[:-1]).any():
        if adjusted[-1] <= adjusted[0]:
            raise InputError("The first and last dates move to the same business day. Move one.")
        inner = adjusted[1:-1]
        kept = np.concatenate(
            [[True], (inner > np.maximum(adjusted[0], adjusted[:-2])) & (inner < adjusted[-1]), [True]]
        )
        unadjusted, adjusted = unadjusted[kept], adjusted[kept]
    return AccrualDates(frozen(unadjusted), frozen(adjusted))


def _unadjusted(rules: Rules) -> Integers:
    if not rules.frequency:
        return np.array([rules.first, rules.last])
    low, high = rules.first_regular or rules.first, rules.last_regular or rules.last
    is_forward = rules.stub.endswith("back") if rules.stub else bool(rules.first_regular and not rules.last_regular)
    seed, far = (low, high) if is_forward else (high, low)
    months, days = months_and_days(rules.frequency)
    shortest = 28 * months + days
    times = np.arange(1, (high - low) // shortest + 2) * (1 if is_forward else -1)
    if (roll := rules.roll) == "end_of_month_rule":
        following = calendars.advance(rules.calendar, seed, 1)
        roll = "end_of_month" if month_of(np.array(following)) != month_of(np.array(seed)) else None
    regular = _rolled(calendars.add_tenor(np.array([seed]), rules.frequency, times), roll)
    if rules.roll in ("imm", "imm_cad", "imm_aud", "imm_nzd"):
        # A leg that ends a few days off such a date has no stub for them.
        regular[month_of(regular) == month_of(np.array(far))] = far
    inner = regular[(low < regular) & (regular < high)]
    if rules.stub in ("long_front", "long_back") and far not in regular:
        inner = inner[:-1]
    before, after = sorted({rules.first, low}), sorted({high, rules.last})
    return np.concatenate([before, inner if is_forward else inner[::-1], after])


def _rolled(serials: Integers, roll: Roll | None) -> Integers:
    """The roll's day in each one's month."""
    if roll is None:
        return serials
    months = month_of(serials)
    firsts = MONTH_STARTS[months]
    if roll == "end_of_month" or isinstance(roll, int):
        return np.asarray(np.minimum(firsts + (roll if isinstance(roll, int) else 31), MONTH_STARTS[months + 1]) - 1)

    def first_from(day: int, weekday: int) -> Integers:
        return np.asarray(firsts + day - 1 + (weekday - firsts - day + 1) % 7)

    if roll == "imm_aud":
        return calendars.advance_each("Sydney", first_from(8, _FRIDAY), -1)
    if roll == "imm_cad":
        return calendars.advance_each("London", first_from(15, _WEDNESDAY), -2)
    return first_from(10 if roll == "imm_nzd" else 15, _WEDNESDAY)


def year_fractions(day_count: DayCount, dates: AccrualDates, frequency: str) -> Floats:
    """[period]"""
    starts, ends = dates.adjusted[:-1], dates.adjusted[1:]
    if day_count == "ACT/ACT ICMA":
        return _icma(dates, frequency)
    fractions = calendars.year_fractions(day_count, starts, ends)
    if day_count == "30E/360 ISDA" and (last := calendars.to_date(ends[-1])).month == 2:
        # Only on the maturity is the end of February not taken as the 30th.
        fractions[-1] -= (30 - last.day) / 360 * (ends[-1] + 1 in MONTH_STARTS)
    return fractions


def _icma(dates: AccrualDates, frequency: str) -> Floats:
    """A regular period is its share of a year. A stub counts its days in the regular periods that it overlaps."""
    if not frequency or frequency.endswith(("D", "W")):
        raise InputError("ACT/ACT ICMA needs the schedule's frequency, in months or years. Add it.", "day_count")
    (unadjusted, adjusted), months = dates, months_and_days(frequency)[0]
    starts, ends, shares = unadjusted[:-1], unadjusted[1:], np.ones(len(adjusted) - 1)
    # Dates that are listed, or follow an IMM roll, are a few days off a whole number of months.
    is_regular = abs(calendars.add_tenor(starts, frequency) - ends) <= _SLACK_DAYS
    for period in {0, len(shares) - 1}:
        start, end = starts[period : period + 1], ends[period : period + 1]
        are_month_ends = np.isin(unadjusted[period : period + 2] + 1, MONTH_STARTS).all()
        is_regular[period] = month_of(end) - month_of(start) == months and (
            are_month_ends
            or calendars.add_tenor(start, frequency) == end
            or calendars.add_tenor(end, frequency, -1) == start
        )
    for period in np.flatnonzero(~is_regular).tolist():
        count = (adjusted[period + 1] - adjusted[period]) // (28 * months) + 1
        seed, times = (period, np.arange(count + 1)) if period else (1, np.arange(-count, 1))
        regular = calendars.add_tenor(adjusted[seed : seed + 1], frequency, times)
        shares[period] = (np.diff(np.clip(regular, adjusted[period], adjusted[period + 1])) / np.diff(regular)).sum()
    return shares * months / 12
