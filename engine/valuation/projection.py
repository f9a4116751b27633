"""Flows on a market: past fixings are read, and the rest is projected on each index's curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.cashflows.flows import END, FIXING, PAYMENT, START, FloatingRate, Flows, Method, concatenated, sums_by
from engine.market.snapshot import Snapshot
from engine.numerics import Flags, Floats, Integers
from engine.simulation.hull_white import gaussian
from engine.simulation.rate_model import RateModel

METHOD = 4
"""A projected coupon has this column beside its period's."""
LONGEST_LAG = 21
"""A coupon that is paid up to so many days after its END has no convexity adjustment, as in market quotes."""


def is_convex(coupons: Integers) -> Flags:
    """Whether each is no bond before it fixes: it is averaged, or is paid before its END or long after."""
    lags = coupons[:, PAYMENT] - coupons[:, END]
    return np.asarray((coupons[:, METHOD] == Method.AVERAGED.value) | (lags < 0) | (lags > LONGEST_LAG))


class Bonds(NamedTuple):
    """Zero-coupon bonds that stand for flows. Every array is [bond]."""

    until: Integers  # the day on which the flow is paid or starts to fix
    maturities: Floats  # in days, which need not be whole
    npvs: Floats

    def after(self, day: int, weight: float | Floats = 1.0) -> "Bonds":
        alive = self.until > day
        return Bonds(self.until[alive], self.maturities[alive], (weight * self.npvs)[alive])

    def netted(self) -> tuple[Floats, Floats]:
        """The distinct maturities and their values."""
        return sums_by(self.maturities, self.npvs)


class ProjectedFlows(NamedTuple):
    """Known flows, and the coupons' growth that is still to fix. In the symbols of `simulation.rate_model`, with
    G0 = P(0, START) / P(0, END), a coupon pays its amount times

        TERM         P(FIXING, START) / P(FIXING, END) / G0
        COMPOUNDED   exp(Y), which is the bank account's growth over G0
        AVERAGED     Y = y(END) - y(START) + m(END) - m(START); today's forward of its interest is a known flow

    So the amounts hold the projection curve's basis. A DISCOUNTED coupon is a term one whose period runs backwards.
    """

    known_days: Integers  # [flow]
    known_amounts: Floats  # [flow]
    coupons: Integers = np.empty((0, 5), np.int64)  # [coupon, column]
    coupon_amounts: Floats = np.empty(0)  # [coupon]

    @classmethod
    def joined(cls, parts: Sequence["ProjectedFlows"]) -> "ProjectedFlows":
        return cls(*concatenated(parts))

    def netted(self, factor: float = 1.0) -> "ProjectedFlows":
        """Times `factor`, with one known flow a day."""
        days, amounts = sums_by(self.known_days, factor * self.known_amounts)
        return ProjectedFlows(days, amounts, self.coupons, factor * self.coupon_amounts)

    def payment_days(self) -> Integers:
        return np.concatenate([self.known_days, self.coupons[:, PAYMENT]])

    def last_day(self) -> int:
        return int(self.payment_days().max(initial=0))

    def npvs(self, model: RateModel) -> Floats:
        """In the order of `payment_days`."""
        amounts = self.coupon_amounts
        if np.count_nonzero(chosen := is_convex(self.coupons)):
            amounts = amounts.copy()
            amounts[chosen] *= _convex_means(self.coupons[chosen], model)
        return np.concatenate([self.known_amounts, amounts]) * model.discount(self.payment_days())

    def plain_bonds(self, model: RateModel) -> Bonds:
        """As `as_bonds`, but a convex coupon counts for nothing, and its bond only shows how far its dates reach."""
        bonds = self.as_bonds(model)
        if len(convex := np.flatnonzero(is_convex(self.coupons))):
            bonds.npvs[len(self.known_days) + convex] = 0.0
            bonds.maturities[len(self.known_days) + convex] = self.coupons[convex, END : PAYMENT + 1].max(axis=1)
        return bonds

    def as_bonds(self, model: RateModel) -> Bonds:
        """Before it fixes, a coupon paid at its END is exactly a bond that matures at its START.

        Paid on another day, it is P(START) P(PAYMENT) / P(END), and is taken as the bond with the same duration.
        That leaves out the convexity of the lag. Y is no bond, and counts for nothing.
        """
        fixings, starts, ends, payments, methods = self.coupons.T
        # A FRA's period runs backwards, but it has no lag.
        lags = (payments - ends) * model.tables.decay[abs(ends - starts)]
        amounts = np.concatenate([self.known_amounts, self.coupon_amounts * (methods != Method.AVERAGED.value)])
        until, maturities = np.concatenate([self.known_days, fixings]), np.concatenate([self.known_days, starts + lags])
        return Bonds(until, maturities.astype(np.float64), amounts * model.discount(self.payment_days()))

    def equivalent_bonds(self, model: RateModel) -> Bonds:
        """With the same rate risk. Y has that of a loan over its period."""
        is_averaged = self.coupons[:, METHOD] == Method.AVERAGED
        _, starts, ends, payments, _ = self.coupons[is_averaged].T
        lent = self.coupon_amounts[is_averaged] * model.discount(payments)
        return Bonds(*concatenated([self.as_bonds(model), (starts, starts, lent), (starts, ends, -lent)]))


