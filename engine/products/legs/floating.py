"""Coupons on a term or an overnight rate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.cashflows.flows import END, FIXING, PAYMENT, START, Coupons, FloatingRate, Flows, Method
from engine.cashflows.legs import Periods
from engine.market.calendars import DatedIndex, add_tenor
from engine.numerics import Floats, Integers
from engine.products.legs import daily_bounds, observations, sub_periods
from engine.products.legs.caps import CouponTerms, caplets
from engine.products.legs.observations import IndexRates
from engine.products.legs.streams import Accrual, Stream
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import FloatingRateLeg, InputError
from engine.spec.trades.base import SIDES
from engine.valuation.payoffs.later_fixings import LaterFixings
from engine.valuation.position import CurrencyPosition

_OVERNIGHT_TERMS = "averaging", "lookback", "lockout", "compounds_spread", "daily_cap", "daily_floor"
_TERM_TERMS = "fixing_days", "fixing_calendar", "fixing_dates", "sub_periods"


def coupons(given: FloatingRateLeg, accrual: Accrual, index: DatedIndex) -> list[Stream]:
    """Of a leg that has one rate for each period, or an average."""
    terms, rates, every = CouponTerms.of(given, accrual), accrual.rates, accrual.periods
    market, count = rates.market, len(every)
    _check_terms(given, index)
    if index.conventions.overnight:
        observed = _observed_periods(given, accrual, index)
        every = every.fixing_on(index.advance(observed.ends, -max(given.lockout, 1) - given.lookback))

        def index_rates(some: Periods) -> IndexRates:
            own, spreads = observed[some.numbers], terms.spreads[some.numbers]
            return observations.overnight_rates(given, own, index, market, spreads, count)

    elif given.sub_periods:
        parts = _SubPeriods(given, accrual, index)
        every, index_rates = parts.fixing_last(every), parts.averaged
    else:
        every = every.fixing_on(observations.fixing_days(given, every, index))

        def index_rates(some: Periods) -> IndexRates:
            return observations.term_rates(given, some, index, market, accrual.terms.rules.frequency, count)

    streams = terms.streams("floating", every, rates, index_rates, caplets)
    if given.daily_cap is None and given.daily_floor is None:
        return streams
    return streams + _daily_bounds(given, accrual, streams[0], terms, index_rates)


def _daily_bounds(
    given: FloatingRateLeg,
    accrual: Accrual,
    plain: Stream,
    terms: CouponTerms,
    index_rates: Callable[[Periods], IndexRates],
) -> list[Stream]:
    market, no_cap = accrual.rates.market, np.full(len(terms.gearings), np.inf)
    if market.index(given.index).conventions.day_count == "BUS/252":
        raise InputError(f"A daily cap or floor on {given.index} is not supported. Use a replication.", "index")
    named = (("cap", given.daily_cap), ("floor", given.daily_floor))
    strikes = {kind: accrual.by_period(strike, f"daily_{kind}") for kind, strike in named if strike is not None}
    if len(strikes) == 2 and (strikes["cap"] < strikes["floor"]).any():
        raise InputError("The cap is under the floor. Check both.", "daily_cap")

    def position(kind: str, some: Periods) -> CurrencyPosition:
        bounds = strikes[kind], strikes.get("cap", no_cap) if kind == "floor" else no_cap
        observed, geared = index_rates(some).observations[0], some.times(terms.gearings[some.numbers])
        return daily_bounds.options(
            accrual.rates, geared, observed, SIDES[kind], *(each[some.numbers] for each in bounds)
        )

    on_coupons = replace(terms, strikes={kind: terms.gearings * own + terms.spreads for kind, own in strikes.items()})
    return on_coupons.with_options(plain, position, lambda some: index_rates(some).forwards(market)[0])[1:]


def _check_terms(given: FloatingRateLeg, index: DatedIndex) -> None:
    is_overnight = index.conventions.overnight
    for field in _TERM_TERMS if is_overnight else _OVERNIGHT_TERMS:
        if (value := getattr(given, field)) or (value == 0 and field.startswith("daily")):
            kind = "an overnight rate" if is_overnight else "a term rate"
            raise InputError(f"{field} is not supported on {index.name}, which is {kind}. Leave it out.", field)


def _observed_periods(given: FloatingRateLeg, accrual: Accrual, index: DatedIndex) -> Periods:
    """In advance, the first period takes as many days before it as the schedule's frequency, or as its own."""
    periods = accrual.unit
    if given.in_arrears is not False:
        return periods
    first, frequency = periods.starts[:1], accrual.terms.rules.frequency
    earlier = add_tenor(first + index.today, frequency, -1) - index.today if frequency else 2 * first - periods.ends[:1]
    starts = np.concatenate([index.advance(earlier + 1, -1), periods.starts[:-1]])
    days = np.array([starts, starts, periods.starts, periods.payments]).T
    return Periods(periods.numbers, days, periods.accruals, periods.notionals)


