"""Legs: from terms to periods by calendars alone, and from periods to flows. Every product's are built here."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.cashflows import schedules
from engine.cashflows.flows import END, FIXING, PAYMENT, START, Coupons, FloatingRate, Flows, Method
from engine.cashflows.schedules import Rules
from engine.market import calendars
from engine.market.calendars import DatedIndex
from engine.numerics import Flags, Floats, Integers
from engine.spec import InputError
from engine.spec.dates import HORIZON_DAYS, LONGEST_YEARS, pillar_date
from engine.spec.market.indices import DayCount
from engine.spec.trades.schedules import BusinessDayConvention


def day_of(as_of: date, pillar: str, *path: str | int) -> int:
    """A pillar's days after `as_of`, which may be none or fewer."""
    day = (pillar_date(as_of, pillar) - as_of).days
    if day > HORIZON_DAYS:
        raise InputError(f"{pillar} is over {LONGEST_YEARS} years after as_of. Give an earlier one.", *path)
    return day


class LegTerms(NamedTuple):
    """What a leg's periods rest on. `payment_dates`, if any, are serial numbers."""

    rules: Rules
    day_count: DayCount
    payment_lag: int = 0
    payment_calendar: str = ""  # the default is the schedule's
    payment_convention: BusinessDayConvention = "modified_following"
    payment_dates: tuple[int, ...] = ()

    def paid_on(self, serials: Integers, lag: int = 0) -> Integers:
        calendar = self.payment_calendar or self.rules.calendar
        if lag:
            return calendars.advance_each(calendar, serials, lag)
        return calendars.adjust_each(calendar, serials, self.payment_convention)


@dataclass(frozen=True)
class Periods:
    """Some of a leg's periods. Days count from `as_of`, and every array starts with [period]."""

    numbers: Integers  # each one's place among all of the leg's
    days: Integers  # [period, the columns of `flows`]; with no rate to fix, FIXING is START
    accruals: Floats
    notionals: Floats  # positive if it is received

    @classmethod
    def of_payments(cls, days: Integers, amounts: Floats, numbers: Integers | None = None) -> "Periods":
        """Each as a coupon at a rate of 1, for a year that takes no time."""
        numbers = np.arange(len(days)) if numbers is None else numbers
        return cls(numbers, np.repeat(days[:, None], 4, axis=1), np.ones(len(days)), amounts)

    @property
    def fixings(self) -> Integers:
        return self.days[:, FIXING]

    @property
    def starts(self) -> Integers:
        return self.days[:, START]

    @property
    def ends(self) -> Integers:
        return self.days[:, END]

    @property
    def payments(self) -> Integers:
        return self.days[:, PAYMENT]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, chosen: slice | Flags | Integers) -> "Periods":
        return Periods(self.numbers[chosen], self.days[chosen], self.accruals[chosen], self.notionals[chosen])

    def unpaid(self) -> "Periods":
        return self[int(self.payments.searchsorted(0, side="right")) :]

    def starting_in(self, first: int, beyond: int = HORIZON_DAYS) -> "Periods":
        return self[slice(*self.starts.searchsorted([first, beyond]))]

    def times(self, multiples: Floats | float) -> "Periods":
        return Periods(self.numbers, self.days, self.accruals, multiples * self.notionals)

    def fixing_on(self, fixings: Integers) -> "Periods":
        days = self.days.copy()
        days[:, FIXING] = fixings
        return Periods(self.numbers, days, self.accruals, self.notionals)

    def flows(self, rates: Floats | float = 1.0) -> Flows:
        """At rates that are known."""
        return Flows(self.payments, rates * self.notionals * self.accruals)


@lru_cache(maxsize=4096)
def unit_periods(terms: LegTerms, today: int) -> Periods:
    """All of them, on a notional of 1. Calendars are the slowest part of a trade, which a risk resolves often."""
    dates = schedules.accrual_dates(terms.rules)
    starts, ends = dates.adjusted[:-1], dates.adjusted[1:]
    if terms.payment_dates:
        check_one_each(len(terms.payment_dates), len(ends), "payment_dates")
    payments = terms.paid_on(np.array(terms.payment_dates) if terms.payment_dates else ends, terms.payment_lag)
    if payments[-1] - today > HORIZON_DAYS:
        raise InputError(f"It pays over {LONGEST_YEARS} years after as_of. End it sooner.")
    accruals = schedules.year_fractions(terms.day_count, dates, terms.rules.frequency)
    days = np.array([starts, starts, ends, payments]).T - today
    return Periods(np.arange(len(ends)), days, accruals, np.ones(len(ends)))


def check_one_each(given: int, periods: int, field: str, kind: str = "periods") -> None:
    if given != periods:
        cure = "Give one for each period, counting a stub and those already paid."
        raise InputError(f"There are {given} {field.removesuffix('s')}s for {periods} {kind}. {cure}", field)


def standard_swap(index: DatedIndex, dates: tuple[date, date]) -> tuple[Flows, Flows]:
    """What is left of the standard swap on a notional of 1: its fixed leg at a rate of 1, and its floating leg."""
    (first, last), standard = map(calendars.to_serial, dates), index.conventions
    fixed, floating = (
        unit_periods(LegTerms(Rules(standard.calendar, first, last, every), count, standard.payment_lag), index.today)
        for every, count in (
            (standard.fixed_frequency, standard.fixed_day_count),
            (standard.floating_frequency, standard.day_count),
        )
    )
    fixed, floating = fixed.unpaid(), floating.unpaid()
    if not standard.overnight:
        floating = floating.fixing_on(index.advance(floating.starts, -standard.spot_lag))
    rate = FloatingRate(index.name, Method.COMPOUNDED if standard.overnight else Method.TERM)
    return fixed.flows(), Flows(coupons={rate: Coupons(floating.days, floating.notionals)} if len(floating) else {})
