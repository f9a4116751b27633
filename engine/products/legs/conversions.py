"""Legs whose amounts rest on an FX fixing: notionals that reset, and payments that are settled in another currency."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from engine.cashflows.flows import END, FIXING, PAYMENT, START, Flows, Method, concatenated
from engine.market import calendars
from engine.market.fixings import missing_fixing
from engine.numerics import Flags, Floats, Integers
from engine.products.legs.streams import Accrual, Stream
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import FixedRateLeg, InputError, NonDeliverable
from engine.spec.errors import within
from engine.valuation.payoffs.lognormal import LognormalPayments
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import METHOD
from engine.valuation.series import as_fixed_coupons


def past_price(model: CrossAssetModel, unit: str, price: str, day: int, purpose: str) -> float:
    """Of one currency in another, from the pair's fixings either way round. Today's is the spot, if it has none."""
    when = model.market.as_of + timedelta(day)
    for pair, power in ((unit + price, 1), (price + unit, -1)):
        if when in model.market.fixings.get(pair, {}):
            return float(model.market.fixings[pair][when] ** power)
    if day == 0:
        return model.spot(unit) / model.spot(price)
    pair = price + unit if price + unit in (*model.market.fx, *model.market.fixings) else unit + price
    return missing_fixing(pair, when, purpose)


def _forwards(model: CrossAssetModel, unit: str, price: str, days: Integers) -> Floats:
    of_unit, of_price = (model.snapshot(currency).discount(days) for currency in (unit, price))
    return model.spot(unit) / model.spot(price) * of_unit / of_price


@dataclass(frozen=True)
class Resets:
    """The streams of such a leg are on the other currency's notionals. A future period's flows come from the path."""

    accrual: Accrual
    model: CrossAssetModel
    unit: str
    days: Integers  # [period]: of each one's fixing

    @classmethod
    def of(cls, accrual: Accrual, model: CrossAssetModel) -> "Resets":
        given, starts = accrual.given.fx_reset, accrual.dates.adjusted[:-1]
        assert given
        model.rates(given.currency, "fx_reset", "currency")
        calendar = given.calendar or accrual.terms.rules.calendar
        days = calendars.advance_each(calendar, starts, -given.fixing_days) if given.fixing_days else starts
        if (np.diff(accrual.unit.payments) == 0).any():
            raise InputError("Each period of a leg that resets must be paid on a day of its own.", "payment_dates")
        return cls(accrual, model, given.currency, days - accrual.today)

    def prices(self, numbers: Integers) -> tuple[Flags, Floats]:
        """Whether each period's is known, and its price or else today's forward of that."""
        given, days = self.accrual.given, self.days[numbers]
        prices, is_known = _forwards(self.model, self.unit, given.currency, np.maximum(days, 0)), days <= 0
        for at in np.flatnonzero(is_known | ((numbers == 0) & (given.notional is not None))):
            if numbers[at] == 0 and isinstance(given.notional, float | int):
                if not (own := abs(self.accrual.periods.notionals[0])):
                    raise InputError(
                        "The first period has no notional in this currency. Give one.", "fx_reset", "notional"
                    )
                prices[at], is_known[at] = given.notional / own, True
            else:
                prices[at] = past_price(self.model, self.unit, given.currency, int(days[at]), "for a reset")
        return is_known, prices

    def positions(self, streams: Sequence[Stream]) -> list[CurrencyPosition]:
        positions, ahead = [CurrencyPosition(self.model.rates(self.unit))], []
        for stream in streams:
            is_known, prices = self.prices(stream.periods.numbers)
            known, later = stream.periods[is_known].times(prices[is_known]), stream.periods[~is_known]
            positions += [stream.position(known)] if len(known) else []
            if len(later):
                ahead.append(self._to_be_reset(stream.position(later), later.payments, self.days[later.numbers]))
        return [self._paid(*concatenated(ahead)).held_with(Flows()), *positions] if ahead else positions

    def _to_be_reset(self, position: CurrencyPosition, days: Integers, resets: Integers) -> tuple[Integers, Floats]:
        """Its flows as projected coupons, with the reset as a further column; and their amounts."""
        known_days, known_amounts, coupons, amounts = position.projected
        if position.payoffs or (coupons[:, METHOD] == Method.AVERAGED).any():
            detail = (
                "A leg that resets is not supported with options, inflation, or averaged or compounded sub-periods."
            )
            raise InputError(f"{detail} Use a replication.", "fx_reset")
        table = np.concatenate([as_fixed_coupons(known_days), coupons])
        table = np.column_stack([table, resets[days.searchsorted(table[:, PAYMENT])]])
        return table, np.concatenate([known_amounts, amounts])

    def _paid(self, table: Integers, amounts: Floats) -> LognormalPayments:
        model, currency = self.model, self.accrual.given.currency
        table, group = np.unique(table, axis=0, return_inverse=True)
        net, gross = (np.bincount(group.ravel(), sizes).astype(np.float64) for sizes in (amounts, abs(amounts)))
        table, amounts = table[counts := abs(net) > 1e-14 * gross], net[counts]
        days, resets = table[:, PAYMENT], np.minimum(table[:, -1], table[:, PAYMENT])
        logs = model.log_fx(self.unit, currency, resets) + self._log_growths(table)
        payments = LognormalPayments(model, currency, days, amounts, logs)
        if isinstance(self.accrual.given, FixedRateLeg):
            return payments
        # What is known at the reset and paid at the period's end has a convexity that market values leave out.
        is_exact = (table[:, END] > 0) | np.isin(days * 2**20 + resets, self._loans())
        at_forwards = amounts * _forwards(model, self.unit, currency, resets) * model.snapshot(currency).discount(days)
        return payments.worth(np.where(is_exact, payments.npvs, at_forwards))

    def _loans(self) -> Integers:
        """For each period: the day on which its notional is lent, and its reset, as one number."""
        lent = self.accrual.terms.paid_on(self.accrual.dates.adjusted[:-1]) - self.accrual.today
        return lent * 2**20 + self.days

    def _log_growths(self, table: Integers) -> AffineFunction:
        """log(G / G0), as `projection` defines them."""
        model, currency = self.model, self.accrual.given.currency
        fixings, starts, ends = table[:, FIXING], table[:, START], table[:, END]
        is_daily, logs = table[:, METHOD] == Method.COMPOUNDED, AffineFunction(np.zeros(len(table)))
        if is_daily.any():
            today = model.snapshot(currency).discount
            daily = model.log_bank_account(currency, ends) - model.log_bank_account(currency, starts)
            logs += (daily + (today.log(ends) - today.log(starts))) * is_daily.astype(float)
        is_term: Floats = 1.0 - is_daily
        return logs + model.log_growth_over_forward(currency, fixings, starts, ends) * is_term


@dataclass(frozen=True)
class Settlement:
    """Once its FX rate has fixed, a payment is a known amount of the other currency.

    Until then it stays in its own, as so much as is worth the same. On the paths it therefore goes on moving for the
    few days from its fixing to its payment.
    """

    given: NonDeliverable
    currency: str
    calendar: str
    model: CrossAssetModel

    def fixings(self, payments: Integers) -> Integers:
        given, today = self.given, calendars.to_serial(self.model.market.as_of)
        if not given.fixing_dates:
            calendar = given.calendar or ("weekends" if self.calendar == "none" else self.calendar)
            moved = calendars.advance_each(calendar, payments + today, -given.fixing_days) - today
            return np.minimum(moved, payments)
        days = np.array([calendars.to_serial(day) for day in given.fixing_dates]) - today
        if (payments < days[0]).any():
            raise InputError("A payment comes before all of them. Add its own.", "non_deliverable", "fixing_dates")
        return np.asarray(days[days.searchsorted(payments, side="right") - 1])

    def positions(self, streams: Sequence[Stream]) -> list[CurrencyPosition]:
        model, unit, price = self.model, self.currency, self.given.currency
        with within("non_deliverable"):
            rates = model.rates(price, "currency")
        positions = [CurrencyPosition(rates)]
        for stream in streams:
            fixings, days = self.fixings(stream.periods.payments), stream.periods.payments
            for at in np.flatnonzero(fixings <= 0):
                own = stream.position(stream.periods[at : at + 1])
                amounts = own.npv / own.rates.model.discount(days[at : at + 1])
                converted = amounts * past_price(model, unit, price, int(fixings[at]), "for a settlement")
                positions.append(CurrencyPosition(rates, Flows(days[at : at + 1], converted)))
            if (is_ahead := fixings > 0).any():
                at_fixing, at_payment = (_forwards(model, unit, price, at[is_ahead]) for at in (fixings, days))
                positions.append(stream.position(stream.periods[is_ahead].times(at_fixing / at_payment)))
        return positions
