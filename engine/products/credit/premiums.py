"""When protection runs and its premium is paid: by the standard contract's rules, or by a schedule of its own."""

from datetime import date
from typing import NamedTuple

import numpy as np

from engine.cashflows import schedules
from engine.cashflows.legs import LegTerms, day_of, unit_periods
from engine.market import calendars, cds_dates
from engine.numerics import Floats, Integers
from engine.spec import InputError, Schedule
from engine.spec.errors import within
from engine.spec.trades.credit import Protection

_DAYS_PER_YEAR = 360


class Premiums(NamedTuple):
    """Days count from `as_of`, and every array is [period]. Protection ends with the last period."""

    first_day: int  # of protection
    starts: Integers
    ends: Integers
    payments: Integers
    accruals: Floats
    daily_accruals: Floats  # what a day adds to the premium that is due at a default


def premiums_of(terms: Protection, as_of: date) -> Premiums | None:
    """None if nothing is left to pay."""
    start = day_of(as_of, terms.start, "start") if terms.start else None
    if terms.schedule:
        premiums = _scheduled(terms, terms.schedule, as_of, start)
    else:
        with within("maturity"):
            maturity = cds_dates.maturity_of(as_of, terms.maturity or "")
        if day_of(as_of, str(maturity), "maturity") <= 0:
            return None
        premiums = _standard(cds_dates.premium_days(as_of, maturity), 1 if start is None else start)
    if premiums.first_day > premiums.ends[-1]:
        raise InputError("Protection would start after it ends. Start it sooner.", "start")
    if max(premiums.ends[-1], premiums.payments[-1]) <= 0:
        return None
    return premiums if terms.pays_accrued else premiums._replace(daily_accruals=0 * premiums.accruals)


def _standard(days: Integers, start: int) -> Premiums:
    starts, ends = np.clip(start, days[:-1], days[1:]), days[1:]
    accruals = (ends + (ends == ends[-1]) - starts) / _DAYS_PER_YEAR
    return Premiums(start, starts, ends, ends, accruals, np.full(len(ends), 1 / _DAYS_PER_YEAR))


def _scheduled(terms: Protection, given: Schedule, as_of: date, start: int | None) -> Premiums:
    with within("schedule"):
        rules = schedules.rules_of(given, "weekends", as_of, as_of, "3M")
        dates = schedules.accrual_dates(rules)
    leg = LegTerms(rules, terms.day_count, 0, terms.payment_calendar or "", terms.payment_convention)
    periods = unit_periods(leg, calendars.to_serial(as_of))
    accruals, lengths = periods.accruals, periods.ends - periods.starts
    if terms.includes_last_day:
        longer = schedules.AccrualDates(*(np.append(days[:-1], days[-1] + 1) for days in dates))
        accruals = schedules.year_fractions(terms.day_count, longer, rules.frequency)
        lengths = np.diff(longer.adjusted)
    first_day = int(periods.starts[0]) if start is None else start
    return Premiums(first_day, periods.starts, periods.ends, periods.payments, accruals, accruals / lengths)
