"""Which values of a set of trades an exposure is computed from."""

from typing import NamedTuple

import numpy as np

from engine.numerics import Integers
from engine.simulation.jumps import Jump
from engine.spec import Csa


class View(NamedTuple):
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

    def dates_alive(self, grid_days: Integers, last_day: int) -> int:
        """How many exposure dates come before this value is zero for good, if the last flow is on `last_day`."""
        if last_day <= 0:
            return 0
        if self.only_day:
            return 1
        return int(grid_days.searchsorted(last_day + self.lag + self.unpaid_days)) + (self.jump is not None)

    def days(self, grid_days: Integers, last_day: int) -> Integers:
        dates = np.array([self.only_day]) if self.only_day else np.pad(grid_days, (1, 0)) if self.jump else grid_days
        return np.maximum(dates[: self.dates_alive(grid_days, last_day)] - self.lag, 0)


PLAIN = View()


class Roles(NamedTuple):
    """The view that serves each purpose in one collateral group. One that is not needed repeats `owed`."""

    owed: View  # at a close-out
    margined: View  # what collateral was set from
    funded: View
    gross: View  # where trades do not net
    moved: View  # less `margined`, this is the move that initial margin covers
    first_moved: View  # the same, from today

    @classmethod
    def of(cls, csa: Csa | None, *, funding: bool = False, nets: bool = True) -> "Roles":
        days = csa.margin_period_days if csa else 0
        owed = margined = PLAIN
        if csa and days:
            margined = View(lag=days)
            if csa.flows_in_margin_period != "paid":
                owed = View(0, days, csa.flows_in_margin_period == "bank_pays")
        moves = (View(0, days), View(0, days, only_day=days)) if csa and csa.initial_margin else (owed, owed)
        return cls(owed, margined, PLAIN if funding else owed, owed if nets else owed._replace(is_gross=True), *moves)

    @property
    def views(self) -> list[View]:
        return list(dict.fromkeys(self))
