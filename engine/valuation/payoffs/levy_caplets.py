"""Strips of caplets or floorlets in the model of `simulation.levy`.

As in `caplets`, each is an option on the growth leg A against the strike leg K. Seen from day t, the log of A / K
still gains X, the integral of k(u) dZ(u), where k(u) = B(u, end) - B(u, start) until the rate is known. Under the
measure of the payment day, with psi the cumulant of Z,

    log E exp(z X) = the integral of psi(z k(u) - B(u, payment)) - psi(-B(u, payment))

Today's price inverts that transform by a Fourier series. On the paths, X is taken as a shifted inverse Gaussian with
the same first three cumulants, which has a closed form and is exact as the fixing nears.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import binom

from engine.cashflows.flows import END, FIXING, PAYMENT, START, Method
from engine.numerics import Floats, Integers
from engine.simulation.levy import LevyModel, inverse_gaussian_tail
from engine.simulation.paths import StateReader
from engine.spec.dates import DAYS_PER_YEAR
from engine.valuation.payoffs.caplets import running_legs
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.projection import METHOD, ProjectedFlows
from engine.valuation.rows import PathPricer, Rows
from engine.valuation.state_tables import add_rows

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DAMPING, _AVERAGED_TERMS, _FAR_OUT = 20.0, 14, 60.0
_TABLE = np.sinh(np.linspace(-2.5, 3.6, 193))
"""In deviations of x, whose long tail is on the right."""


class _Gain:
    """X, for each of some coupons and its own day. Arrays are [item, node in time]."""

    def __init__(self, model: LevyModel, coupons: Integers, days: Integers) -> None:
        known = np.where(coupons[:, METHOD] == Method.COMPOUNDED, coupons[:, END], coupons[:, FIXING])
        edges = np.maximum(np.stack([days, coupons[:, FIXING], known], axis=1), days[:, None])
        lengths = np.diff(edges)[:, :, None]
        times = (edges[:, :2, None] + lengths * (_NODES + 1) / 2).reshape(len(days), 2 * len(_NODES))
        start, end, payment = (
            model.durations(np.maximum(coupons[:, column, None] - times, 0)) for column in (START, END, PAYMENT)
        )
        self._years = (lengths * _WEIGHTS / 2 / DAYS_PER_YEAR).reshape(times.shape)
        self._loadings, self._squares = end - start, model.shape**2 + 2 * payment

    def cumulant(self, item: int, powers: NDArray[Any]) -> NDArray[Any]:
        moves, squares = 2 * powers[:, None] * self._loadings[item], self._squares[item]
        cumulants: NDArray[Any] = moves / (np.sqrt(squares) + np.sqrt(squares - moves)) @ self._years[item]
        return cumulants

    def moment(self, order: int) -> Floats:
        """[item]: its first, second or third cumulant."""
        moment: Floats = np.vecdot(self._loadings**order * self._squares ** (0.5 - order), self._years)
        return 3 * moment if order == 3 else moment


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
        taken, given = (inverse_gaussian_tail(levels, barrier, speed) for speed in (tilted, drift))
        values[live] = growths[live] * taken - strikes[live] * given
    return np.maximum(values if side > 0 else values - growths + strikes, 0.0)


@dataclass(frozen=True)
class LevyCaplets(Payoff):
    """`flows` and `side` are as in `Caplets`."""

    model: LevyModel
    flows: ProjectedFlows
    side: float

    @cached_property
    def npv(self) -> float:
        gain = _Gain(self.model, self.flows.coupons, 0 * self.flows.known_days)
        strikes, growths = abs(self.flows.npvs(self.model)).reshape(2, -1)
        floors = strikes * [_fourier_floorlet(gain, item, forward) for item, forward in enumerate(growths / strikes)]
        return float((floors + (growths - strikes) * (self.side > 0)).sum())

    def payment_days(self) -> Integers:
        return self.flows.known_days

    def pricer(self, rows: Rows, amount: float) -> PathPricer:
        _, known, coupons, growths = self.flows
        early = np.flatnonzero(rows.days < coupons[:, FIXING].max())
        (nodes, table), states = self._table(rows.chosen(early)), StateReader(rows.paths, 2 * rows.days[early])
        late, caplet, legs = running_legs(coupons, rows)
        gain = _Gain(self.model, coupons[caplet], rows.days[late])

        def add(batch: int, out: Floats) -> None:
            for row, x, at, tabulated in zip(early, states.gather(batch), nodes, table, strict=True):
                out[row] += amount * np.interp(x, at, tabulated)
            of_growths, of_strikes = (values := legs.values(batch))[::2], values[1::2]
            options = _options(gain, growths[caplet, None] * of_growths, -known[caplet, None] * of_strikes, self.side)
            add_rows(out, late, options, amount)

        return add

    def _table(self, rows: Rows) -> tuple[Floats, Floats]:
        """[row, node]: states x, and the value of the caplets that have not begun to fix."""
        nodes, bonds = np.outer(self.model.tables.deviation[rows.days], _TABLE), self.flows.as_bonds(self.model)
        table, count = np.zeros(nodes.shape), len(self.flows.coupons)
        for number, coupon in enumerate(self.flows.coupons):
            early, legs = np.flatnonzero((rows.days < coupon[FIXING]) & (rows.unpaid_after < coupon[PAYMENT])), []
            for bond in (count + number, number):
                values, durations = self.model.bonds(rows.days[early], bonds.maturities[bond], abs(bonds.npvs[bond]))
                legs.append(values[:, None] * np.exp(-durations[:, None] * nodes[early]))
            gain = _Gain(self.model, np.tile(coupon, (len(early), 1)), rows.days[early])
            table[early] += _options(gain, legs[0], legs[1], self.side)
        return nodes, table
