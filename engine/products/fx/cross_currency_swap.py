"""Cross-currency swaps, with or without mark-to-market resets.

A leg is a chain of loans: each period lends its notional at the start, and gets it back with interest at the end. On a
resetting leg that notional is the other leg's at the spot of the reset, so a future period's flows come from the path.
"""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import END, FIXING, START, Flows, Method
from engine.market import calendars
from engine.numerics import Integers
from engine.products.resolved import Resolution, npv_in_base
from engine.products.supervisory import RiskPosition, on_exchange
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CrossCurrencyLeg, CrossCurrencySwap, InputError
from engine.spec.errors import within
from engine.valuation.payoffs.lognormal import LognormalPayments
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import forwards

_SPOT_LAG, _PROBE = 2, 0.01


def resolve(swap: CrossCurrencySwap, model: CrossAssetModel) -> Resolution:
    as_of, sides, indices = model.market.as_of, {"receive": swap.receive, "pay": swap.pay}, {}
    names, both, positions, npv = [], [], [], 0.0
    for field, given in sides.items():
        with within(field):
            market, _ = model.rates(given.currency, "currency")
            indices[field] = index = market.index(given.index) if given.index else None
            names.append(index.conventions.calendar if index else _calendar_of(given.currency, model))
    calendar = "+".join(sorted(names))
    dates = legs.span_on(calendar, as_of, calendars.spot_date(calendar, as_of, _SPOT_LAG), swap.start, swap.maturity)
    for (field, given), other, sign in zip(sides.items(), (swap.pay, swap.receive), (1.0, -1.0), strict=True):
        with within(field):
            if index := indices[field]:
                terms = legs.LegTerms.floating(index, dates, given.frequency, 0)._replace(calendar=calendar)
                rate = given.spread
            else:
                assert given.frequency and given.day_count
                terms, rate = legs.LegTerms(calendar, dates, given.frequency, given.day_count), given.fixed_rate
            leg = legs.unit_leg(terms, calendars.to_serial(as_of)).times(sign)
            both.append(_Loans(model, given, other, calendar, leg))
            positions.append(both[-1].at(0.0 if rate is None or rate == "par" else rate))
            npv += npv_in_base(positions[-1:], model)
    for number, (field, loans) in enumerate(zip(sides, both, strict=True)):
        if loans.terms.is_par:
            # The value is linear in the rate.
            slope = (loans.at(_PROBE).npv - positions[number].npv) / _PROBE * model.spot(loans.terms.currency)
            if not slope:
                raise InputError("No coupon is left to pay, so there is no par. Give a number.", field)
            positions[number] = loans.at(-npv / slope)
            return Resolution(positions, -npv / slope)
    return Resolution(positions)


def _calendar_of(currency: str, model: CrossAssetModel) -> str:
    """That of the index that discounts the currency, or else of any of its indices."""
    indices = model.market.conventions()
    for name in (model.market.discounting[currency], *indices):
        if name in indices and indices[name].currency == currency:
            return indices[name].calendar
    raise InputError(f"{currency} has no calendar. Define an index in it under /indices.", "currency")


