"""The value of the right to enter a swap on one of some days, by backward induction on the nodes of `state_tables`.

On exercise day k the holder has max(U, C): U is the swap's value, and C that of waiting, which is 0 on the last day.
On an earlier day t, with e the next exercise day, the right is worth

    P(t, e) E[max(U, C)(x(e))],    x(e) normal with mean decay x(t) - c and variance v

where decay, c and v are those of the step from t to e, the shift being that of the forward measure. For the last
exercise this is Jamshidian's sum of bond options. Otherwise max(U, C) is taken as a broken line, with its kinks where
they fall, and integrated exactly. U counts a coupon that fixes just before the day of exercise as still unfixed.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhite
from engine.valuation import table_kernels
from engine.valuation.projection import Bonds
from engine.valuation.state_tables import CELLS, SMALLEST_DEVIATION, nodes_on
from engine.valuation.table_kernels import DigitalBonds

_TODAY = np.zeros(1, np.int64)


class Opportunity(NamedTuple):
    """One exercise day. `nodes`, `entering` (U) and `waiting` (C) are [node]; the swap's bonds are [bond]."""

    day: int
    model: HullWhite
    maturities: Floats
    npvs: Floats
    nodes: Floats
    entering: Floats
    waiting: Floats

    @classmethod
    def before(cls, later: Sequence["Opportunity"], day: int, swap: Bonds, model: HullWhite) -> Self:
        (maturities, npvs), (nodes,) = swap.netted(), nodes_on(model, days := np.array([day]))
        values, durations = model.bonds(days, maturities, npvs)
        waiting = later[0].table(days)[0] if later else np.zeros(len(nodes))
        return cls(day, model, maturities, npvs, nodes, np.exp(-nodes[:, None] * durations) @ values, waiting)

    def entering_instead(self, values: Floats) -> Self:
        """For what is no sum of bonds, and so has no closed form."""
        return self._replace(entering=values, maturities=np.empty(0), npvs=np.empty(0))

    def table(self, days: Integers) -> Floats:
        """[day, node]: the right's value on earlier days."""
        nodes, expiry = nodes_on(self.model, days), np.array([self.day])
        if closed_form := self._closed_form(days):
            return np.maximum(table_kernels.tabulate(closed_form, nodes), 0.0)
        law = self.model.quick_step(days, expiry)
        means = law.decay[:, None] * nodes - law.covariance[:, None]
        expected = table_kernels.expect(*self._broken_line(), means, np.sqrt(law.variance))
        discounts, durations = self.model.bonds(days, expiry, self.model.discount(expiry))
        return discounts[:, None] * np.exp(-durations[:, None] * nodes) * np.maximum(expected, 0.0)

    def npv(self) -> float:
        return float(self.table(_TODAY)[0, CELLS // 2])

    def chance_in_the_money(self) -> float:
        """Under the forward measure."""
        mean, deviation = -self.model.tables.covariance[self.day], self.model.tables.deviation[self.day]
        edges = np.concatenate([[-np.inf], (self.nodes[1:] + self.nodes[:-1]) / 2, [np.inf]])
        return float(np.diff(ndtr((edges - mean) / (deviation + SMALLEST_DEVIATION)))[self.entering > 0].sum())

    def _closed_form(self, days: Integers) -> DigitalBonds | None:
        """It needs nothing to wait for, and exercise on one side of one boundary."""
        if self.waiting.any() or not len(self.npvs) or len(boundaries := _crossings(self.nodes, self.entering)) > 1:
            return None
        side, boundary = 1.0 if self.entering[-1] > 0 else -1.0, boundaries[0] if len(boundaries) else -np.inf
        law = self.model.quick_step(days[:, None], np.array([self.day]))
        deviation = np.sqrt(law.variance + SMALLEST_DEVIATION**2)
        values, durations = self.model.bonds(days[:, None], self.maturities, self.npvs)
        means = -law.covariance - self.model.durations(self.maturities - self.day) * law.variance
        rows = np.arange(len(days)).repeat(len(self.npvs))
        slopes = (side * law.decay / deviation).repeat(len(self.npvs))
        levels = side * (means - boundary) / deviation
        return DigitalBonds(rows, values.ravel(), durations.ravel(), levels.ravel(), slopes)

    def _broken_line(self) -> tuple[Floats, Floats]:
        entering, waiting = _unbiased(self.entering), _unbiased(self.waiting)
        kinks = _crossings(self.nodes, entering - waiting)
        spacing = self.nodes[1] - self.nodes[0]
        # A kink on top of a node would leave a piece too short to have a slope.
        kinks = kinks[abs(kinks[:, None] - self.nodes).min(axis=1) > 1e-6 * spacing]
        knots = np.sort(np.concatenate([self.nodes, kinks]))
        return knots, np.maximum(np.interp(knots, self.nodes, entering), np.interp(knots, self.nodes, waiting))


def table_before(opportunities: Sequence[Opportunity], days: Integers) -> Floats:
    """[day, node]: the value of those that come after each day."""
    following = np.searchsorted([day for day, *_ in opportunities], days, "right")
    table = np.zeros((len(days), CELLS + 1))
    for number in set(following.tolist()) - {len(opportunities)}:
        table[following == number] = opportunities[number].table(days[following == number])
    return table


def _unbiased(values: Floats) -> Floats:
    """Chords lie above a convex curve by a twelfth of its second difference on average. This takes that out."""
    return values - np.pad(np.diff(values, 2), 1, mode="edge") / 12


def _crossings(nodes: Floats, values: Floats) -> Floats:
    cells = np.flatnonzero(np.diff(values > 0))
    crossings: Floats = nodes[cells] + (nodes[1] - nodes[0]) * values[cells] / (values[cells] - values[cells + 1])
    return crossings
