"""Values that depend only on the state x of their day, tabulated once and interpolated on the paths.

A day's nodes are evenly spaced over 5.5 deviations of x either side of 0. They depend on no trade, so tables add up.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from engine.cashflows.flows import concatenated
from engine.numerics import Floats, Integers
from engine.simulation.paths import StateReader
from engine.simulation.rate_model import RateModel
from engine.valuation import table_kernels
from engine.valuation.rows import Rows
from engine.valuation.table_kernels import Placement

CELLS = 160
SMALLEST_DEVIATION = 1e-10
"""It takes the place of none at all, so that a model with no volatility needs no code of its own."""
_UNIT_NODES = np.linspace(-5.5, 5.5, CELLS + 1)


def nodes_on(model: RateModel, days: Integers) -> Floats:
    """[day, node]"""
    return _deviations(model, days)[:, None] * _UNIT_NODES


def _deviations(model: RateModel, days: Integers) -> Floats:
    return np.hypot(model.tables.deviation[days], SMALLEST_DEVIATION)


class TableValuer:
    """Reads `table` [row, node] at the paths' states, by the cubic through the four nearest nodes.

    A cubic can undershoot beside a kink, so an option's value is given a `lowest` of 0.
    """

    def __init__(self, table: Floats, rows: Rows, lowest: float = -math.inf) -> None:
        self._cubics = table_kernels.cubics_through(table)
        self._reaches = _deviations(rows.model, rows.days) * _UNIT_NODES[-1]
        self._reader, self._lowest = StateReader(rows.paths, 2 * rows.days), lowest

    def values(self, batch: int) -> Floats:
        """[row, path]"""
        return table_kernels.interpolate(self._cubics, self._reaches, self._reader.gather(batch), self._lowest)


class OptionTable(NamedTuple):
    """One option's `values` [item, node], which are never negative, and where they count."""

    values: Floats
    placement: Placement


def net_tables(options: Iterable[OptionTable], rows: Rows) -> tuple[TableValuer, Placement]:
    """Options summed on the nodes: for each row, one table of those that are bought and one of those that are sold.

    An item stays apart if it has a weight on the paths, or a kink so sharp that it needs its own floor at 0. Only the
    last days before an expiry have one. So values add up over trades just as if each were read by itself.
    """
    sums, apart = np.zeros((2, len(rows.days), CELLS + 1)), []
    for values, placement in options:
        is_apart = table_kernels.add_smooth_rows(sums, values, placement)
        apart.append([column[is_apart] for column in (values, *placement)])
    is_sold, used = np.nonzero(sums.any(axis=2))
    values, *columns = concatenated([*apart, (sums[is_sold, used], *Placement.of(used, np.where(is_sold, -1.0, 1.0)))])
    return TableValuer(values, rows.chosen(columns[0]), lowest=0.0), Placement(*columns)


def add_rows(out: Floats, rows: Integers, values: Floats, amount: float) -> None:
    """out[rows] += amount * values, where a row may come more than once."""
    table_kernels.add_weighted(out, values, Placement.of(rows, amount), np.ones((1, out.shape[1])), 0)
