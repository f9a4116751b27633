"""Which values of a set of trades an exposure is computed from."""

from typing import NamedTuple

import numpy as np

from engine.numerics import Integers
from engine.simulation.exposure_dates import ExposureDates, Strata
from engine.simulation.jumps import Jump
from engine.spec import Csa


class CubeSlice(NamedTuple):
    """The value meant at exposure date t: that of t - `lag`, plus the flows left unpaid over `unpaid_days`.

    A gross view adds up each trade's positive part. One with an `only_day` has that one date, whatever the grid.
    One with a `jump` has today as its first date, since its value then is not the trades' own.
    """

    lag: int = 0
    unpaid_days: int = 0
    only_receipts_unpaid: bool = False
    is_gross: bool = False
    only_day: int = 0
    jump: Jump | None = None

    @property
    def days_all_unpaid(self) -> int:
        return 0 if self.only_receipts_unpaid else self.unpaid_days

    @property
    def first_row(self) -> int:
        """Among the exposure dates, whose first is today."""
        return int(self.jump is None)

    def dates_alive(self, dates: ExposureDates, last_day: int) -> int:
        """How many of its dates come before this value is zero for good, if the last flow is on `last_day`."""
        if last_day <= 0:
            return 0
        if self.only_day:
            return 1
        return int(dates.strata.starts.searchsorted(last_day + self.lag + self.unpaid_days)) - self.first_row

    def days_and_strata(self, dates: ExposureDates, last_day: int) -> tuple[Integers, Strata]:
        """The days on which it is valued, and the paths' times on each."""
        count = self.dates_alive(dates, last_day)
        if self.only_day:
            return (days := np.full(count, self.only_day)), Strata.of_days(days)
        rows, (starts, ends) = slice(self.first_row, self.first_row + count), dates.strata
        return np.maximum(dates.days[rows] - self.lag, 0), Strata(starts[rows] - self.lag, ends[rows] - self.lag)


PLAIN = CubeSlice()


class Roles(NamedTuple):
    """The view that serves each purpose in one collateral group. One that is not needed repeats `owed`."""

    owed: CubeSlice  # at a close-out
    margined: CubeSlice  # what collateral was set from
    funded: CubeSlice
    gross: CubeSlice  # where trades do not net
    moved: CubeSlice  # less `margined`, this is the move that initial margin covers
    first_moved: CubeSlice  # the same, from today

    @classmethod
    def of(cls, csa: Csa | None, *, funding: bool = False, nets: bool = True) -> "Roles":
        days = csa.margin_period_days if csa else 0
        owed = margined = PLAIN
        if csa and days:
            margined = CubeSlice(lag=days)
            if csa.flows_in_margin_period != "paid":
                owed = CubeSlice(0, days, csa.flows_in_margin_period == "bank_pays")
        moves = (CubeSlice(0, days), CubeSlice(0, days, only_day=days)) if csa and csa.initial_margin else (owed, owed)
        return cls(owed, margined, PLAIN if funding else owed, owed if nets else owed._replace(is_gross=True), *moves)

    @property
    def views(self) -> list[CubeSlice]:
        return list(dict.fromkeys(self))
