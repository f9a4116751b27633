"""Every adjustment is a sum over the grid's periods i of

    rate[i] (w[i] X[i] + (1 - w[i]) X[i - 1])

where X is the discounted mean of a measure of `exposure.measures`, and w the share of the period's end.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.numerics import Floats

CHARGE_SIGNS = {"cva": 1.0, "dva": -1.0, "fca": 1.0, "fba": -1.0, "colva": 1.0, "mva": 1.0, "kva": 1.0}


class Summand(NamedTuple):
    """`scales` [date] turns the measure's mean into X, and `rates` is [period]."""

    measure: str
    rates: Floats
    scales: Floats


class Adjustment(NamedTuple):
    summands: Sequence[Summand]
    end_shares: Floats | float

    def weights(self) -> dict[str, Floats]:
        """By measure, [date]: the adjustment is the sum of these times the measure's mean."""
        found = {}
        for measure, rates, scales in self.summands:
            weights, on_ends = np.zeros(len(scales)), self.end_shares * rates
            weights[1:] = on_ends
            weights[:-1] += rates - on_ends
            found[measure] = weights * scales
        return found

    def by_batch(self, expected: Mapping[str, Floats]) -> Floats:
        total = np.zeros(len(next(iter(expected.values()))))
        for measure, weights in self.weights().items():
            total += (expected[measure] * weights).sum(axis=1)
        return total

    def by_period(self, expected: Mapping[str, Floats]) -> Floats:
        total = np.zeros(next(iter(expected.values())).shape[1] - 1)
        for measure, rates, scales in self.summands:
            amounts = expected[measure].mean(axis=0) * scales
            total += rates * (self.end_shares * amounts[1:] + (1 - self.end_shares) * amounts[:-1])
        return total
