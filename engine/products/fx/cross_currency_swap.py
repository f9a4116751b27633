"""Cross-currency swaps, with or without mark-to-market resets.

A leg is a chain of loans: each period lends its notional at the start, and gets it back with interest at the end. On a
resetting leg that notional is the other leg's at the spot of the reset, so a future period's flows come from the path.
"""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import COMPOUNDED, END, FIXING, START, Flows
from engine.market import calendars
from engine.market.rate_index import RateIndex
from engine.numerics import Integers
from engine.products.supervisory import RiskPosition, on_exchange
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CrossCurrencyLeg, CrossCurrencySwap, InputError
from engine.spec.errors import within
from engine.valuation.payoffs.lognormal import LognormalPayments
from engine.valuation.position import CurrencyPosition

_SPOT_LAG = 2


def resolve(swap: CrossCurrencySwap, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    as_of, sides = model.market.as_of, {"receive": swap.receive, "pay": swap.pay}
    indices, names = {}, []
    for field, terms in sides.items():
        with within(field):
            market, _ = model.rates(terms.currency, "currency")
            indices[field] = index = market.index(terms.index) if terms.index else None
            names.append(index.conventions.calendar if index else _calendar_of(terms.currency, model))
    calendar = "+".join(sorted(names))
    dates = legs.span_on(calendar, as_of, calendars.spot_date(calendar, as_of, _SPOT_LAG), swap.start, swap.maturity)
    start, end = map(calendars.to_serial, dates)
    both, holdings = {}, {}
    for (field, terms), other, sign in zip(sides.items(), (swap.pay, swap.receive), (1.0, -1.0), strict=True):
        with within(field):
            index = indices[field]
            frequency = legs.floating_frequency(index, terms.frequency, "frequency") if index else terms.frequency
            serials = calendars.schedule(calendar, start, end, frequency or "")
            both[field] = _Leg(model, terms, other, index, calendar, serials, sign)
            rate = terms.spread if index else terms.fixed_rate
            holdings[terms.currency] = both[field].at(0.0 if rate is None or rate == "par" else rate)
    for field, leg in both.items():
        if leg.terms.is_par:
            with within(field):
                holdings[leg.terms.currency] = _at_par(leg, holdings)
    return holdings


def _calendar_of(currency: str, model: CrossAssetModel) -> str:
    """That of the index that discounts the currency, or else of any of its indices."""
    indices = model.market.conventions()
    for name in (model.market.discounting[currency], *indices):
        if name in indices and indices[name].currency == currency:
            return indices[name].calendar
    raise InputError(f"{currency} has no calendar. Define an index in it under /indices.", "currency")


@dataclass(frozen=True)
class _Leg:
    model: CrossAssetModel
    terms: CrossCurrencyLeg
    other: CrossCurrencyLeg
    index: RateIndex | None
    calendar: str
    serials: Integers
    sign: float

    def at(self, rate: float) -> CurrencyPosition:
        """With this fixed rate or spread."""
        model, today = self.model, calendars.to_serial(self.model.market.as_of)
        day_count = self.index.conventions.day_count if self.index else self.terms.day_count
        assert day_count
        notionals = np.full(len(self.serials) - 1, self.terms.notional)
        periods = legs.Periods.paid_on(self.serials[1:] - today, today, self.serials, notionals, day_count)
        discount = model.snapshot(self.terms.currency).discount
        if not self.terms.resets:
            return CurrencyPosition.of(self._loans(periods, rate).netted(), discount).times(self.sign)

        resets = calendars.advance_each(self.calendar, periods.starts + today, -(self.terms.reset_lag or 0)) - today
        is_first = periods.starts == self.serials[0] - today
        known = int((is_first | (resets <= 0)).sum())
        for number in np.flatnonzero(~is_first[:known]):
            periods.notionals[number] = self.other.notional * self._past_spot(int(resets[number]))
        periods.notionals[known:] = self.other.notional
        flows = self._loans(periods[:known], rate).netted()
        return self._to_be_reset(periods[known:], resets[known:], rate).held_with(flows).times(self.sign)

    def _interest(self, periods: legs.Periods, rate: float) -> Flows:
        """One known flow for each period, and a coupon for each of the last few."""
        return legs.floating_leg(self.index, periods, rate) if self.index else legs.fixed_leg(periods, rate)

    def _loans(self, periods: legs.Periods, rate: float) -> Flows:
        ahead = periods.starts > 0
        lent, repaid = Flows(periods.starts[ahead], -periods.notionals[ahead]), Flows(periods.ends, periods.notionals)
        return Flows.joined([lent, repaid, self._interest(periods, rate)])

    def _past_spot(self, day: int) -> float:
        model, unit, price = self.model, self.other.currency, self.terms.currency
        when = model.market.as_of + timedelta(day)
        for pair, power in ((unit + price, 1), (price + unit, -1)):
            if when in model.market.fixings.get(pair, {}):
                return float(model.market.fixings[pair][when] ** power)
        if day == 0:
            return model.spot(unit) / model.spot(price)
        pair = price + unit if price + unit in (*model.market.fx, *model.market.fixings) else unit + price
        raise InputError(f'The {pair} fixing of {when} is needed for a reset. Add "{when}" under /fixings/{pair}.')

    def _to_be_reset(self, periods: legs.Periods, resets: Integers, rate: float) -> LognormalPayments:
        """The loans, with notionals in the other currency: what is lent, what is known at the end, then the coupons."""
        model, currency, count = self.model, self.terms.currency, len(resets)
        interest, every = self._interest(periods, rate), np.arange(count)
        coupons, at_end = interest.coupons, interest.known_amounts + periods.notionals
        paying = every[at_end != 0]
        period = np.concatenate([every, paying, every[count - len(coupons) :]])
        days = np.concatenate([periods.starts, periods.ends[paying], coupons[:, END]])
        amounts = np.concatenate([-periods.notionals, at_end[paying], interest.coupon_amounts])
        logs = model.log_fx(self.other.currency, currency, resets[period])
        if len(coupons):
            is_coupon = np.arange(len(days)) >= len(days) - len(coupons)
            logs += self._log_growth(coupons)[np.maximum(np.cumsum(is_coupon) - 1, 0)] * is_coupon.astype(np.float64)
        payments = LognormalPayments(model, currency, days, amounts, logs)
        if not self.index:
            return payments
        # On a floating leg only the spread has convexity, which market values leave out.
        own, other = (model.snapshot(each).discount for each in (currency, self.other.currency))
        forwards = model.spot(self.other.currency) / model.spot(currency) * other(resets[period]) / own(resets[period])
        is_spread = np.isin(np.arange(len(days)), count + np.arange(len(paying)))
        return payments.worth(np.where(is_spread, amounts * forwards * own(days), payments.npvs))

    def _log_growth(self, coupons: Integers) -> AffineFunction:
        """log(G / G0), as `flows` defines them."""
        model, currency = self.model, self.terms.currency
        fixings, starts, ends = coupons[:, FIXING], coupons[:, START], coupons[:, END]
        if coupons[0, COMPOUNDED]:
            growth = model.log_bank_account(currency, ends) - model.log_bank_account(currency, starts)
        else:
            growth = model.log_bond(currency, fixings, starts) - model.log_bond(currency, fixings, ends)
        discount = model.snapshot(currency).discount
        return growth + (discount.log(ends) - discount.log(starts))


def _at_par(leg: _Leg, holdings: dict[str, CurrencyPosition]) -> CurrencyPosition:
    """`holdings` has the leg at a rate of 0, and its value is linear in the rate."""
    model, currency, probe = leg.model, leg.terms.currency, 0.01
    slope = (leg.at(probe).npv - holdings[currency].npv) / probe * model.spot(currency)
    if not slope:
        raise InputError("No coupon is left to pay, so there is no par. Give a number.")
    rate = -sum(holding.npv * model.spot(each) for each, holding in holdings.items()) / slope
    return replace(leg.at(rate), par_spread=rate) if leg.index else replace(leg.at(rate), par_rate=rate)


def risk_positions(swap: CrossCurrencySwap, model: CrossAssetModel) -> list[RiskPosition]:
    """An exchange of the notionals at the end. A resetting leg is worth what the other is."""
    as_of, sides = model.market.as_of, (swap.receive, swap.pay)
    spot = calendars.spot_date("weekends", as_of, _SPOT_LAG)
    _, end = legs.span_on("none", as_of, spot, swap.start, swap.maturity)
    bought, sold = (
        (
            leg.currency,
            other.notional * model.spot(other.currency) / model.spot(leg.currency) if leg.resets else leg.notional,
        )
        for leg, other in (sides, sides[::-1])
    )
    return [on_exchange(model, bought, sold, (end - as_of).days)]
