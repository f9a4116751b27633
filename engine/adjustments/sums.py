"""Every adjustment is an integral over time of a rate times X, the discounted mean of a measure of the exposure pass.

Over the grid's periods i it is the sum of

    on_start[i] X[i - 1] + on_end[i] X[i]

On the default grid X is the mean over its date's stratum, and takes what the rate accrues in that stratum. On a
caller's grid X is the mean on the date, and a period's end takes the share `exposure_weight` of what the period
accrues.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, frozen
from engine.simulation.exposure_dates import ExposureDates

CHARGE_SIGNS = {"cva": 1.0, "dva": -1.0, "fca": 1.0, "fba": -1.0, "colva": 1.0, "mva": 1.0, "kva": 1.0}


class Quadrature(NamedTuple):
    """`times` cut the grid into intervals: its periods, or if it `is_stratified` their two parts. They are in days."""

    times: Floats
    is_stratified: bool
    end_share: float

    def split(self, accrued: Floats) -> Floats:
        """[(on its start, on its end), period], from what accrues in each interval."""
        if self.is_stratified:
            return accrued.reshape(-1, 2).T
        return np.outer([1 - self.end_share, self.end_share], accrued)

    def survivals(self, curve: LogLinearCurve) -> Floats:
        """[interval]: the chance that a running cost is paid. On a caller's grid, that of reaching the period."""
        chances = curve(self.times)
        return (chances[:-1] + chances[1:]) / 2 if self.is_stratified else chances[:-1]


@lru_cache(maxsize=64)
def quadrature_on(dates: ExposureDates, end_share: float) -> Quadrature:
    times = np.sort(np.concatenate([dates.days, dates.edges[1:-1] if dates.is_stratified else []]))
    return Quadrature(frozen(times), dates.is_stratified, end_share)


def on_dates(rates: Floats) -> Floats:
    """[date], from what `Quadrature.split` gives."""
    weights = np.zeros(rates.shape[1] + 1)
    weights[1:] = rates[1]
    weights[:-1] += rates[0]
    return weights


class Summand(NamedTuple):
    """`scales` [date] turns the measure's mean into X, and `rates` is as `Quadrature.split` gives it."""

    measure: str
    rates: Floats
    scales: Floats


class Adjustment(NamedTuple):
    summands: Sequence[Summand]

    def weights(self) -> dict[str, Floats]:
        """By measure, [date]: the adjustment is the sum of these times the measure's mean."""
        return {measure: on_dates(rates) * scales for measure, rates, scales in self.summands}

    def by_batch(self, expected: Mapping[str, Floats]) -> Floats:
        total = np.zeros(len(next(iter(expected.values()))))
        for measure, weights in self.weights().items():
            total += (expected[measure] * weights).sum(axis=1)
        return total

    def by_period(self, expected: Mapping[str, Floats]) -> Floats:
        total = np.zeros(next(iter(expected.values())).shape[1] - 1)
        for measure, rates, scales in self.summands:
            amounts = expected[measure].mean(axis=0) * scales
            total += rates[0] * amounts[:-1] + rates[1] * amounts[1:]
        return total

    def as_trapezoids(self) -> "Adjustment":
        """With half of each period on each of its ends."""
        return Adjustment([part._replace(rates=np.array([part.rates.mean(axis=0)] * 2)) for part in self.summands])
