"""Strips of caplets or floorlets in the model of `simulation.levy`.

As in `caplets`, each is an option on the growth leg A against the strike leg K. Seen from day t, the log of A / K
still gains X, the integral of k(u) dZ(u), where k(u) = B(u, end) - B(u, start) until the rate is known. Under the
measure of the payment day, with psi the cumulant of Z,

    log E exp(z X) = the integral of psi(z k(u) - B(u, payment)) - psi(-B(u, payment))

Today's price inverts that transform by a Fourier series. On the paths, X is taken as a shifted inverse Gaussian with
the same first three cumulants, which has a closed form and is exact as the fixing nears.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import binom

from engine.cashflows.flows import COMPOUNDED, END, FIXING, PAYMENT, START, Bonds, Flows
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid, bonds_at_zero, duration_over
from engine.simulation.levy import inverse_gaussian_tail
from engine.simulation.paths import Paths, StateReader
from engine.spec.dates import DAYS_PER_YEAR
from engine.valuation.flow_valuer import FlowValuer
from engine.valuation.position import PathPricer, Rows
from engine.valuation.series import as_fixed_coupons, expand_each
from engine.valuation.state_tables import add_rows

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DAMPING, _AVERAGED_TERMS, _FAR_OUT = 20.0, 14, 60.0
_TABLE = np.sinh(np.linspace(-2.5, 3.6, 193))
"""In deviations of x, whose long tail is on the right."""


class _Gain:
    """X, for each of some coupons and its own day. Arrays are [item, node in time]."""

    def __init__(self, model: HullWhiteGrid, shape: float, coupons: Integers, days: Integers) -> None:
        known = np.where(coupons[:, COMPOUNDED], coupons[:, END], coupons[:, FIXING])
        edges = np.maximum(np.stack([days, coupons[:, FIXING], known], axis=1), days[:, None])
        lengths = np.diff(edges)[:, :, None]
        times = (edges[:, :2, None] + lengths * (_NODES + 1) / 2).reshape(len(days), 2 * len(_NODES))
        start, end, payment = (
            duration_over(model, np.maximum(coupons[:, column, None] - times, 0)) for column in (START, END, PAYMENT)
        )
        self._years = (lengths * _WEIGHTS / 2 / DAYS_PER_YEAR).reshape(times.shape)
        self._loadings, self._squares = end - start, shape**2 + 2 * payment

    def cumulant(self, item: int, powers: NDArray[Any]) -> NDArray[Any]:
        moves, squares = 2 * powers[:, None] * self._loadings[item], self._squares[item]
        found: NDArray[Any] = moves / (np.sqrt(squares) + np.sqrt(squares - moves)) @ self._years[item]
        return found

    def moment(self, order: int) -> Floats:
        """[item]: its first, second or third cumulant."""
        found: Floats = np.vecdot(self._loadings**order * self._squares ** (0.5 - order), self._years)
        return 3 * found if order == 3 else found


def _fourier_floorlet(gain: _Gain, item: int, forward: float) -> float:
    """E (1 - forward exp(X) / E exp(X))+, by Abate and Whitt's series along a line of its Laplace transform."""
    level = float(gain.cumulant(item, np.ones(1))[0] - np.log(forward))
    mean, deviation = gain.moment(1)[item], np.sqrt(gain.moment(2)[item])
    if level <= 0 or not deviation or level > mean + _FAR_OUT * (deviation + gain.moment(3)[item] / deviation**2):
        return max(1 - forward, 0.0)
    counts = np.arange(40 + int(3 * level / deviation))
    points = (_DAMPING + 2j * np.pi * counts) / (2 * level)
    terms = (-1.0) ** counts * (np.exp(gain.cumulant(item, -points) + _DAMPING / 2) / (points * (points + 1))).real
    sums = (np.cumsum(terms) - terms[0] / 2)[-_AVERAGED_TERMS - 1 :] / level
    return max(float(binom(_AVERAGED_TERMS, np.arange(len(sums))) @ sums) / 2**_AVERAGED_TERMS, 1 - forward, 0.0)


