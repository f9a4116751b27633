"""Paths of one factor (x, y) of `hull_white`, sampled from its exact law.

Over a gap between nodes, x gains e and y gains f beyond what their start explains. With a the mean reversion, e + a f
is the integral of the volatility against the factor's Brownian motion, so the gap's Brownian step drives it, and a
second normal drives what is left of f. Both are correlated across factors. That makes the factors' joint law exact too,
but for terms of the second order in how far their volatilities and mean reversions differ within a gap.

Other days come from `bridge`. States are kept in single precision, which halves the memory that a what-if reads.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.numerics import Arrays, Floats, Integers, Singles, aligned, frozen, kernel, ratio_or_zero
from engine.simulation import bridge
from engine.simulation.grid import Grid
from engine.simulation.hull_white import HullWhiteGrid, step
from engine.simulation.random_numbers import POOL_STRIDE, Batches
from engine.spec.digests import digest

Follower = Callable[[int, Singles], None]
"""Fills an array [state, path] for one batch."""


@dataclass(frozen=True)
class Paths:
    """They depend on the model's parameters but not on the curve. `of_factor` gives the simulation's others."""

    nodes: Singles  # [batch, row, path]: x on each node, then y on each
    deflators: Singles  # [batch, exposure date, path]: D(t) / P(0, t); only for the base currency's rates
    pool: Singles  # [batch, position]
    node_row: Integers  # [code]: the row in `nodes`, or -1
    tree: bridge.BridgeTree
    means: Floats | None  # [code], and then [row]: the quanto drift, if there is one
    of_factor: Callable[[str], "Paths"]
    follower: Callable[[Integers], Follower] | None = None  # for codes off the nodes, where `tree` does not serve
    origin: tuple[int, int] = 0, 0  # the seed, and the number of the first batch

    @property
    def batches(self) -> Batches:
        return Batches(self.nodes.shape[0], self.nodes.shape[2])

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (self.nodes, self.deflators, self.pool, self.node_row, *self.tree))

    def generator(self, purpose: str, batch: int) -> np.random.Generator:
        """Random numbers apart from the factors', which are the same whatever else is drawn."""
        return np.random.default_rng([self.origin[0], self.origin[1] + batch, int(digest(purpose)[:24], 16)])

    def among(self, of_factor: Callable[[str], "Paths"], origin: tuple[int, int]) -> "Paths":
        return Paths(
            self.nodes,
            self.deflators,
            self.pool,
            self.node_row,
            self.tree,
            self.means,
            of_factor,
            self.follower,
            origin,
        )


class StateReader:
    """Reads chosen state variables (by `bridge` code) off the paths, one batch at a time.

    `rows` has the shape of `codes`. A row counts through the batch's nodes and then on through its bridged states.
    """

    def __init__(self, paths: Paths, codes: Integers) -> None:
        self._paths = paths
        self.rows: Integers = paths.node_row[codes]
        between_nodes = self.rows < 0
        distinct, positions = np.unique(codes[between_nodes], return_inverse=True)
        self.rows[between_nodes] = paths.nodes.shape[1] + positions
        self._follow = paths.follower(distinct) if paths.follower else _bridging(paths, distinct)
        self._bridged = aligned((len(distinct), paths.batches.size), np.float32)

    def states(self, batch: int) -> tuple[Singles, Singles]:
        """The batch's nodes and bridged states, each [row, path]. The next call overwrites the second."""
        nodes = self._paths.nodes[batch]
        if len(self._bridged):
            self._follow(batch, self._bridged)
        return nodes, self._bridged

    def gather(self, batch: int, out: Singles | None = None) -> Singles:
        """[code, path]: a copy of the batch's states, in the order of a flat `codes`."""
        out = np.empty((len(self.rows), self._bridged.shape[1]), np.float32) if out is None else out
        _gather(*self.states(batch), self.rows, out)
        return out


