"""Which values of a set of trades an exposure is computed from."""

from typing import NamedTuple

import numpy as np

from engine.exposure.measures import RequestedMeasures
from engine.numerics import Integers
from engine.simulation.exposure_dates import ExposureDates, Strata
from engine.simulation.jumps import Jump
from engine.spec import Csa
from engine.spec.agreements.csa import STANDARD_MARGIN_PERIOD_DAYS


class CubeSlice(NamedTuple):
    """The value meant at exposure date t: that of t - `lag`, plus the flows left unpaid over `unpaid_days`.

    A gross slice adds up each trade's positive part. One with an `only_day` has that one date, whatever the grid.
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


def call_days(csa: Csa, is_default_grid: bool) -> int:
    """Days between margin calls, or 0 where one call for each date is what is asked for or comes to the same."""
    days = csa.days_between_calls or int(is_default_grid)
    has_minimum = any(side and side.minimum_transfer for side in (csa.counterparty, csa.bank))
    return days if days > 1 or has_minimum else 0


class GroupSlices(NamedTuple):
    """The slice that serves each purpose in one collateral group, or None if nothing needs it."""

    owed: CubeSlice  # at a close-out
    gross: CubeSlice | None = None  # the same, where trades do not net
    clean: CubeSlice | None = None
    clean_gross: CubeSlice | None = None
    margined: CubeSlice | None = None  # what the balance at a close-out was called on
    funding_margined: CubeSlice | None = None  # what the balance that is there to fund with was called on
    move_start: CubeSlice | None = None  # with `move_end`, a move that no payment is part of
    move_end: CubeSlice | None = None
    first_move_end: CubeSlice | None = None  # the end of the move from today

    @classmethod
    def of(cls, csa: Csa | None, wanted: RequestedMeasures, *, nets: bool, is_default_grid: bool) -> "GroupSlices":
        period = csa.margin_period_days if csa else 0
        is_unpaid = csa and period and csa.flows_in_margin_period != "paid"
        owed = CubeSlice(0, period, csa.flows_in_margin_period == "bank_pays") if csa and is_unpaid else PLAIN
        move_days = period or STANDARD_MARGIN_PERIOD_DAYS
        has_move = csa and (csa.initial_margin or call_days(csa, is_default_grid))
        return cls(
            owed,
            None if nets else owed._replace(is_gross=True),
            PLAIN if wanted.funding or wanted.capital or wanted.tables else None,
            PLAIN._replace(is_gross=True) if wanted.capital and not nets else None,
            CubeSlice(lag=period) if csa else None,
            CubeSlice(lag=csa.funding_lag) if csa and wanted.funding else None,
            CubeSlice(lag=move_days) if has_move else None,
            CubeSlice(0, move_days) if has_move else None,
            CubeSlice(0, period, only_day=period) if csa and csa.initial_margin else None,
        )
