"""What is asked of a valuation on the paths: rows of days and unpaid flows, in one currency."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.numerics import Flags, Floats, Integers
from engine.simulation.jumps import Jump
from engine.simulation.paths import Paths
from engine.simulation.rate_model import RateModel
from engine.spec.dates import HORIZON_DAYS

PathPricer = Callable[[int, Floats], None]
"""Adds one batch's values to an array [row, path]. It is prepared once, then run within the processor's cache."""
PathValues = Callable[[int], Floats]
"""One batch's values [row, path]."""


class Rows(NamedTuple):
    """Each row is the value, on its day, of the flows that are paid after its `unpaid_after`. They have no order.

    That may be before the day, and flows that have since fallen due then count at face value. It may also be later.
    """

    model: RateModel
    paths: Paths
    days: Integers
    unpaid_after: Integers
    jump: Jump | None = None
    defaults_after: Integers | None = None  # the same for what a name's default pays, if that differs
    window: int = 2 * HORIZON_DAYS  # flows and options also leave out what is paid over so many days after that

    @property
    def unpaid_defaults_after(self) -> Integers:
        return self.unpaid_after if self.defaults_after is None else self.defaults_after

    def chosen(self, rows: Integers) -> "Rows":
        defaults_after = None if self.defaults_after is None else self.defaults_after[rows]
        return self._replace(days=self.days[rows], unpaid_after=self.unpaid_after[rows], defaults_after=defaults_after)

    def counts(self, payment_days: Integers) -> Flags:
        """[row, payment]"""
        return (self.unpaid_after[:, None] < payment_days) & (payment_days <= self.unpaid_after[:, None] + self.window)

    def values_by(self, add: PathPricer) -> PathValues:
        def values(batch: int) -> Floats:
            add(batch, out := np.zeros((len(self.days), self.paths.batches.size)))
            return out

        return values


def together(*pricers: PathPricer) -> PathPricer:
    def add(batch: int, out: Floats) -> None:
        for add_part in pricers:
            add_part(batch, out)

    return add


def pairs(is_paired: Flags) -> tuple[Integers, Integers]:
    """As `np.nonzero` of a matrix, but contiguous, as kernels want them."""
    return np.divmod(np.flatnonzero(is_paired), is_paired.shape[1] or 1)
