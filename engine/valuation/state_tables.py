"""Values that depend only on the state x of their day, tabulated once and interpolated on the paths.

A day's nodes are evenly spaced over 5.5 deviations of x either side of 0. They depend on no trade.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr

from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths, StateReader
from engine.valuation import table_kernels

CELLS = 160
SMALLEST_DEVIATION = 1e-10
"""It stands in for none at all, so that a model with no volatility needs no code of its own."""
_UNIT_NODES = np.linspace(-5.5, 5.5, CELLS + 1)
_TO_POWERS = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0], increasing=True)).T


def nodes_on(model: HullWhiteGrid, days: Integers) -> Floats:
    """[day, node]"""
    return np.sqrt(model.variance[days] + SMALLEST_DEVIATION**2)[:, None] * _UNIT_NODES


class DigitalBonds(NamedTuple):
    """Closed forms for options are sums of value exp(-duration x) N(level + slope x). Every array is [item]."""

    rows: Integers
    values: Floats
    durations: Floats
    levels: Floats
    slopes: Floats

    def at_zero(self) -> float:
        return float((self.values * ndtr(self.levels)).sum())

    def table(self, nodes: Floats) -> Floats:
        """[row, node]"""
        table = np.zeros(nodes.shape)
        table_kernels.add_digital_bonds(nodes, *self, table)
        return table


class TableValuer:
    """Reads `table` [day, node] at the paths' states, by the cubic through the four nearest nodes.

    A cubic can undershoot beside a kink, so an option's value is given a `lowest` of 0.
    """

    def __init__(
        self, table: Floats, model: HullWhiteGrid, paths: Paths, days: Integers, lowest: float = -math.inf
    ) -> None:
        nodes = nodes_on(model, days)
        before, beyond = (3 * (table[:, [a]] - table[:, [b]]) + table[:, [c]] for a, b, c in ((0, 1, 2), (-1, -2, -3)))
        cubics = sliding_window_view(np.hstack([before, table, beyond]), 4, axis=1) @ _TO_POWERS
        self._formulas = np.ascontiguousarray(cubics), nodes[:, 0].copy(), nodes[:, 1] - nodes[:, 0]
        self._reader, self._lowest = StateReader(paths, 2 * days), lowest

    def values(self, batch: int) -> Floats:
        """[day, path]"""
        cubics, first_nodes, spacings = self._formulas
        return table_kernels.interpolate(cubics, first_nodes, spacings, self._reader.gather(batch), self._lowest)


def add_rows(out: Floats, rows: Integers, values: Floats, amount: float) -> None:
    """out[rows] += amount * values, where a row may come more than once."""
    table_kernels.add_weighted(out, rows, values, np.zeros_like(rows), np.full((1, out.shape[1]), amount))