def _bridging(paths: Paths, codes: Integers) -> Follower:
    recipes = bridge.unroll(paths.tree, paths.node_row, codes)
    if paths.means is not None:
        of_nodes = paths.means[len(paths.node_row) + recipes.node_rows]
        recipes.constants[:] = paths.means[codes] - (recipes.node_weights * of_nodes).sum(axis=1)
    return lambda batch, out: bridge.fill_states(paths.nodes[batch], paths.pool[batch], *recipes, out)


def simulate(model: HullWhiteGrid, grid: Grid, normals: Arrays, means: Floats | None, *, is_numeraire: bool) -> Paths:
    """`means` is [day, (x, y)], up to the grid's last day."""
    steps, pool, days, count = normals["steps"], normals["pool"], grid.nodes, len(grid.nodes)
    weights, offsets = _step_weights(model, days), POOL_STRIDE * (2 * days[1:] + 1)
    node_row = np.full(2 * (days[-1] + 1), -1, np.int64)
    node_row[2 * days], node_row[2 * days + 1] = np.arange(count), count + np.arange(count)
    node_means = np.zeros(2 * count) if means is None else means[days].T.ravel()
    dates = grid.days if is_numeraire else grid.days[:0]
    nodes = aligned((len(steps), 2 * count, steps.shape[2]), np.float32)
    deflators = aligned((len(steps), len(dates), steps.shape[2]), np.float32)
    drift = (-model.integral_variance[dates, None] / 2).astype(np.float32)
    for batch in range(len(steps)):
        _lay_nodes(steps[batch], pool[batch], offsets, weights, node_means, nodes[batch])
        np.exp(drift - nodes[batch, node_row[2 * dates + 1]], out=deflators[batch])
    all_means = None if means is None else np.concatenate([means.ravel(), node_means])
    return Paths(frozen(nodes), frozen(deflators), pool, node_row, bridge.grow_tree(model, days), all_means, alone)


def alone(factor: str) -> Paths:
    raise LookupError(f"These paths are not among those of {factor}.")


def _step_weights(model: HullWhiteGrid, days: Integers) -> Floats:
    """[gap, (x, y), 3]: what each gains for each unit of x at the gap's start, of its step and of its second normal."""
    law = step(model, days[:-1].copy(), days[1:].copy())
    reversion = (1 - model.decay[1]) / model.duration[1]
    with_driver = law.covariance + reversion * law.integral_variance
    driver = np.sqrt(np.maximum(law.variance + reversion * (law.covariance + with_driver), 0.0))
    on_step = ratio_or_zero(with_driver, driver)
    on_second = np.sqrt(np.maximum(law.integral_variance - on_step**2, 0.0))
    of_x = law.decay, driver - reversion * on_step, -reversion * on_second
    return np.array([of_x, (law.duration, on_step, on_second)]).transpose(2, 0, 1).copy()


@kernel
def _gather(nodes: Singles, bridged: Singles, rows: Integers, out: Singles) -> None:
    for number in range(len(rows)):
        state = nodes[rows[number]] if rows[number] < len(nodes) else bridged[rows[number] - len(nodes)]
        copy = out[number]
        for path in range(len(state)):
            copy[path] = state[path]


@kernel
def _lay_nodes(steps: Singles, pool: Singles, offsets: Integers, weights: Floats, means: Floats, out: Singles) -> None:
    count, paths = len(steps) + 1, out.shape[1]
    x, y = np.zeros(paths), np.zeros(paths)
    out[0], out[count] = 0, 0
    for gap in range(count - 1):
        first, second, x_out, y_out = steps[gap], pool[offsets[gap] :], out[gap + 1], out[count + gap + 1]
        x0, x1, x2, x_mean = weights[gap, 0, 0], weights[gap, 0, 1], weights[gap, 0, 2], means[gap + 1]
        y0, y1, y2, y_mean = weights[gap, 1, 0], weights[gap, 1, 1], weights[gap, 1, 2], means[count + gap + 1]
        for path in range(paths):
            y[path] += y0 * x[path] + y1 * first[path] + y2 * second[path]
            x[path] = x0 * x[path] + x1 * first[path] + x2 * second[path]
        for path in range(paths):
            x_out[path], y_out[path] = x[path] + x_mean, y[path] + y_mean
