"""Which fixings make each period's index rate, by calendars alone.

A rate is a constant plus weighted amounts G - 1, where G is a growth as in `cashflows.flows`. A term rate's G covers
the accrual period itself, moved with the fixing, as in market quotes. It covers the index's own tenor where the two
are not meant to be alike: in arrears, on given fixing dates, and on a leg of another frequency.
"""

from typing import NamedTuple

import numpy as np

from engine.cashflows.flows import END, FIXING, PAYMENT, START, Coupons, FloatingRate, Flows, Method
from engine.cashflows.legs import Periods, check_one_each
from engine.market import calendars
from engine.market.calendars import DatedIndex
from engine.market.snapshot import Snapshot
from engine.numerics import Flags, Floats, Integers
from engine.spec import FloatingRateLeg, InputError, StubRate
from engine.spec.dates import HORIZON_DAYS, LONGEST_YEARS
from engine.spec.errors import within
from engine.spec.trades.legs import InterestRateLeg
from engine.valuation.projection import forwards

_MOST_DAYS_EARLY = 5
"""A payment's own calendar can move it to just before its period's end."""


class Observation(NamedTuple):
    """Every array starts with [item]."""

    rate: FloatingRate
    days: Integers  # [item, the columns of `flows`]
    owners: Integers  # whose rate it is part of
    weights: Floats

    def only(self, chosen: Flags) -> "Observation":
        return Observation(self.rate, self.days[chosen], self.owners[chosen], self.weights[chosen])


class IndexRates(NamedTuple):
    """Of some periods, in their order."""

    constants: Floats
    observations: list[Observation]

    def flows(self, periods: Periods, gearings: Floats, spreads: Floats) -> Flows:
        sizes, known = periods.notionals * periods.accruals, gearings * self.constants + spreads
        parts = [periods.flows(known)] if known.any() else []
        for rate, days, owners, weights in self.observations:
            parts += [Flows(coupons={rate: Coupons(days, (sizes * gearings)[owners] * weights)})] if len(days) else []
        return parts[0] if len(parts) == 1 else Flows.joined(parts)

    def forwards(self, market: Snapshot) -> tuple[Floats, Integers]:
        """Each period's rate on today's curves, and how many of its observations are still to fix."""
        rates, still_open = self.constants.copy(), np.zeros(len(self.constants), np.int64)
        for rate, days, owners, weights in self.observations:
            growths, _, is_open = forwards(rate, days, market)
            np.add.at(rates, owners, weights * (growths - 1))
            np.add.at(still_open, owners, is_open)
        return rates, still_open


def fixing_days(given: InterestRateLeg, periods: Periods, index: DatedIndex) -> Integers:
    """Of a term or swap rate, for all of a leg's periods."""
    if given.fixing_dates:
        check_one_each(len(given.fixing_dates), len(periods), "fixing_dates")
        days: Integers = np.array([calendars.to_serial(day) for day in given.fixing_dates]) - index.today
    else:
        days = _before(given, periods.ends if given.in_arrears else periods.starts, index)
    if (days > periods.payments).any():
        raise InputError("A rate would be set after it is paid. Fix it sooner, or pay it later.")
    return days


def _before(given: InterestRateLeg, days: Integers, index: DatedIndex) -> Integers:
    calendar = given.fixing_calendar or index.conventions.fixing_calendar
    if lag := index.conventions.spot_lag if given.fixing_days is None else given.fixing_days:
        return calendars.advance_each(calendar, days + index.today, -lag) - index.today
    return calendars.adjust_each(calendar, days + index.today, "preceding") - index.today


def term_rates(
    given: FloatingRateLeg, periods: Periods, index: DatedIndex, market: Snapshot, frequency: str, count: int
) -> IndexRates:
    """`periods` have their fixings, and are some of `count` at this `frequency`."""
    standard, days = index.conventions, periods.days.copy()
    tenor, lag = standard.floating_frequency, standard.spot_lag
    days[:, START] = starts = index.advance(periods.fixings, lag)
    if given.in_arrears or given.fixing_dates or (frequency and calendars.periods_within(frequency, tenor) != 1):
        days[:, END] = index.tenor_after(starts, tenor)
    else:
        days[:, END] = np.maximum(index.advance(_before(given, periods.ends, index), lag), starts + 1)
        if not frequency:
            own = index.tenor_after(starts, tenor)
            days[:, END] = np.where(days[:, END] - starts > 2 * (own - starts), own, days[:, END])
    rates = IndexRates(np.zeros(len(periods)), [_observed(index, Method.TERM, days, np.arange(len(periods)))])
    return _with_stubs(given, rates, periods, market, count)


