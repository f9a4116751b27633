"""Legs: from terms to periods by calendars alone, and from periods to flows. Every product's are built here."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from engine.cashflows.flows import END, NO_AMOUNTS, NO_DAYS, PAYMENT, START, Coupons, FloatingRate, Flows, Method
from engine.market import calendars
from engine.market.calendars import DatedIndex
from engine.numerics import Floats, Integers
from engine.spec import InputError
from engine.spec.dates import HORIZON_DAYS, LONGEST_YEARS, pillar_date
from engine.spec.market.indices import DayCount
from engine.spec.trades.base import Averaging

_ROOM_FOR_LAGS = 25
FIXED = FloatingRate("", Method.TERM)
"""The rate of a fixed leg."""


def day_of(as_of: date, pillar: str, *path: str | int) -> int:
    """A pillar's days after `as_of`, which may be none or fewer."""
    day = (pillar_date(as_of, pillar) - as_of).days
    if day > HORIZON_DAYS:
        raise InputError(f"{pillar} is over {LONGEST_YEARS} years after as_of. Give an earlier one.", *path)
    return day


def span(index: DatedIndex, start: str | None, maturity: str, end_field: str = "maturity") -> tuple[date, date]:
    return span_on(index.conventions.calendar, index.date_of(0), index.spot(), start, maturity, end_field)


def span_on(
    calendar: str, as_of: date, spot: date, start: str | None, maturity: str, end_field: str = "maturity"
) -> tuple[date, date]:
    """The unadjusted first and last dates. A tenor runs from spot for the start, and from the start for the end."""
    first = pillar_date(spot, start or "0D")
    last = pillar_date(first, maturity)
    if (last - as_of).days > HORIZON_DAYS - _ROOM_FOR_LAGS:
        raise InputError(f"It ends on {last}, over {LONGEST_YEARS} years after as_of. End it sooner.", end_field)
    if last <= first or len({calendars.adjust(calendar, calendars.to_serial(day)) for day in (first, last)}) == 1:
        raise InputError(f"The maturity {last} is not a business day after the start {first}. Move one.", end_field)
    return first, last


class LegTerms(NamedTuple):
    """A floating leg has a `rate`, which fixes `fixing_lag` business days of its own calendar before each period."""

    calendar: str
    dates: tuple[date, date]
    frequency: str
    day_count: DayCount
    payment_lag: int = 0
    rate: FloatingRate = FIXED
    fixing_calendar: str = "none"
    fixing_lag: int = 0
    rolls_with: str = ""  # the frequency of another leg between the same dates, whose schedule may save it its own

    @classmethod
    def floating(
        cls,
        index: DatedIndex,
        dates: tuple[date, date],
        frequency: str | None,
        payment_lag: int | None,
        averaging: Averaging | None = None,
        frequency_field: str = "frequency",
    ) -> Self:
        """The index's standard terms, where none is given."""
        standard, tenor = index.conventions, index.conventions.floating_frequency
        if frequency and not standard.overnight and calendars.periods_within(frequency, tenor) != 1:
            cure = "Leave it out, or use the index of that tenor."
            raise InputError(f"Paying {index.name} every {frequency} is not supported. {cure}", frequency_field)
        if averaging and not standard.overnight:
            raise InputError(f"Averaging the term rate {index.name} is not supported. Leave it out.", "averaging")
        overnight = Method.AVERAGED if averaging == "arithmetic" else Method.COMPOUNDED
        method = overnight if standard.overnight else Method.TERM
        fixing = FloatingRate(index.name, method), standard.calendar, 0 if standard.overnight else standard.spot_lag
        lag = standard.payment_lag if payment_lag is None else payment_lag
        return cls(standard.calendar, dates, frequency or tenor, standard.day_count, lag, *fixing)


@dataclass(frozen=True)
class Leg:
    """The periods that are still to be paid, as received. Days count from `as_of`."""

    rate: FloatingRate
    schedule: Integers  # every accrual date, past ones too
    periods: Integers  # [period, the columns of `flows`]
    accruals: Floats  # [period]
    notionals: Floats  # [period]

    @property
    def starts(self) -> Integers:
        return self.periods[:, START]

    @property
    def ends(self) -> Integers:
        return self.periods[:, END]

    @property
    def payments(self) -> Integers:
        return self.periods[:, PAYMENT]

    def __len__(self) -> int:
        return len(self.periods)

    def __getitem__(self, chosen: slice) -> "Leg":
        return Leg(self.rate, self.schedule, self.periods[chosen], self.accruals[chosen], self.notionals[chosen])

    def starting_in(self, first: int, beyond: int) -> "Leg":
        return self[slice(*self.starts.searchsorted([first, beyond]))]

    def times(self, multiples: Floats | float) -> "Leg":
        return Leg(self.rate, self.schedule, self.periods, self.accruals, multiples * self.notionals)

    def fixed_flows(self, rate: Floats | float) -> Flows:
        return Flows(self.payments, rate * self.notionals * self.accruals)

    def flows(self, rate: float) -> Flows:
        """At this fixed rate, or this spread over the floating one."""
        if self.rate is FIXED:
            return self.fixed_flows(rate)
        spreads = (self.payments, rate * self.notionals * self.accruals) if rate else (NO_DAYS, NO_AMOUNTS)
        return Flows(*spreads, {self.rate: Coupons(self.periods, self.notionals)})


@lru_cache(maxsize=4096)
def unit_leg(terms: LegTerms, today: int) -> Leg:
    """On a notional of 1. Calendars are the slowest part of a trade, which a break-even or a risk resolves often."""
    first, last = map(calendars.to_serial, terms.dates)
    every = calendars.periods_within(terms.rolls_with, terms.frequency) if terms.rolls_with else 0
    serials = calendars.schedule(terms.calendar, first, last, terms.rolls_with if every else terms.frequency)
    if every > 1:
        serials = np.concatenate([serials[:1], serials[:0:-every][::-1]])
    payments = (
        calendars.advance_each(terms.calendar, serials[1:], terms.payment_lag) if terms.payment_lag else serials[1:]
    )
    paid = int(payments.searchsorted(today, side="right"))
    starts, ends = serials[paid:-1], serials[paid + 1 :]
    fixings = calendars.advance_each(terms.fixing_calendar, starts, -terms.fixing_lag) if terms.fixing_lag else starts
    periods = np.array([fixings, starts, ends, payments[paid:]]).T - today
    accruals = calendars.accruals(terms.day_count, serials[paid:])
    return Leg(terms.rate, serials - today, periods, accruals, np.ones(len(periods)))
