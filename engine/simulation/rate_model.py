"""What the engine asks of a one-factor rate model: its state, how that is stepped, and its bond prices.

The short rate is x(t) plus a deterministic shift that fits today's curve P(0, .). The state is x, which starts at 0 and
reverts at the speed a, and its integral y. With the loading B = (1 - exp(-a (T - t))) / a:

    discount along a path   D(t)    = P(0, t) exp(-y(t) - m(t))
    bond                    P(t, T) = P(0, T) / P(0, t) exp(-B x(t) - A(t, T))
    its constant            A(t, T) = B c(t) + B^2 v(t) / 2 + K(T) - K(T - t) - K(t)

v and c come from the Brownian part of x, as in `hull_white`, and K from its jumps, as in `levy`. Times are days after
`as_of`. Flows are valued from these tables alone, so they need no code for each model.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from engine.numerics import Floats, Integers, frozen
from engine.simulation.paths import PathInputs, Paths
from engine.spec.dates import HORIZON_DAYS

EVERY_DAY = frozen(np.arange(HORIZON_DAYS + 1))


class ModelTables(NamedTuple):
    """Every array is [day], from 0 to `HORIZON_DAYS`."""

    log_discount: Floats  # log P(0, day)
    decay: Floats  # exp(-a t) over that many days
    duration: Floats  # B over that many days
    variance: Floats  # v
    covariance: Floats  # c
    cumulant: Floats  # K
    convexity: Floats  # m
    rate_convexity: Floats  # its slope: the short rate is today's forward, plus this, plus x
    deviation: Floats  # the unit in which x is taken to stay within a few of 0
    widest_deviation: Floats  # the largest so far


class RateModel(ABC):
    def __init__(self, tables: ModelTables) -> None:
        self.tables = ModelTables._make(map(frozen, tables))

    @abstractmethod
    def simulate(self, inputs: PathInputs) -> Paths:
        """Steps the state over the grid's nodes."""

    @abstractmethod
    def bond_constants(self, days: Integers, maturities: Floats | Integers, durations: Floats) -> Floats:
        """A, for maturities that need not be whole days."""

    def discount(self, days: Integers) -> Floats:
        return np.exp(self.tables.log_discount[days])

    def durations(self, days: Floats | Integers) -> Floats:
        """B, for days that need not be whole, nor positive."""
        if days.min(initial=0) < 0:
            back = self.durations(np.fabs(days))
            return np.where(days < 0, -back / self.tables.decay[1] ** abs(days), back)
        whole = np.minimum(days, HORIZON_DAYS - 1).astype(np.int64)
        shorter = self.tables.duration[whole]
        return shorter + (days - whole) * (self.tables.duration[whole + 1] - shorter)

    def bonds(self, days: Integers, maturities: Floats | Integers, npvs: Floats) -> tuple[Floats, Floats]:
        """Bonds that are worth `npvs` today are worth value exp(-duration x) on `days`. Gives (value, duration)."""
        durations = self.durations(maturities - days)
        constants = self.bond_constants(days, maturities, durations)
        return npvs * np.exp(-self.tables.log_discount[days] - constants), durations


def decayed_years(reversion: float, years: Floats) -> Floats:
    """The integral of exp(-reversion t): B at the mean reversion, and v for a volatility of 1 at twice that."""
    return years if abs(reversion) < 1e-18 else -np.expm1(-reversion * years) / reversion