def _convex_means(coupons: Integers, model: RateModel) -> Floats:
    """Of what each pays for an amount of 1, under its payment's forward measure, as `series` derives them."""
    fixings, starts, ends, payments, methods = coupons.T
    is_averaged = methods == Method.AVERAGED.value
    what = ("Arithmetic averaging", "averaging") if is_averaged.any() else ("A rate paid in arrears, early or late",)
    tables = gaussian(model, *what).tables
    duration, covariance = tables.duration, tables.covariance
    of_start, of_end = (-tables.convexity[at] - duration[abs(payments - at)] * covariance[at] for at in (starts, ends))
    to_start, to_end, to_payment = (duration[at - fixings] for at in (starts, ends, payments))
    of_term = (to_end - to_start) * (to_end - to_payment) * tables.variance[fixings]
    of_daily = -duration[abs(payments - ends)] * (covariance[ends] - tables.decay[ends - starts] * covariance[starts])
    of_growth = np.exp(np.where(methods == Method.TERM.value, of_term, of_daily))
    return np.asarray(np.where(is_averaged, of_end - of_start, of_growth))


class Forwards(NamedTuple):
    """Of some periods on one rate. Every array starts with [period]."""

    growths: Floats  # G, by the fixings so far and today's curve
    coupons: Integers  # what is left of the period to fix, and the method
    is_open: Flags  # whether anything is


def forwards(rate: FloatingRate, periods: Integers, market: Snapshot) -> Forwards:
    """A term rate that fixes today is known, at its forward if the market does not give it."""
    index, coupons = market.index(rate.index_name), np.empty((len(periods), 5), np.int64)
    coupons[:, :METHOD], coupons[:, METHOD] = periods, rate.method.value
    starts, ends, has_begun = coupons[:, START], coupons[:, END], periods[:, FIXING] <= 0
    if rate.method in (Method.TERM, Method.DISCOUNTED):
        growths = index.growths_at_tenor(starts, ends, rate.tenor) if rate.tenor else index.growths(starts, ends)
        for number in has_begun.nonzero()[0]:
            fixing, start, end, _ = periods[number].tolist()
            if index.has_fixed(fixing):
                growths[number] = 1 + index.fixing(fixing) * index.accrual(start, end)
        return Forwards(growths, coupons, ~has_begun)
    # Rates that are all still to fix, and are compounded as they stand, need no day-by-day sum.
    is_daily = has_begun | (rate != FloatingRate(rate.index_name, Method.COMPOUNDED))
    growths = index.growths(starts, ends)
    if is_daily.any():
        daily = index.overnight(starts[is_daily], ends[is_daily], rate.lookback, rate.lockout, rate.spread)
        growths[is_daily] = daily.growths if rate.method == Method.COMPOUNDED else 1 + daily.interest
        starts[is_daily], ends[is_daily] = daily.since, daily.until
    coupons[:, FIXING], coupons[:, END] = starts, np.minimum(ends, coupons[:, PAYMENT])
    return Forwards(growths, coupons, starts < ends)


def project(flows: Flows, market: Snapshot) -> ProjectedFlows:
    coupons = (_projected(rate, *table, market)[0] for rate, table in flows.coupons.items())
    return ProjectedFlows.joined([ProjectedFlows(flows.days, flows.amounts), *coupons])


def npvs_of(trades: Sequence[Flows], market: Snapshot, model: RateModel) -> Floats:
    """[trade], from one projection of them all."""
    flows, every, npvs = Flows.joined(trades), np.arange(len(trades)), np.zeros(len(trades))
    np.add.at(npvs, every.repeat([len(trade.days) for trade in trades]), flows.amounts * model.discount(flows.days))
    for rate, table in flows.coupons.items():
        owners = every.repeat([len(trade.coupons[rate].periods) if rate in trade.coupons else 0 for trade in trades])
        projected, is_open = _projected(rate, *table, market)
        np.add.at(npvs, np.concatenate([owners, owners[is_open]]), projected.npvs(model))
    return npvs


def _projected(
    rate: FloatingRate, periods: Integers, notionals: Floats, market: Snapshot
) -> tuple[ProjectedFlows, Flags]:
    """A known flow for each period, and a coupon for those that are open."""
    growths, coupons, is_open = forwards(rate, periods, market)
    if rate.method == Method.DISCOUNTED:
        notionals, growths = -notionals, 1 / growths
        coupons = coupons.take([FIXING, END, START, PAYMENT, METHOD], axis=1)
    grown = notionals * growths
    known, unknown = (grown, notionals) if rate.method == Method.AVERAGED else (np.where(is_open, 0.0, grown), grown)
    return ProjectedFlows(
        coupons[:, PAYMENT], known - notionals, coupons.compress(is_open, axis=0), unknown[is_open]
    ), is_open
