"""The two legs of a credit derivative, as sums over its expected losses L(u) and outstanding notional O(u).

    protection = sum over buckets of P(middle) (L(end) - L(start))
    premium    = spread x sum over buckets of P(payment) coupon O(end) + P(middle) accrued(middle) (O(start) - O(end))

Buckets are thirds of the premium periods, or less of long ones, and P discounts. On the paths, L and O are polynomials
in u through a few nodes between the day and the maturity, and so is a bond's price over its forward price.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from engine.numerics import Flags, Floats, Integers, Singles, ratio_or_zero
from engine.products.credit.premiums import Premiums
from engine.simulation.paths import StateReader
from engine.simulation.rate_model import RateModel
from engine.valuation.rows import Rows

_LONGEST_BUCKET, _MOST_PERIODS_IN_THIRDS, _BOND_NODES = 35, 500, 4


def nodes(count: int) -> Floats:
    """Chebyshev's, from 0 to 1."""
    return np.sin(np.linspace(0, np.pi / 2, count)) ** 2


def _lagrange(count: int, places: Floats) -> Floats:
    """The weight of each node, on a new last axis."""
    vandermonde = np.polynomial.chebyshev.chebvander
    at_nodes = vandermonde(2 * nodes(count) - 1, count - 1)
    return np.asarray(vandermonde(2 * places - 1, count - 1) @ np.linalg.inv(at_nodes))


class Weights(NamedTuple):
    """For the buyer: the value is the sum of bond x (on_losses L + on_outstanding O). Both are [row, bond, node].

    `coupons` [row] are those left unpaid, and `accrued` [row] is due at a default, each for a unit of notional.
    """

    on_losses: Floats
    on_outstanding: Floats
    coupons: Floats
    accrued: Floats


@dataclass(frozen=True)
class Buckets:
    """`edges` bound them, from today to the end of protection. The other arrays are [bucket], and premiums in years.

    A default up to `covered_after` pays nothing to either side.
    """

    edges: Floats
    covered_after: int
    accruing_from: Floats
    daily_accruals: Floats
    coupons: Floats  # earned by surviving the bucket
    payments: Floats  # the days on which they are paid

    @classmethod
    def of(cls, premiums: Premiums) -> Self:
        """Of protection that has not ended."""
        first_day, starts, ends, payments, accruals, daily = premiums
        # Protection starts with its first day, and a day's time is its end.
        earned, covered_after = np.minimum(ends, payments), max(first_day - 1, 0)
        cuts = np.unique(np.maximum([0, covered_after, *earned, ends[-1]], 0))
        counts = np.maximum(-(-np.diff(cuts) // _LONGEST_BUCKET), 3 if len(ends) <= _MOST_PERIODS_IN_THIRDS else 1)
        edges = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), cuts)
        period, is_ahead = earned.searchsorted(edges[1:]), earned > 0
        coupons, paid_on, last = np.zeros(len(period)), edges[1:].copy(), edges[1:].searchsorted(earned[is_ahead])
        np.add.at(coupons, last, accruals[is_ahead])
        paid_on[last] = payments[is_ahead]
        daily = np.append(daily, 0.0)[period] * (edges[1:] > covered_after)
        return cls(edges, covered_after, np.append(starts, 0.0)[period], daily, coupons, paid_on)

    @property
    def last_day(self) -> int:
        return int(self.edges[-1])

    @property
    def last_payment(self) -> int:
        return int(self.payments.max())

    @property
    def _is_covered(self) -> Flags:
        return self.edges[1:] > self.covered_after

    def ahead(self, days: Floats | Integers, count: int) -> Floats:
        """[day, node]"""
        starts = np.minimum(days, self.last_day)[:, None]
        return np.asarray(starts + (self.last_day - starts) * nodes(count))

    def legs_today(self, model: RateModel, losses: Floats, outstanding: Floats) -> tuple[float, float]:
        """Protection, and the premium for a spread of 1, from L and O on the `edges`."""
        (middle,), (end,), (accrued,), _ = self._buckets(model, np.zeros(1, np.int64))
        premium = (end * self.coupons) @ outstanding[1:] - (middle * accrued) @ np.diff(outstanding)
        return float(middle @ np.diff(losses)), float(premium)

    def weights(self, rows: Rows, spread: float, count: int) -> Weights:
        days = np.minimum(rows.days, self.last_day)
        middle, end, accrued, edges = self._buckets(rows.model, days)
        places = ratio_or_zero(edges - days[:, None], (self.last_day - days)[:, None].astype(np.float64))
        on_edges, is_due = _lagrange(count, places), self.edges[1:] > days[:, None]
        is_unpaid = rows.unpaid_after[:, None] < self.payments
        at_middle = _lagrange(_BOND_NODES, (places[:, 1:] + places[:, :-1]) / 2) * middle[:, :, None]
        at_end = _lagrange(_BOND_NODES, places[:, 1:]) * (end * self.coupons * (is_due & is_unpaid))[:, :, None]
        premium = at_end.mT @ on_edges[:, 1:] - (at_middle * accrued[:, :, None]).mT @ np.diff(on_edges, axis=1)
        unpaid = (end * (is_unpaid & ~is_due)) @ self.coupons
        bucket = np.minimum(self.edges.searchsorted(days, side="right"), len(self.coupons)) - 1
        so_far = np.maximum(days - self.accruing_from[bucket], 0) * self.daily_accruals[bucket]
        return Weights(at_middle.mT @ np.diff(on_edges, axis=1), -spread * premium, spread * unpaid, spread * so_far)

    def _buckets(self, model: RateModel, days: Integers) -> tuple[Floats, Floats, Floats, Floats]:
        """[day, bucket]: forward discounts of a loss and of the coupon, the accrual at the middle, and the edges."""
        edges, every = np.maximum(self.edges, days[:, None]), np.arange(self.last_payment + 1)
        middles, payments = (edges[:, 1:] + edges[:, :-1]) / 2, np.maximum(self.payments, days[:, None])
        logs = model.tables.log_discount
        middle, end = np.exp(np.interp([middles, payments], every, logs[every]) - logs[days, None])
        accrued = np.maximum(middles + 0.5 - self.accruing_from, 0) * self.daily_accruals
        return middle * self._is_covered, end, accrued, edges


class BondMoves:
    """Each bond node's price on the paths, over its forward price."""

    def __init__(self, schedule: Buckets, rows: Rows) -> None:
        days = np.minimum(rows.days, schedule.last_day)[:, None]
        values, durations = rows.model.bonds(days, schedule.ahead(days[:, 0], _BOND_NODES), rows.model.discount(days))
        self._logs, self._durations = np.array([np.log(values), durations], np.float32)[..., None]
        self._states = StateReader(rows.paths, 2 * days[:, 0])

    def on_paths(self, batch: int) -> Singles:
        """[row, bond, path]"""
        moves: Singles = self._durations * self._states.gather(batch)[:, None]
        np.exp(np.subtract(self._logs, moves, out=moves), out=moves)
        return moves