def overnight_rates(
    given: FloatingRateLeg, periods: Periods, index: DatedIndex, market: Snapshot, spreads: Floats, count: int
) -> IndexRates:
    """`periods` are those that are observed, with the coupons' payments. `spreads` are those that are compounded."""
    days, owners = periods.days.copy(), np.arange(len(periods))
    if given.observation_shift:
        days[:, :PAYMENT] = index.advance(days[:, :PAYMENT], -given.lookback)
        days[:, END] = np.maximum(days[:, END], index.advance(days[:, FIXING], 1))
    lookback = 0 if given.observation_shift else given.lookback
    days[:, FIXING] = index.advance(days[:, FIXING], -lookback) if lookback else days[:, FIXING]
    if (days[:, PAYMENT] + _MOST_DAYS_EARLY + 2 * (lookback + given.lockout) < days[:, END]).any():
        raise InputError("A coupon would be paid before its overnight rates are set. Pay it later.")
    whole = _observed(index, Method.AVERAGED if given.averaging == "arithmetic" else Method.COMPOUNDED, days, owners)
    if given.accrues_over_shifted_days:
        whole = whole._replace(weights=1 / index.accruals(periods.starts, periods.ends))
    rate = whole.rate._replace(lookback=lookback, lockout=given.lockout)
    if given.compounds_spread:
        parts = [
            whole.only(spreads == spread)._replace(rate=rate._replace(spread=spread))
            for spread in set(spreads.tolist())
        ]
        return _with_stubs(given, IndexRates(-spreads, parts), periods, market, count)
    return _with_stubs(given, IndexRates(np.zeros(len(days)), [whole._replace(rate=rate)]), periods, market, count)


def _observed(index: DatedIndex, method: Method, days: Integers, owners: Integers) -> Observation:
    if days[:, END].max(initial=0) > HORIZON_DAYS:
        raise InputError(f"A rate would cover days over {LONGEST_YEARS} years after as_of. End the leg sooner.")
    return Observation(FloatingRate(index.name, method), days, owners, 1 / index.accruals(days[:, START], days[:, END]))


def _with_stubs(
    given: FloatingRateLeg, rates: IndexRates, periods: Periods, market: Snapshot, count: int
) -> IndexRates:
    if given.first_stub and given.last_stub and count == 1:
        raise InputError("The leg has a single period, and first_stub sets its rate. Remove this.", "last_stub")
    for field, number in (("first_stub", 0), ("last_stub", count - 1)):
        stub: StubRate | None = getattr(given, field)
        if stub and len(at := np.flatnonzero(periods.numbers == number)):
            rates.constants[at] = stub.rate or 0.0
            others = [part.only(part.owners != at[0]) for part in rates.observations]
            with within(field, "indices"):
                rates = IndexRates(rates.constants, others + _interpolated(stub.indices or [], periods, at, market))
    return rates


def _interpolated(names: list[str], periods: Periods, at: Integers, market: Snapshot) -> list[Observation]:
    parts = []
    for number, name in enumerate(names):
        try:
            index = market.index(name)
        except InputError as error:
            raise InputError(error.detail, number) from None
        days, standard = periods.days[at], index.conventions
        if standard.overnight:
            days[:, START], days[:, END] = days[:, FIXING], index.advance(days[:, FIXING], 1)
        else:
            days[:, START] = index.advance(days[:, FIXING], standard.spot_lag)
            days[:, END] = index.tenor_after(days[:, START], standard.floating_frequency)
        parts.append(_observed(index, Method.TERM, days, at))
    if len(parts) < 2:
        return parts
    first, second = (int(part.days[0, END] - part.days[0, START]) for part in parts)
    if first == second:
        raise InputError("The two rates have the same tenor. Name one, or two that differ.")
    share = (int((periods.ends - periods.starts)[at[0]]) - first) / (second - first)
    return [
        part._replace(weights=part.weights * weight) for part, weight in zip(parts, (1 - share, share), strict=True)
    ]