class _SubPeriods:
    def __init__(self, given: FloatingRateLeg, accrual: Accrual, index: DatedIndex) -> None:
        assert given.sub_periods
        self._given, self._index, self._market, self.method = (
            given,
            index,
            accrual.rates.market,
            given.sub_periods.method,
        )
        every, self._owners, self._frequency = sub_periods.of_floating_leg(given.sub_periods, accrual, index)
        self._every = every.fixing_on(observations.fixing_days(given, every, index))

    def fixing_last(self, periods: Periods) -> Periods:
        return periods.fixing_on(self._every.fixings[self._owners.searchsorted(periods.numbers, side="right") - 1])

    def within(self, some: Periods) -> tuple[Periods, Integers, IndexRates]:
        """Their sub-periods, each one's place in `some`, and their rates."""
        own = self._every[chosen := np.isin(self._owners, some.numbers)]
        rates = observations.term_rates(self._given, own, self._index, self._market, self._frequency, len(self._every))
        return own, some.numbers.searchsorted(self._owners[chosen]), rates

    def averaged(self, some: Periods) -> IndexRates:
        own, places, rates = self.within(some)
        weights = own.accruals if self.method == "averaged" else np.ones(len(own))
        weights = weights / np.bincount(places, weights)[places]
        parts = [
            part._replace(owners=places[part.owners], weights=part.weights * weights[part.owners])
            for part in rates.observations
        ]
        return IndexRates(np.bincount(places, weights * rates.constants, len(some)).astype(np.float64), parts)


def compounded_coupons(given: FloatingRateLeg, accrual: Accrual, index: DatedIndex, model: CrossAssetModel) -> Stream:
    """Of a leg whose term rates compound. Today's value is that of the forwards; see `LaterFixings` for the paths."""
    _check_terms(given, index)
    for field in ("cap", "floor"):
        if getattr(given, field) is not None:
            raise InputError(f"A {field} on compounded term rates is not supported. Use a replication.", field)
    parts, spreads, rates = _SubPeriods(given, accrual, index), accrual.by_period(given.spread, "spread"), accrual.rates

    def position(some: Periods) -> CurrencyPosition:
        if not len(some):
            return CurrencyPosition(rates)
        own, places, index_rates = parts.within(some)
        levels, still_open = index_rates.forwards(rates.market)
        interest = _interest(parts.method, levels * own.accruals, spreads[some.numbers][places] * own.accruals, places)
        known = Flows(some.payments, some.notionals * interest)
        if not still_open.any():
            return CurrencyPosition(rates, known)
        coupon, days = _padded(own[still_open > 0], places[still_open > 0], index)
        whole, amounts = days[:, 0].copy(), (some.notionals * (1 + interest))[coupon]
        whole[:, END] = days[:, -1, END]
        notionals = amounts / rates.market.index(index.name).growths(whole[:, START], whole[:, END])
        rate = FloatingRate(index.name, Method.TERM)
        moves = Flows(whole[:, PAYMENT], notionals - amounts, {rate: Coupons(whole, notionals)})
        later = LaterFixings(model, given.currency, whole[:, PAYMENT], amounts, days)
        return CurrencyPosition(rates, Flows.joined([known, moves]), [(1.0, later)] if days.shape[1] > 1 else [])

    return Stream("floating", parts.fixing_last(accrual.periods).unpaid(), position, is_market_free=False)


def _interest(method: str, of_index: Floats, of_spread: Floats, places: Integers) -> Floats:
    """[period], on a notional of 1, from each sub-period's simple interest."""
    logs = np.log1p(of_index + of_spread if method == "straight" else of_index)
    whole = np.bincount(places, logs)
    if method == "flat":  # the spread's interest earns the index from the next sub-period on
        of_spread = of_spread * np.exp(np.cumsum(whole)[places] - np.cumsum(logs))
    return np.asarray(np.expm1(whole) + (0.0 if method == "straight" else np.bincount(places, of_spread)))


def _padded(unfixed: Periods, places: Integers, index: DatedIndex) -> tuple[Integers, Integers]:
    """The coupons that have such sub-periods, and their table for `LaterFixings`. Each runs up to the next one."""
    coupons, firsts, counts = np.unique(places, return_index=True, return_counts=True)
    chosen = firsts[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    days, is_real = unfixed.days[chosen], np.arange(counts.max()) < counts[:, None]
    starts = index.advance(days[:, :, FIXING], index.conventions.spot_lag)
    ends = starts + days[:, :, END] - days[:, :, START]
    ends[:, :-1] = np.where(is_real[:, 1:], starts[:, 1:], ends[:, :-1])
    days[:, :, START], days[:, :, END] = np.where(is_real, starts, ends), ends
    return coupons, days
