"""Payments of amount exp(Z), and options on them, where Z is a linear form in the states of `cross_asset`.

With N the log deflator of the payment's currency, L = Z + N(T) is normal. So on a day t up to the payment's day T it is

    value = amount exp(E[L | t] + (Var L - Var E[L | t]) / 2 - N(t))

which is the exponential of a linear form again. An option on it is Black's formula on that value and the strike's, with
the variance of Z that is still to come.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from engine.cashflows.flows import Bonds, Flows
from engine.numerics import Floats, Integers
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exponentials import Exponentials
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.jumps import Jump
from engine.simulation.paths import Paths
from engine.spec import InputError
from engine.valuation import table_kernels
from engine.valuation.position import CurrencyPosition, PathPricer, Rows
from engine.valuation.state_tables import SMALLEST_DEVIATION

_WIDEST_DEVIATION = 10.0


@dataclass(frozen=True)
class LognormalPayments:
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
        return LognormalPayments(self.model, self.currency, self.days, self.amounts * npvs / self.npvs, self.logs)

    def held_with(self, flows: Flows) -> CurrencyPosition:
        claims = [(1.0, self)] if len(self.days) else []
        return CurrencyPosition.of(flows, self.model.snapshot(self.currency).discount, claims)

    def payment_days(self) -> Integers:
        return self.days

    scheduled_days = payment_days

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        raise InputError(
            'A portfolio calibration is for interest-rate trades alone. Use "global".', "settings", "calibration"
        )

    def alive_in(self, rows: Rows) -> tuple[Integers, Integers, Integers]:
        """Each row and payment that belong together, and the day on which the payment is valued there."""
        row, payment = map(np.ascontiguousarray, np.nonzero(rows.unpaid_after[:, None] < self.days))
        return row, payment, np.minimum(rows.days[row], self.days[payment])

    def log_values(self, payments: Integers, days: Integers, jump: Jump | None) -> AffineFunction:
        """For each unit of their amounts."""
        deflated, variance = self._deflated
        known = self.model.given(deflated[payments], days)
        to_come = (variance[payments] - self.model.variance(known)) / 2
        if jump:
            to_come += jump.log_shifts(self.logs[payments], days)
        return known + to_come - self.model.log_deflator(self.currency, days)

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        row, payment, days = self.alive_in(rows)
        return Exponentials(paths, self.log_values(payment, days, rows.jump), amount * self.amounts[payment], row).add


@dataclass(frozen=True)
class LognormalOption:
    """The right to receive `asset`, which is one payment, for `strike` (`side` 1), or the reverse (-1)."""

    asset: LognormalPayments
    strike: float
    side: float

    @cached_property
    def _cash(self) -> LognormalPayments:
        asset = self.asset
        return LognormalPayments(
            asset.model, asset.currency, asset.days, np.array([self.strike]), AffineFunction(np.zeros(1))
        )

    @cached_property
    def npv(self) -> float:
        deviation = float(np.sqrt(self.asset.model.variance(self.asset.logs)[0] + SMALLEST_DEVIATION**2))
        asset, cash = self.asset.npv, self._cash.npv
        taken, given = ndtr(self.side * (np.log(asset / cash) / deviation + np.array([deviation, -deviation]) / 2))
        return max(float(self.side * (asset * taken - cash * given)), 0.0)

    def payment_days(self) -> Integers:
        return self.asset.days

    scheduled_days = payment_days

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        return self.asset.equivalent_bonds(model, day)

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        asset, law = self.asset, self.asset.model
        row, payment, days = asset.alive_in(rows)
        to_come = law.variance(asset.logs)[payment] - law.variance(law.given(asset.logs[payment], days))
        deviations = np.sqrt(np.maximum(to_come, 0.0)) * (days < asset.days[payment])
        sides = [
            Exponentials(paths, each.log_values(payment, days, rows.jump), each.amounts[payment])
            for each in (asset, self._cash)
        ]

        def add(batch: int, out: Floats) -> None:
            values = np.zeros((2 * len(row), out.shape[1]))
            sides[0].add(batch, values[: len(row)])
            sides[1].add(batch, values[len(row) :])
            table_kernels.add_black(out, row, values, deviations, self.side, amount)

        return add
