"""What credit default swaps and tranches share on the paths."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.market.curves import CreditCurve
from engine.numerics import Flags, Floats, Integers
from engine.products.credit.legs import Buckets
from engine.simulation import shocks
from engine.simulation.cross_asset import CrossAssetModel
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.rows import PathPricer, PathValues, Rows, together
from engine.valuation.state_tables import add_rows


@dataclass(frozen=True)
class Contract(Payoff):
    """Bought protection. Each kind says what it expects to lose, and what it is worth on the paths."""

    model: CrossAssetModel
    schedule: Buckets
    curves: Sequence[CreditCurve]
    pool: shocks.Pool
    recovery: float | None  # if one is agreed
    spread: float = 0.0
    npv: float = 0.0

    @abstractmethod
    def expected_today(self) -> tuple[Floats, Floats]:
        """L and O on the schedule's edges."""

    @abstractmethod
    def valuer(self, rows: Rows) -> PathValues:
        """The rows are in date order, and all are alive."""

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        alive = np.flatnonzero(rows.unpaid_after < self.schedule.last_payment)
        alive = alive[np.argsort(rows.days[alive], kind="stable")]
        if not len(alive):
            return together()
        own = rows.chosen(alive)
        values = self.valuer(own._replace(defaults_after=np.minimum(own.unpaid_defaults_after, self.schedule.last_day)))
        return lambda batch, out: add_rows(out, alive, values(batch), amount)

    def payment_days(self) -> Integers:
        return np.arange(1, self.schedule.last_payment + 1)

    def scheduled_days(self) -> Integers:
        return self.schedule.payments[self.schedule.coupons > 0].astype(np.int64)

    @property
    def loss_rates(self) -> Floats:
        return np.array([1 - (curve.recovery if self.recovery is None else self.recovery) for curve in self.curves])

    def defaulted_in(self, rows: Rows) -> Flags:
        """[name]: whether the rows' jump defaults it."""
        return np.isin(self.pool.names, rows.jump.defaulted if rows.jump else ())
