"""What the later fixings add to coupons that compound several term rates.

Until its first rate fixes, such a coupon is one term coupon over all of its sub-periods, and nets as one. On a later
day t, with k of them fixed, its growth is instead

    the product over i <= k of P(f(i), s(i)) / P(f(i), e(i)),   times   P(t, s(k + 1)) / P(t, e(n))

where f, s and e are a sub-period's fixing, start and end. This payoff is the difference, and is worth nothing today.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.cashflows.flows import END, FIXING, START
from engine.numerics import Floats, Integers
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exponentials import Exponentials
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.projection import Bonds
from engine.valuation.rows import PathPricer, Rows, pairs, together


@dataclass(frozen=True)
class LaterFixings(Payoff):
    """A coupon pays its amount times its growth over today's forward of that.

    `sub_periods` is [coupon, sub-period, the columns of `flows`]. Empty ones at a coupon's end fill its row.
    """

    model: CrossAssetModel
    currency: str
    days: Integers
    amounts: Floats
    sub_periods: Integers

    @property
    def npv(self) -> float:
        return 0.0

    def payment_days(self) -> Integers:
        return self.days

    def equivalent_bonds(self, day: int) -> Iterator[Bonds]:
        return iter(())

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        row, coupon = pairs(rows.counts(self.days) & (self.sub_periods[:, 0, FIXING] < rows.days[:, None]))
        if not len(row):
            return together()
        days, own = np.minimum(rows.days[row], self.days[coupon]), self.sub_periods[coupon]
        bond, end = self.model.log_bond(self.currency, days, self.days[coupon]), own[:, -1, END]
        as_one = bond + self._log_growth(own[:, 0, FIXING], own[:, 0, START], end)
        has_fixed = own[:, :, FIXING] <= days[:, None]
        reached = np.where(has_fixed, own[:, :, END], 0).max(axis=1)
        seen = bond + self._log_growth(np.minimum(days, reached), reached, end)
        for number in range(int(has_fixed.sum(axis=1).max())):
            fixings, starts, ends, _ = own[:, number].T
            growth = self._log_growth(np.minimum(fixings, days), starts, ends) * has_fixed[:, number].astype(float)
            seen = AffineFunction(seen.constant + growth.constant, seen.states + growth.states)
        amounts = amount * self.amounts[coupon]
        signed = (seen, amounts), (as_one, -amounts)
        return together(*(Exponentials(rows.paths, logs, sizes, row).add for logs, sizes in signed))

    def _log_growth(self, days: Integers, starts: Integers, ends: Integers) -> AffineFunction:
        return self.model.log_growth_over_forward(self.currency, days, starts, ends)
