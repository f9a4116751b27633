"""The two legs of a credit derivative, as sums over its expected losses L(u) and outstanding notional O(u).

    protection = sum over buckets of P(middle) (L(end) - L(start))
    premium    = spread x sum over buckets of P(end) coupon O(end) + P(middle) accrued(middle) (O(start) - O(end))

Buckets are thirds of the premium periods, and P discounts. On the paths, L and O are polynomials in u through a few
nodes between the day and the maturity, and so is a bond's price over its forward price.
"""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, Self

import numpy as np

from engine.cashflows.legs import day_of
from engine.market import cds_dates
from engine.numerics import Floats, Integers, Singles, ratio_or_zero
from engine.simulation.paths import StateReader
from engine.simulation.rate_model import RateModel
from engine.spec import InputError
from engine.spec.errors import within
from engine.spec.trades.credit import Protection
from engine.valuation.rows import Rows

_DAYS_PER_YEAR, _BUCKETS_IN_A_PERIOD, _BOND_NODES = 360, 3, 4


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
class Schedule:
    """`edges` bound the buckets, from today. `accruing_from` and `coupons` are [bucket], the second in years."""

    edges: Floats
    accruing_from: Floats
    coupons: Floats

    @classmethod
    def of(cls, terms: Protection, as_of: date) -> Self | None:
        """None if it has matured."""
        with within("maturity"):
            maturity = cds_dates.maturity_of(as_of, terms.maturity)
        if (start := day_of(as_of, terms.start or "0D", "start")) > 0:
            raise InputError("Protection that starts later is not supported. Give a date up to as_of.", "start")
        if day_of(as_of, str(maturity), "maturity") <= 0:
            return None
        days = cds_dates.premium_days(as_of, maturity)
        # The first day's premium is waived on a new trade, and the last day's is paid.
        starts = np.maximum(days[:-1], start if terms.start else 1)
        coupons = np.zeros((len(starts), _BUCKETS_IN_A_PERIOD))
        coupons[:, -1] = (days[1:] + (days[1:] == days[-1]) - starts) / _DAYS_PER_YEAR
        places = np.arange(coupons.size + 1) / _BUCKETS_IN_A_PERIOD
        edges = np.interp(places, np.arange(len(days)), np.maximum(days, 0))
        return cls(edges, starts.repeat(_BUCKETS_IN_A_PERIOD).astype(np.float64), coupons.ravel())

    @property
    def last_day(self) -> int:
        return int(self.edges[-1])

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
        is_unpaid = rows.unpaid_after[:, None] < self.edges[1:]
        at_middle = _lagrange(_BOND_NODES, (places[:, 1:] + places[:, :-1]) / 2) * middle[:, :, None]
        at_end = _lagrange(_BOND_NODES, places[:, 1:]) * (end * self.coupons * (is_due & is_unpaid))[:, :, None]
        premium = at_end.mT @ on_edges[:, 1:] - (at_middle * accrued[:, :, None]).mT @ np.diff(on_edges, axis=1)
        unpaid = (is_unpaid & ~is_due) @ self.coupons
        bucket = np.minimum(self.edges.searchsorted(days, side="right"), len(self.coupons)) - 1
        so_far = np.maximum(days - self.accruing_from[bucket], 0) / _DAYS_PER_YEAR
        return Weights(at_middle.mT @ np.diff(on_edges, axis=1), -spread * premium, spread * unpaid, spread * so_far)

    def _buckets(self, model: RateModel, days: Integers) -> tuple[Floats, Floats, Floats, Floats]:
        """[day, bucket]: forward discounts to the middle and the end, and the accrual at the middle; then the edges."""
        edges, every = np.maximum(self.edges, days[:, None]), np.arange(self.last_day + 1)
        middles = (edges[:, 1:] + edges[:, :-1]) / 2
        logs = model.tables.log_discount
        middle, end = np.exp(np.interp([middles, edges[:, 1:]], every, logs[every]) - logs[days, None])
        return middle, end, np.maximum(middles + 0.5 - self.accruing_from, 0) / _DAYS_PER_YEAR, edges


class BondMoves:
    """Each bond node's price on the paths, over its forward price."""

    def __init__(self, schedule: Schedule, rows: Rows) -> None:
        days = np.minimum(rows.days, schedule.last_day)[:, None]
        values, durations = rows.model.bonds(days, schedule.ahead(days[:, 0], _BOND_NODES), rows.model.discount(days))
        self._logs, self._durations = np.array([np.log(values), durations], np.float32)[..., None]
        self._states = StateReader(rows.paths, 2 * days[:, 0])

    def on_paths(self, batch: int) -> Singles:
        """[row, bond, path]"""
        moves: Singles = self._durations * self._states.gather(batch)[:, None]
        np.exp(np.subtract(self._logs, moves, out=moves), out=moves)
        return moves
