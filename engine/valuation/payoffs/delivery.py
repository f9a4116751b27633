"""An option that is exercised on one day, and delivers an asset for the strike on a later one.

It is exercised if the forward for delivery, as that stands at expiry, is in the money. Until then it is worth as much
as an option that pays that forward less the strike. After it, the paths that exercised hold a forward contract.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.numerics import Floats, Integers
from engine.simulation.affine import AffineFunction
from engine.valuation.payoffs.lognormal import LognormalOption, LognormalPayments
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.rows import PathPricer, Rows, together
from engine.valuation.state_tables import add_rows


@dataclass(frozen=True)
class DeliveredOption(Payoff):
    """The right to receive `asset`, which is one payment, for `strike` (`side` 1), or the reverse (-1)."""

    asset: LognormalPayments
    strike: float
    side: float
    expiry: int

    @cached_property
    def _in_cash(self) -> LognormalOption:
        # The forward's log is the price's expected log, plus a constant that keeps the asset's value.
        logs = self.asset.model.given(self.asset.logs, np.array([self.expiry]))
        return LognormalOption(replace(self.asset, logs=logs).worth(self.asset.npvs), self.strike, self.side)

    @property
    def npv(self) -> float:
        return self._in_cash.npv

    def payment_days(self) -> Integers:
        return self.asset.days

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        in_cash = self._in_cash.pricer(rows, amount)
        later = np.flatnonzero(rows.counts(self.asset.days)[:, 0] & (rows.days >= self.expiry))
        if not len(later):
            return in_cash
        strike = replace(self.asset, amounts=np.array([self.strike]), logs=AffineFunction(np.zeros(1)))
        own = rows.chosen(later)
        parts = [own.values_by(part.pricer(own, self.side)) for part in (self.asset, self._in_cash.asset, strike)]

        def add_moves_since_expiry(batch: int, out: Floats) -> None:
            asset, forward, cash = (values(batch) for values in parts)
            add_rows(out, later, (asset - forward) * (forward > cash), amount)

        return together(in_cash, add_moves_since_expiry)