def _options(gain: _Gain, growths: Floats, strikes: Floats, side: float) -> Floats:
    """[item, state], from the two legs' values."""
    values, second, third = np.maximum(growths - strikes, 0.0), gain.moment(2), gain.moment(3)
    if (live := second > 0).any():
        drift = np.sqrt(3 * second[live] / third[live])[:, None]
        barrier, tilted = second[live, None] * drift**3, np.sqrt(drift**2 - 2)
        levels = 2 * barrier / (drift + tilted) - np.log(growths[live] / strikes[live])
        taken, given = (inverse_gaussian_tail(levels, barrier, each) for each in (tilted, drift))
        values[live] = growths[live] * taken - strikes[live] * given
    return np.maximum(values if side > 0 else values - growths + strikes, 0.0)


@dataclass(frozen=True)
class LevyCaplets:
    """`flows` and `side` are as in `Caplets`."""

    flows: Flows
    side: float
    shape: float
    npv: float

    @classmethod
    def of(cls, flows: Flows, side: float, model: HullWhiteGrid) -> Self:
        count, shape = len(flows.coupons), float(model.shape[0])
        gain, npvs = _Gain(model, shape, flows.coupons, np.zeros(count, np.int64)), flows.as_bonds(model).npvs
        strikes, growths = -npvs[:count], npvs[count:]
        floors = strikes * [_fourier_floorlet(gain, item, each) for item, each in enumerate(growths / strikes)]
        return cls(flows, side, shape, float((floors + (growths - strikes) * (side > 0)).sum()))

    def payment_days(self) -> Integers:
        return self.flows.known_days

    scheduled_days = payment_days

    def equivalent_bonds(self, model: HullWhiteGrid, day: int) -> Iterator[Bonds]:
        raise NotImplementedError("A portfolio calibration needs swaption quotes, which this model does not take.")

    def adder(self, model: HullWhiteGrid, paths: Paths, rows: Rows, amount: float) -> PathPricer:
        coupons, days = self.flows.coupons, rows.days
        early = np.flatnonzero(days < coupons[:, FIXING].max())
        nodes, table = self._table(model, days[early], rows.unpaid_after[early])
        states = StateReader(paths, 2 * days[early])

        is_fixing = (coupons[:, FIXING] <= days[:, None]) & (rows.unpaid_after[:, None] < coupons[:, PAYMENT])
        late, caplet = map(np.ascontiguousarray, np.nonzero(is_fixing))
        both = np.concatenate([coupons[caplet], as_fixed_coupons(coupons[caplet, PAYMENT])])
        amounts = np.concatenate([self.flows.coupon_amounts[caplet], -self.flows.known_amounts[caplet]])
        legs = FlowValuer(expand_each(both, amounts, model, np.tile(days[late], 2)), paths, np.tile(days[late], 2))
        gain = _Gain(model, self.shape, coupons[caplet], days[late])

        def add(batch: int, out: Floats) -> None:
            for row, x, at, values in zip(early, states.gather(batch), nodes, table, strict=True):
                out[row] += amount * np.interp(x, at, values)
            growths, strikes = np.split(legs.values(batch), 2)
            add_rows(out, late, _options(gain, growths, strikes, self.side), amount)

        return add

    def _table(self, model: HullWhiteGrid, days: Integers, unpaid_after: Integers) -> tuple[Floats, Floats]:
        """[day, node]: states x, and the value of the caplets that have not begun to fix."""
        nodes, bonds = np.outer(model.widest_deviation[days], _TABLE), self.flows.as_bonds(model)
        table, count = np.zeros(nodes.shape), len(self.flows.coupons)
        for number, coupon in enumerate(self.flows.coupons):
            rows, legs = np.flatnonzero((days < coupon[FIXING]) & (unpaid_after < coupon[PAYMENT])), []
            for bond in (count + number, number):
                values, durations = bonds_at_zero(model, days[rows], bonds.maturities[bond], abs(bonds.npvs[bond]))
                legs.append(values[:, None] * np.exp(-durations[:, None] * nodes[rows]))
            gain = _Gain(model, self.shape, np.tile(coupon, (len(rows), 1)), days[rows])
            table[rows] += _options(gain, legs[0], legs[1], self.side)
        return nodes, table
