"""Legs on a monthly price index I.

An index ratio is lognormal, as the levels of `assets.prices` are. A level between two months is taken as one
lognormal, with the weighted forward and the weighted exponent. A ratio to a leg's base is valued at its forward, as the
market's quotes are. A year-on-year ratio has the model's convexity: each level has its forward under the measure of
the day on which it would be paid.
"""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from engine.cashflows.flows import Flows
from engine.cashflows.legs import Periods
from engine.market import calendars
from engine.market.inflation import IndexLevels
from engine.numerics import Floats, Integers
from engine.products.assets import prices
from engine.products.legs.caps import CouponTerms
from engine.products.legs.streams import Accrual, Stream
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InflationLeg, InputError, YearOnYearLeg
from engine.spec.trades.base import SIDES
from engine.valuation.payoffs.lognormal import LognormalOption, LognormalPayments
from engine.valuation.position import CurrencyPosition


@dataclass(frozen=True)
class _Index:
    given: InflationLeg | YearOnYearLeg
    model: CrossAssetModel
    levels: IndexLevels

    @classmethod
    def of(cls, given: InflationLeg | YearOnYearLeg, model: CrossAssetModel) -> "_Index":
        currency = prices.find(model, model.market.inflation, given.inflation, "inflation", "inflation").currency
        if currency != given.currency:
            detail = f"{given.inflation} is a {currency} index, and paying it in {given.currency} is not supported."
            raise InputError(f"{detail} Correct the currency, or use a proxy.", "currency")
        return cls(given, model, IndexLevels(model.market, given.inflation))

    def on(self, dates: Sequence[date], payments: Integers) -> tuple[Floats, AffineFunction]:
        """Today's forwards of the levels that the dates refer to, and the random part of their logs."""
        months = [self.levels.month_of(day, self.given.lag_months) for day in dates]
        shares = np.array([(day.day - 1) / calendar.monthrange(day.year, day.month)[1] for day in dates])
        shares *= self.given.interpolation == "linear"
        forwards, logs = np.zeros(len(dates)), AffineFunction(np.zeros(len(dates)))
        for later, weights in enumerate((1 - shares, shares)):
            used = [(month + later, weight) for month, weight in zip(months, weights, strict=True)]
            forwards += [weight and weight * self.levels.level(month) for month, weight in used]
            known = np.minimum([self.levels.known_from(month) for month, _ in used], payments).astype(np.int64)
            logs += AffineFunction.of(f"inflation:{self.given.inflation}", known) * weights
        return forwards, logs

    def paying(self, days: Integers, logs: AffineFunction) -> LognormalPayments:
        return LognormalPayments(self.model, self.given.currency, days, np.ones(len(days)), logs)

    def discounts(self, days: Integers) -> Floats:
        return self.model.snapshot(self.given.currency).discount(days)


def _dates(serials: Integers) -> list[date]:
    return [calendars.to_date(serial) for serial in serials.tolist()]


def _scaled(ratios: LognormalPayments, amounts: Floats) -> LognormalPayments:
    return replace(ratios, amounts=ratios.amounts * amounts)


def _options(ratios: LognormalPayments, strikes: Floats, sides: Floats, amounts: Floats) -> CurrencyPosition:
    """One that is struck at 0 or less is a forward, or nothing."""
    is_certain = strikes <= 0
    forwards = amounts * (is_certain & (sides > 0))
    held = [
        (amounts[at], LognormalOption(ratios.only(np.array([at])), strikes[at], sides[at]))
        for at in np.flatnonzero(~is_certain & (amounts != 0))
    ]
    options = CurrencyPosition(ratios.model.rates(ratios.currency), payoffs=held)
    certain = _scaled(ratios, forwards).held_with(Flows(ratios.days, -forwards * strikes)) if forwards.any() else None
    return options.plus(certain) if certain else options


def indexed(given: InflationLeg, accrual: Accrual, model: CrossAssetModel) -> list[Stream]:
    index, rates, every = _Index.of(given, model), accrual.by_period(given.rate, "rate"), accrual.periods
    base_date = given.base_date or calendars.to_date(accrual.dates.adjusted[0])

    def ratios(some: Periods) -> LognormalPayments:
        levels, logs = index.on(_dates(accrual.dates.adjusted[1:][some.numbers]), some.payments)
        if given.base_level:
            bases = np.full(len(some), given.base_level)
        else:
            bases, of_base = index.on([base_date] * len(some), some.payments)
            logs -= of_base
        return index.paying(some.payments, logs).worth(levels / bases * index.discounts(some.payments))

    def coupons(some: Periods) -> CurrencyPosition:
        return _scaled(ratios(some), some.flows(rates[some.numbers]).amounts).held_with(Flows())

    def redemption(some: Periods) -> CurrencyPosition:
        less = some.flows(-1.0) if given.redemption == "growth" else Flows()
        return _scaled(ratios(some), some.notionals).held_with(less)

    def floor(some: Periods) -> CurrencyPosition:
        return _options(ratios(some), np.ones(len(some)), np.full(len(some), -1.0), some.notionals)

    days = every.days[-1:].copy()
    days[:, :2] = every.starts[0]
    last = Periods(every.numbers[-1:], days, np.ones(1), every.notionals[-1:]).unpaid()
    streams = [("inflation", every.unpaid(), coupons)] if rates.any() else []
    streams += [("inflation", last, redemption)] if given.redemption != "none" else []
    streams += [("floor", last, floor)] if given.floors_redemption else []
    return [Stream(*stream, False, index.levels.warnings()) for stream in streams]


def year_on_year(given: YearOnYearLeg, accrual: Accrual, model: CrossAssetModel) -> list[Stream]:
    index, terms, unpaid = _Index.of(given, model), CouponTerms.of(given, accrual), accrual.periods.unpaid()

    def ratios(some: Periods) -> LognormalPayments:
        ends, both = accrual.dates.adjusted[1:][some.numbers], []
        for years, days in ((0, some.payments), (-1, np.maximum(some.payments - 365, 0))):
            levels, logs = index.on(_dates(calendars.add_tenor(ends, "1Y", years)), days)
            both.append((levels * index.discounts(days) / index.paying(days, logs).npvs, logs))
        (later, of_later), (earlier, of_earlier) = both
        return _scaled(index.paying(some.payments, of_later - of_earlier), later / earlier)

    def coupons(some: Periods) -> CurrencyPosition:
        gearings, spreads = terms.gearings[some.numbers], terms.spreads[some.numbers]
        return _scaled(ratios(some), some.flows(gearings).amounts).held_with(some.flows(spreads - gearings))

    def options(kind: str, some: Periods) -> CurrencyPosition:
        gearings, strikes = terms.gearings[some.numbers], (terms.strikes[kind] - terms.spreads)[some.numbers]
        known = some[gearings == 0].flows(np.maximum(-SIDES[kind] * strikes[gearings == 0], 0.0))
        on_ratio, amounts = 1 + strikes / np.where(gearings, gearings, 1.0), some.flows(abs(gearings)).amounts
        held = _options(ratios(some), on_ratio, SIDES[kind] * np.sign(gearings), amounts)
        return held.plus(CurrencyPosition(accrual.rates, known))

    plain = Stream("inflation", unpaid, coupons, False, index.levels.warnings(), terms.gearings)
    return terms.with_options(plain, options, lambda some: ratios(some).npvs / index.discounts(some.payments) - 1)
