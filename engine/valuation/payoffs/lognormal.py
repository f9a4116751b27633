"""Payments of amount exp(Z), and options on them, where Z is an affine function of the states of `cross_asset`.

With N the log deflator of the payment's currency, L = Z + N(T) is normal. So on a day t up to the payment's day T it is

    value = amount exp(E[L | t] + (Var L - Var E[L | t]) / 2 - N(t))

which is the exponential of an affine function again. An option on it is Black's formula on that value and the
strike's, with the variance of Z that is still to come.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from engine.cashflows.flows import Flows
from engine.numerics import Floats, Integers
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exponentials import Exponentials
from engine.spec import InputError
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.position import CurrencyPosition
from engine.valuation.rows import PathPricer, Rows, pairs, together
from engine.valuation.state_tables import SMALLEST_DEVIATION
from engine.valuation.table_kernels import BlackOptions, add_black

_WIDEST_DEVIATION = 10.0


@dataclass(frozen=True)
class LognormalPayments(Payoff):
    """Every array is [payment], and every day is after `as_of`."""

    model: CrossAssetModel
    currency: str
    days: Integers
    amounts: Floats
    logs: AffineFunction

    @cached_property
    def _deflated(self) -> tuple[AffineFunction, Floats]:
        """L, and its variance."""
        deflated = self.logs + self.model.log_deflator(self.currency, self.days)
        if (variance := self.model.variance(deflated)).max(initial=0) > _WIDEST_DEVIATION**2:
            raise InputError("Over its life, prices spread too widely to be simulated. Check the volatilities.")
        return deflated, variance

    @cached_property
    def npvs(self) -> Floats:
        deflated, variance = self._deflated
        return self.amounts * np.exp(self.model.mean(deflated) + variance / 2)

    @property
    def npv(self) -> float:
        return float(self.npvs.sum())

    def worth(self, npvs: Floats) -> "LognormalPayments":
        """Scaled to values that the market gives, which leave out a small convexity."""
        return replace(self, amounts=self.amounts * npvs / self.npvs)

    def only(self, chosen: Integers) -> "LognormalPayments":
        return replace(self, days=self.days[chosen], amounts=self.amounts[chosen], logs=self.logs[chosen])

    def held_with(self, flows: Flows) -> CurrencyPosition:
        return CurrencyPosition(self.model.rates(self.currency), flows, [(1.0, self)] if len(self.days) else [])

    def payment_days(self) -> Integers:
        return self.days

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        row, payment = pairs(rows.counts(self.days))
        return self.on_paths(rows.chosen(row), payment, amount, row).add

    def on_paths(self, rows: Rows, payments: Integers, amount: float, places: Integers) -> Exponentials:
        """Each of `payments` as it is in its own row, which is added to the output's row in `places`."""
        days, (deflated, variance) = np.minimum(rows.days, self.days[payments]), self._deflated
        known = self.model.given(deflated[payments], days)
        to_come = (variance[payments] - self.model.variance(known)) / 2
        if rows.jump:
            to_come += rows.jump.log_shifts(self.logs[payments], days)
        logs = known + to_come - self.model.log_deflator(self.currency, days)
        return Exponentials(rows.paths, logs, amount * self.amounts[payments], places)


@dataclass(frozen=True)
class LognormalOption(Payoff):
    """The right to receive `asset`, which is one payment, for `strike` (`side` 1), or the reverse (-1)."""

    asset: LognormalPayments
    strike: float
    side: float

    @cached_property
    def _cash(self) -> LognormalPayments:
        return replace(self.asset, amounts=np.array([self.strike]), logs=AffineFunction(np.zeros(1)))

    @cached_property
    def npv(self) -> float:
        deviation = float(np.sqrt(self.asset.model.variance(self.asset.logs)[0] + SMALLEST_DEVIATION**2))
        asset, cash = self.asset.npv, self._cash.npv
        taken, given = ndtr(self.side * (np.log(asset / cash) / deviation + np.array([deviation, -deviation]) / 2))
        return max(float(self.side * (asset * taken - cash * given)), 0.0)

    def payment_days(self) -> Integers:
        return self.asset.days

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        (row, payment), asset, model = pairs(rows.counts(self.asset.days)), self.asset, self.asset.model
        days = np.minimum(rows.days[row], asset.days[payment])
        to_come = model.variance(asset.logs) - model.variance(model.given(asset.logs[payment], days))
        deviations = np.sqrt(np.maximum(to_come, 0.0)) * (days < asset.days)
        options = BlackOptions(row, deviations, payment, payment + 1, *np.array([[1.0], [self.side], [amount]]))
        own, places = rows.chosen(row), 2 * np.arange(len(row))
        of_asset = asset.on_paths(own, payment, 1.0, places)
        of_cash = self._cash.on_paths(own, payment, 1.0, places + 1)
        legs = rows.chosen(row.repeat(2)).values_by(together(of_asset.add, of_cash.add))
        return lambda batch, out: add_black(out, legs(batch), 0, options)
