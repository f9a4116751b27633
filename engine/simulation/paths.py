"""Paths of `hull_white`, sampled exactly.

x is laid on the grid's nodes by a Brownian bridge, coarse scales first, so that the best Sobol dimensions carry the
most variance. y then follows node by node from its law given x at both ends. Other days come from `bridge`.
States are kept in single precision, which halves the memory that a what-if reads; values never are.
"""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.numerics import Floats, Integers, Singles, frozen, kernel, ratio_or_zero
from engine.simulation import bridge
from engine.simulation.grid import Grid
from engine.simulation.hull_white import HullWhiteGrid, step
from engine.simulation.random_numbers import POOL_STRIDE, Batches


@dataclass(frozen=True)
class Paths:
    """They depend on the model's parameters but not on the curve."""

    nodes: Singles  # [batch, row, path]: x on each node, then y on each
    deflators: Singles  # [batch, exposure date, path]: D(t) / P(0, t)
    pool: Singles  # [batch, position]
    node_row: Integers  # [code]: the row in `nodes`, or -1
    tree: bridge.BridgeTree

    @property
    def batches(self) -> Batches:
        return Batches(self.nodes.shape[0], self.nodes.shape[2])

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (self.nodes, self.deflators, self.pool, self.node_row, *self.tree))


class Observer:
    """Reads chosen state variables (by `bridge` code) off the paths, one batch at a time.

    `rows` has the shape of `codes`. A row counts through the batch's nodes and then on through its bridged states.
    """

    def __init__(self, paths: Paths, codes: Integers) -> None:
        self._paths = paths
        self.rows: Integers = paths.node_row[codes]
        between_nodes = self.rows < 0
        distinct, positions = np.unique(codes[between_nodes], return_inverse=True)
        self.rows[between_nodes] = paths.nodes.shape[1] + positions
        self._recipes = bridge.unroll(paths.tree, paths.node_row, distinct)
        self._bridged = np.empty((len(distinct), paths.batches.size), np.float32)

    def states(self, batch: int) -> tuple[Singles, Singles]:
        """The batch's nodes and bridged states, each [row, path]. The next call overwrites the second."""
        nodes = self._paths.nodes[batch]
        bridge.follow_recipes(nodes, self._paths.pool[batch], *self._recipes, self._bridged)
        return nodes, self._bridged

    def gather(self, batch: int) -> Singles:
        """[code, path]: a copy of the batch's states, in the order of a flat `codes`."""
        gathered = np.empty((len(self.rows), self._paths.batches.size), np.float32)
        _gather(*self.states(batch), self.rows, gathered)
        return gathered


def simulate(model: HullWhiteGrid, grid: Grid, sobol: Singles, pool: Singles) -> Paths:
    days, count = grid.nodes, len(grid.nodes)
    order = _bridge_order(grid)
    x_weights, y_weights = _x_weights(model, days[order]), _y_weights(model, days)
    nodes = np.empty((len(sobol), 2 * count, sobol.shape[2]), np.float32)
    deflators = np.empty((len(sobol), len(grid.days), sobol.shape[2]), np.float32)
    node_row = np.full(2 * (days[-1] + 1), -1, np.int64)
    node_row[2 * days], node_row[2 * days + 1] = np.arange(count), count + np.arange(count)
    drift = (-model.integral_variance[grid.days, None] / 2).astype(np.float32)
    for batch in range(len(sobol)):
        _lay_nodes(sobol[batch], pool[batch], POOL_STRIDE * (2 * days + 1), order, x_weights, y_weights, nodes[batch])
        np.exp(drift - nodes[batch, node_row[2 * grid.days + 1]], out=deflators[batch])
    return Paths(frozen(nodes), frozen(deflators), pool, node_row, bridge.grow_tree(model, days))


def _bridge_order(grid: Grid) -> Integers:
    """[dimension, (node, left, right)]. With nothing drawn to a node's right, right is the node itself.

    Exposure dates come first, halving by position. The very first is thus the middle date and not the last, which on
    a long grid few trades reach. Margin dates follow, each between its neighbours.
    """
    dates = [0, *grid.nodes.searchsorted(grid.days).tolist()]
    order, gaps = [], deque([(0, len(dates))])
    while gaps:
        left, right = gaps.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            order.append((dates[middle], dates[left], dates[right if right < len(dates) else middle]))
            gaps += [(left, middle), (middle, right)]
    order += [(node, node - 1, right) for left, right in pairwise(dates) for node in range(left + 1, right)]
    return np.array(order, np.int64)


def _x_weights(model: HullWhiteGrid, days: Integers) -> Floats:
    """[dimension, 3]: a node's x on the left x, the right x and its normal."""
    day, left, right = np.ascontiguousarray(days.T)
    before, after = step(model, left, day), step(model, day, right)
    whole = before.variance * after.decay**2 + after.variance
    from_right = ratio_or_zero(before.variance * after.decay * (right > day), whole)
    share_left = np.where(right > day, ratio_or_zero(after.variance, whole), 1.0)
    from_left = before.decay * (1 - from_right * after.decay)
    return np.stack([from_left, from_right, np.sqrt(before.variance * share_left)], axis=1)


def _y_weights(model: HullWhiteGrid, days: Integers) -> Floats:
    """[gap, 3]: the growth of y over a gap on the left x, the right x and its normal."""
    law = step(model, days[:-1].copy(), days[1:].copy())
    from_right = ratio_or_zero(law.covariance, law.variance)
    unexplained = np.maximum(law.integral_variance - from_right * law.covariance, 0.0)
    return np.stack([law.duration - from_right * law.decay, from_right, np.sqrt(unexplained)], axis=1)


@kernel
def _gather(nodes: Singles, bridged: Singles, rows: Integers, out: Singles) -> None:
    for number in range(len(rows)):
        state = nodes[rows[number]] if rows[number] < len(nodes) else bridged[rows[number] - len(nodes)]
        for path in range(len(state)):
            out[number, path] = state[path]


@kernel
def _lay_nodes(
    sobol: Singles,
    pool: Singles,
    offsets: Integers,
    order: Integers,
    x_weights: Floats,
    y_weights: Floats,
    out: Singles,
) -> None:
    count, paths = len(offsets), out.shape[1]
    x, y = np.zeros((count, paths)), np.zeros(paths)
    for dimension in range(count - 1):
        node, left, right = x[order[dimension, 0]], x[order[dimension, 1]], x[order[dimension, 2]]
        on_left, on_right, on_normal = x_weights[dimension, 0], x_weights[dimension, 1], x_weights[dimension, 2]
        for path in range(paths):
            node[path] = on_left * left[path] + on_right * right[path] + on_normal * sobol[dimension, path]
    for path in range(paths):
        out[0, path] = out[count, path] = 0
    for end in range(1, count):
        on_left, on_right, on_normal = y_weights[end - 1, 0], y_weights[end - 1, 1], y_weights[end - 1, 2]
        normals = pool[offsets[end] :]
        for path in range(paths):
            y[path] += on_left * x[end - 1, path] + on_right * x[end, path] + on_normal * normals[path]
            out[end, path], out[count + end, path] = x[end, path], y[path]
