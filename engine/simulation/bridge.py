"""The state (x, y) of `hull_white` on any day between the simulated nodes.

Each gap between nodes is halved again and again, down to single days. The day in the middle of a gap is drawn from
its exact law given the two ends:

    state[day] = from_left state[left] + from_right state[right] + noise z[day]

with 2 x 2 matrices and the day's own two normals z. Unrolled, a day's state is a weighted sum of the two nodes around
it and of the normals of its few ancestors. So it is the same whichever other days are asked for, and all days
together have the model's exact joint law. A variable's code is also the number of its draw.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.numerics import Floats, Integers, Singles, in_place_kernel, kernel, ratio_or_zero, unnamed
from engine.simulation.paths import States, node_rows
from engine.simulation.random_numbers import POOL_STRIDE

_MOST_DRAWS = 20
"""Two for each halving of the longest gap there can be."""


class Step(NamedTuple):
    """The law of a step: x' = decay x + e, y' = y + duration x + f. Every array is [step]."""

    decay: Floats
    duration: Floats
    variance: Floats  # of e
    covariance: Floats  # of e and f
    integral_variance: Floats  # of f


class _Tree(NamedTuple):
    ends: Integers  # [day, (left, right)]
    depth: Integers  # [day], 0 on a node
    weights: Floats  # [day, (from_left, from_right, noise), 2, 2]


class BridgeWeights(NamedTuple):
    """How to compute some state variables from the nodes' and from the pool of normals."""

    constants: Singles  # [variable]
    node_rows: Integers  # [variable, 4]
    node_weights: Singles  # [variable, 4]
    draw_counts: Integers  # [variable]
    draw_offsets: Integers  # [variable, draw], padded with zeros
    draw_weights: Singles  # [variable, draw], padded with zeros


class Bridge:
    """`step` gives the law between any two days. `pool` is [batch, position], and `means` [day, (x, y)] or None."""

    def __init__(
        self, step: Callable[[Integers, Integers], Step], nodes: Integers, pool: Singles, means: Floats | None
    ) -> None:
        days, self._nodes, self._node_row, self.pool, self._means = nodes[-1] + 1, nodes, node_rows(nodes), pool, means
        self._tree = tree = _Tree(np.zeros((days, 2), np.int64), np.zeros(days, np.int64), np.zeros((days, 3, 2, 2)))
        left, right, depth = nodes[:-1], nodes[1:], 0
        while (divisible := right - left > 1).any():
            left, right, depth = left[divisible], right[divisible], depth + 1
            middle = (left + right) // 2
            tree.ends[middle], tree.depth[middle] = np.stack([left, right], axis=1), depth
            tree.weights[middle] = _conditional_law(step(left, middle), step(middle, right))
            left, right = np.concatenate([left, middle]), np.concatenate([middle, right])

    def weights(self, codes: Integers) -> BridgeWeights:
        """For state variables that are not on a node."""
        count = len(codes)
        weights = BridgeWeights(
            np.zeros(count, np.float32),
            np.empty((count, 4), np.int64),
            np.empty((count, 4), np.float32),
            np.empty(count, np.int64),
            np.zeros((count, _MOST_DRAWS), np.int64),
            np.zeros((count, _MOST_DRAWS), np.float32),
        )
        _unroll(self._tree, self._node_row, codes, POOL_STRIDE, weights)
        if self._means is not None:
            of_nodes = self._means[self._nodes].T.ravel()[weights.node_rows]
            weights.constants[:] = self._means.ravel()[codes] - (weights.node_weights * of_nodes).sum(axis=1)
        return weights

    def filler(self, codes: Integers) -> Callable[[int, States], None]:
        weights = unnamed(self.weights(codes))
        return lambda batch, states: _fill_states(states, self.pool[batch], weights)


def _matrices(top_left: Floats, top_right: Floats, bottom_left: Floats, bottom_right: Floats) -> Floats:
    return np.stack([top_left, top_right, bottom_left, bottom_right], axis=1).reshape(-1, 2, 2)


