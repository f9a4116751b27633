"""A leg as streams of flows. Any choice of a stream's periods can be valued, as an exercise or a report needs."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from engine.cashflows import schedules, steps
from engine.cashflows.legs import LegTerms, Periods, unit_periods
from engine.market import calendars
from engine.market.calendars import DatedIndex
from engine.numerics import Floats
from engine.simulation.cross_asset import Rates
from engine.spec import FixedRateLeg, InputError, Notice
from engine.spec.errors import within
from engine.spec.trades.legs import AccruingLeg
from engine.valuation.position import CurrencyPosition

SIGNS = {"receive": 1.0, "pay": -1.0}


class Stream(NamedTuple):
    """One kind of a leg's flows, in its own currency. `periods` are those that are still to be paid."""

    type: str  # as `CashFlow` names it
    periods: Periods
    position: Callable[[Periods], CurrencyPosition]
    is_market_free: bool = True
    warnings: tuple[Notice, ...] = ()
    gearings: Floats | None = None  # [period], for all of the leg's
    forwards_and_strikes: Callable[[Periods], tuple[Floats, Floats]] | None = None  # of options, on the geared index

    def only(self, periods: Periods) -> "Stream":
        return self._replace(periods=periods)


def known(type: str, rates: Rates, periods: Periods, by_period: Floats | None = None) -> Stream:
    """`by_period` has the rates of all of the leg's periods. Without it, the notionals are the amounts."""

    def position(some: Periods) -> CurrencyPosition:
        return CurrencyPosition(rates, some.flows(1.0 if by_period is None else by_period[some.numbers]))

    return Stream(type, periods.unpaid(), position)


class Defaults(NamedTuple):
    """What a trade's first index gives to legs that leave it out."""

    calendar: str | None
    spot: date

    @classmethod
    def of(cls, index: DatedIndex) -> "Defaults":
        return cls(index.conventions.calendar, index.spot())


@dataclass(frozen=True)
class Accrual:
    """An accruing leg's schedule, on a market. Its `periods` are all of them, on the signed notionals."""

    given: AccruingLeg
    rates: Rates
    terms: LegTerms
    today: int

    @classmethod
    def of(cls, given: AccruingLeg, rates: Rates, defaults: Defaults, index: DatedIndex | None = None) -> "Accrual":
        standard, as_of = index.conventions if index else None, rates.market.as_of
        calendar = given.schedule.calendar or (standard.calendar if standard else defaults.calendar)
        if not calendar:
            raise InputError("The trade has no index whose calendar would serve. Name one.", "schedule", "calendar")
        with within("schedule"):
            frequency = standard.floating_frequency if standard else ""
            rules = schedules.rules_of(given.schedule, calendar, as_of, defaults.spot, frequency)
        day_count = given.day_count or (standard.day_count if standard else "1/1")  # with no coupons, any serves
        paid = given.payment_lag, given.payment_calendar or "", given.payment_convention
        terms = LegTerms(rules, day_count, *paid, tuple(map(calendars.to_serial, given.payment_dates or ())))
        return cls(given, rates, terms, calendars.to_serial(as_of))

    @cached_property
    def dates(self) -> schedules.AccrualDates:
        return schedules.accrual_dates(self.terms.rules)

    @cached_property
    def unit(self) -> Periods:
        return unit_periods(self.terms, self.today)

    @cached_property
    def periods(self) -> Periods:
        """Those of a leg that resets are in the other currency."""
        given = self.given
        if given.fx_reset:
            with within("fx_reset"):
                notionals = self.by_period(given.fx_reset.notional, "notional")
        else:
            notionals = self.by_period(given.notional, "notional")
        if given.amortisation:
            rates = self.by_period(given.rate if isinstance(given, FixedRateLeg) else 0.0, "rate")
            notionals = steps.amortised(notionals, given.amortisation, self.dates, rates * self.unit.accruals)
        return self.unit.times(SIGNS[given.side] * notionals)

    def by_period(self, given: Any, field: str) -> Floats:
        if isinstance(given, float | int):
            return self.unit.notionals * given
        return steps.by_period(given, self.dates, field)

    def exchanges(self) -> list[Stream]:
        """Each period is a loan. Unless the leg resets, only what one loan leaves over from the last changes hands."""
        wanted, periods = self.given.exchanges, self.periods
        if not wanted:
            return []
        days = self.terms.paid_on(self.dates.adjusted) - self.today
        counts = np.array(["initial" in wanted, *["intermediate" in wanted] * (len(periods) - 1), "final" in wanted])
        if self.given.fx_reset:
            lent = Periods.of_payments(days[:-1], -periods.notionals)[counts[:-1]]
            repaid = Periods.of_payments(days[1:], periods.notionals)[counts[1:]]
            return [known("notional", self.rates, lent), known("notional", self.rates, repaid)]
        amounts = -np.diff(periods.notionals, prepend=0.0, append=0.0)
        return [known("notional", self.rates, Periods.of_payments(days, amounts)[counts & (amounts != 0)])]
