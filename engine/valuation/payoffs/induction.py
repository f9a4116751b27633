"""The value of the right to enter a swap on one of some days, by backward induction on the nodes of `tables`.

On exercise day k the holder has max(U, C): U is the swap's value, and C that of waiting, which is 0 on the last day.
On an earlier day t, with e the next exercise day, the right is worth

    P(t, e) E[max(U, C)(x(e))],    x(e) normal with mean decay x(t) - c and variance v

where decay, c and v are those of the step from t to e, the shift being that of the forward measure. For the last
exercise this is Jamshidian's sum of bond options. Otherwise max(U, C) is taken as a broken line, with its kinks where
they fall, and integrated exactly. U counts a coupon that fixes just before the day of exercise as still unfixed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.cashflows.flows import Flows
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid, bonds_at_zero, duration_over, quick_step
from engine.valuation import table_kernels
from engine.valuation.state_tables import CELLS, SMALLEST_DEVIATION, DigitalBonds, nodes_on

_TODAY = np.zeros(1, np.int64)


@dataclass(frozen=True)
class Opportunity:
    """One exercise day. `nodes`, `entering` (U) and `waiting` (C) are [node]; the swap's bonds are [bond]."""

    day: int
    maturities: Floats
    npvs: Floats
    nodes: Floats
    entering: Floats
    waiting: Floats

    @classmethod
    def before(cls, following: "Opportunity | None", day: int, swap: Flows, model: HullWhiteGrid) -> "Opportunity":
        return cls.on_bonds(following, day, *swap.as_bonds(model).netted(), model)

    @classmethod
    def on_bonds(
        cls, following: "Opportunity | None", day: int, maturities: Floats, npvs: Floats, model: HullWhiteGrid
    ) -> "Opportunity":
        (nodes,) = nodes_on(model, days := np.array([day]))
        values, durations = bonds_at_zero(model, days, maturities, npvs)
        entering = (values * np.exp(-nodes[:, None] * durations)).sum(axis=1)
        waiting = following.table(model, days)[0] if following else np.zeros_like(nodes)
        return cls(day, maturities, npvs, nodes, entering, waiting)

    def table(self, model: HullWhiteGrid, days: Integers) -> Floats:
        """[day, node]: the right's value on earlier days."""
        nodes = nodes_on(model, days)
        if closed_form := self._closed_form(model, days):
            return np.maximum(closed_form.table(nodes), 0.0)
        expiry = np.array([self.day])
        law = quick_step(model, days, expiry)
        means = law.decay[:, None] * nodes - law.covariance[:, None]
        expected = table_kernels.expect(*self._broken_line(), means, np.sqrt(law.variance))
        discounts, durations = bonds_at_zero(model, days, expiry, np.exp(model.log_discount[expiry]))
        return discounts[:, None] * np.exp(-durations[:, None] * nodes) * np.maximum(expected, 0.0)

    def npv(self, model: HullWhiteGrid) -> float:
        return float(self.table(model, _TODAY)[0, CELLS // 2])

    def chance_in_the_money(self, model: HullWhiteGrid) -> float:
        """Under the forward measure."""
        deviation = np.sqrt(model.variance[self.day]) + SMALLEST_DEVIATION
        edges = np.concatenate([[-np.inf], (self.nodes[1:] + self.nodes[:-1]) / 2, [np.inf]])
        return float(np.diff(ndtr((edges + model.covariance[self.day]) / deviation))[self.entering > 0].sum())

    def _closed_form(self, model: HullWhiteGrid, days: Integers) -> DigitalBonds | None:
        """It needs nothing to wait for, and exercise on one side of one boundary."""
        boundaries = _crossings(self.nodes, self.entering)
        if self.waiting.any() or len(boundaries) > 1:
            return None
        side = 1.0 if self.entering[-1] > 0 else -1.0
        boundary = boundaries[0] if len(boundaries) else -np.inf
        law = quick_step(model, days[:, None], np.array([self.day]))
        deviation = np.sqrt(law.variance + SMALLEST_DEVIATION**2)
        values, durations = bonds_at_zero(model, days[:, None], self.maturities, self.npvs)
        means = -law.covariance - duration_over(model, self.maturities - self.day) * law.variance
        columns = (
            np.arange(len(days))[:, None],
            values,
            durations,
            side * (means - boundary) / deviation,
            side * law.decay / deviation,
        )
        return DigitalBonds(*(column.flatten() for column in np.broadcast_arrays(*columns)))

    def _broken_line(self) -> tuple[Floats, Floats]:
        entering, waiting = _unbiased(self.entering), _unbiased(self.waiting)
        kinks = _crossings(self.nodes, entering - waiting)
        spacing = self.nodes[1] - self.nodes[0]
        # A kink on top of a node would leave a piece too short to have a slope.
        kinks = kinks[abs(kinks[:, None] - self.nodes).min(axis=1) > 1e-6 * spacing]
        knots = np.sort(np.concatenate([self.nodes, kinks]))
        return knots, np.maximum(np.interp(knots, self.nodes, entering), np.interp(knots, self.nodes, waiting))


def _unbiased(values: Floats) -> Floats:
    """Chords lie above a convex curve by a twelfth of its second difference on average. This takes that out."""
    return values - np.pad(np.diff(values, 2), 1, mode="edge") / 12


def _crossings(nodes: Floats, values: Floats) -> Floats:
    cells = np.flatnonzero(np.diff(values > 0))
    crossings: Floats = nodes[cells] + (nodes[1] - nodes[0]) * values[cells] / (values[cells] - values[cells + 1])
    return crossings