@dataclass(frozen=True)
class _Loans:
    """`leg` is on a notional of 1 if it is received, and of -1 if it is paid."""

    model: CrossAssetModel
    terms: CrossCurrencyLeg
    other: CrossCurrencyLeg
    calendar: str
    leg: legs.Leg

    def at(self, rate: float) -> CurrencyPosition:
        """With this fixed rate or spread."""
        leg, today = self.leg, calendars.to_serial(self.model.market.as_of)
        if not self.terms.resets:
            return CurrencyPosition(self.model.rates(self.terms.currency), _loans(leg.times(self.terms.notional), rate))
        resets = calendars.advance_each(self.calendar, leg.starts + today, -(self.terms.reset_lag or 0)) - today
        is_first = leg.starts == leg.schedule[0]
        notionals = [
            self.terms.notional if is_first[number] else self.other.notional * self._past_spot(int(resets[number]))
            for number in np.flatnonzero(is_first | (resets <= 0))
        ]
        later = self._to_be_reset(leg[len(notionals) :].times(self.other.notional), resets[len(notionals) :], rate)
        return later.held_with(_loans(leg[: len(notionals)].times(np.array(notionals)), rate))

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

    def _to_be_reset(self, leg: legs.Leg, resets: Integers, rate: float) -> LognormalPayments:
        """The loans, with notionals in the other currency: what is lent, what is fixed at the end, then the growth."""
        model, currency, unit, every = self.model, self.terms.currency, self.other.currency, np.arange(len(leg))
        at_end = leg.notionals * rate * leg.accruals
        if leg.rate is legs.FIXED:
            period, amounts = np.tile(every, 2), np.concatenate([-leg.notionals, at_end + leg.notionals])
            days = np.concatenate([leg.starts, leg.ends])
            return LognormalPayments(model, currency, days, amounts, model.log_fx(unit, currency, resets[period]))
        growths, coupons, is_open = forwards(leg.rate, leg.periods, model.snapshot(currency))
        paying, coupons[~is_open] = every[at_end != 0], 0
        period, days = np.concatenate([every, paying, every]), np.concatenate([leg.starts, leg.ends[paying], leg.ends])
        amounts = np.concatenate([-leg.notionals, at_end[paying], leg.notionals * growths])
        is_lent, is_growth = np.arange(len(days)) < len(leg), np.arange(len(days)) >= len(days) - len(leg)
        logs = model.log_fx(unit, currency, resets[period]) + self._log_growth(coupons)[period] * is_growth.astype(
            float
        )
        payments = LognormalPayments(model, currency, days, amounts, logs)
        # Only what is paid at the end and known at the reset has convexity, which market values leave out.
        own, other = (model.snapshot(name).discount for name in (currency, unit))
        spots = model.spot(unit) / model.spot(currency) * other(resets) / own(resets)
        is_exact = is_lent | (is_growth & is_open[period])
        return payments.worth(np.where(is_exact, payments.npvs, amounts * spots[period] * own(days)))

    def _log_growth(self, coupons: Integers) -> AffineFunction:
        """log(G / G0), as `projection` defines them."""
        model, currency = self.model, self.terms.currency
        fixings, starts, ends = coupons[:, FIXING], coupons[:, START], coupons[:, END]
        if self.leg.rate.method == Method.COMPOUNDED:
            growth = model.log_bank_account(currency, ends) - model.log_bank_account(currency, starts)
        else:
            growth = model.log_bond(currency, fixings, starts) - model.log_bond(currency, fixings, ends)
        discount = model.snapshot(currency).discount
        return growth + (discount.log(ends) - discount.log(starts))


def _loans(leg: legs.Leg, rate: float) -> Flows:
    ahead = leg.starts > 0
    lent, repaid = Flows(leg.starts[ahead], -leg.notionals[ahead]), Flows(leg.ends, leg.notionals)
    return Flows.joined([lent, repaid, leg.flows(rate)])


def risk_positions(swap: CrossCurrencySwap, model: CrossAssetModel) -> list[RiskPosition]:
    """An exchange of the notionals at the end. A resetting leg is worth what the other is."""
    as_of, sides = model.market.as_of, (swap.receive, swap.pay)
    spot = calendars.spot_date("weekends", as_of, _SPOT_LAG)
    _, end = legs.span_on("none", as_of, spot, swap.start, swap.maturity)
    in_base = [leg.notional * model.spot(leg.currency) for leg in sides]
    bought, sold = (
        (leg.currency, other / model.spot(leg.currency) if leg.resets else leg.notional)
        for leg, other in zip(sides, in_base[::-1], strict=True)
    )
    return [on_exchange(model, bought, sold, (end - as_of).days)]