def _transition_and_covariance(law: Step) -> tuple[Floats, Floats]:
    zero = np.zeros_like(law.decay)
    return (
        _matrices(law.decay, zero, law.duration, zero + 1),
        _matrices(law.variance, law.covariance, law.covariance, law.integral_variance),
    )


def _conditional_law(first_half: Step, second_half: Step) -> Floats:
    """[gap, (from_left, from_right, noise), 2, 2], by Gaussian conditioning. Either half may have no volatility."""
    to_middle, at_middle = _transition_and_covariance(first_half)
    to_end, added_later = _transition_and_covariance(second_half)
    with_end = at_middle @ to_end.mT
    (v, c), (_, w) = (to_end @ with_end + added_later).transpose(1, 2, 0)
    from_right = with_end @ ratio_or_zero(_matrices(w, -c, -c, v), (v * w - c * c)[:, None, None])
    (v, c), (_, w) = (at_middle - from_right @ with_end.mT).transpose(1, 2, 0)
    # Where the ends settle the middle, what is left is rounding error, and must not be divided by.
    x_noise = np.sqrt(np.where(v > 1e-9 * first_half.variance, v, 0.0))
    shared = ratio_or_zero(c, x_noise)
    noise = _matrices(x_noise, np.zeros_like(v), shared, np.sqrt(np.maximum(w - shared**2, 0.0)))
    return np.stack([to_middle - from_right @ to_end @ to_middle, from_right, noise], axis=1)


@kernel
def _unroll(tree: _Tree, node_row: Integers, codes: Integers, pool_stride: int, out: BridgeWeights) -> None:
    (ends, depth, weights), (_, rows, node_weights, draw_counts, draw_offsets, draw_weights) = tree, out
    on_ends = np.empty((2, 2))  # [(left, right), (x, y)]
    for variable in range(len(codes)):
        day, draws = codes[variable] // 2, 0
        on_y = float(codes[variable] % 2)
        on_x = 1 - on_y
        on_ends.fill(0)
        while True:
            for part in range(2):
                for side in range(2):
                    on_ends[side, part] += on_x * weights[day, side, 0, part] + on_y * weights[day, side, 1, part]
                draw_offsets[variable, draws] = pool_stride * (2 * day + part)
                draw_weights[variable, draws] = on_x * weights[day, 2, 0, part] + on_y * weights[day, 2, 1, part]
                draws += 1
            if depth[day] == 1:
                break
            # The deeper end is this day's parent; the other is an end of the parent too, on the same side.
            side = 0 if depth[ends[day, 0]] > depth[ends[day, 1]] else 1
            day, on_x, on_y = ends[day, side], on_ends[side, 0], on_ends[side, 1]
            on_ends[side, 0] = on_ends[side, 1] = 0
        draw_counts[variable] = draws
        for side in range(2):
            for part in range(2):
                rows[variable, 2 * side + part] = node_row[2 * ends[day, side] + part]
                node_weights[variable, 2 * side + part] = on_ends[side, part]


@in_place_kernel
def _fill_states(states: States, pool: Singles, weights: BridgeWeights) -> None:
    """Four terms a pass keep it fast."""
    (nodes, out), (constants, rows_of, node_weights, draw_counts, draw_offsets, draw_weights) = states, weights
    paths = out.shape[1]
    for variable in range(len(out)):
        state, rows, w = out[variable], rows_of[variable], node_weights[variable]
        a, b, c, d = nodes[rows[0]], nodes[rows[1]], nodes[rows[2]], nodes[rows[3]]
        wa, wb, wc, wd, constant = w[0], w[1], w[2], w[3], constants[variable]
        for path in range(paths):
            state[path] = wa * a[path] + wc * c[path] + (wb * b[path] + wd * d[path]) + constant
        offsets, w = draw_offsets[variable], draw_weights[variable]
        for k in range(0, draw_counts[variable], 4):
            a, b, c, d = pool[offsets[k] :], pool[offsets[k + 1] :], pool[offsets[k + 2] :], pool[offsets[k + 3] :]
            wa, wb, wc, wd = w[k], w[k + 1], w[k + 2], w[k + 3]
            for path in range(paths):
                state[path] += wa * a[path] + wb * b[path] + wc * c[path] + wd * d[path]
