"""The expected losses of `recursion` for many states of one pool, where intensities are the same on every path.

The whole pool's law is found once. A state's is that with its few defaulters taken out, by undoing their steps:

    p(j) = (p'(j) - q p(j - size)) / (1 - q)

Rounding errors shrink along j only while q is below a half, so likelier defaults are left to the recursion.
"""

from typing import NamedTuple

import numpy as np

from engine.numerics import Flags, Floats, Integers, kernel, subroutine
from engine.products.credit.recursion import NEGLIGIBLE, Layer, Recursion, add_name, split, sum_layer

_LIKELIEST = 0.4


class _Laws(NamedTuple):
    """A lane is a scenario and a node. One scenario's nodes are too few to fill a vector."""

    laws: Floats  # [column, units lost, lane]
    heights: Integers  # [column]: the units that can be lost
    means: Floats  # [column, lane]
    weights: Floats  # [column, lane]: the scenario's chance
    spared: Floats  # [name, lane]: 1 or 0
    chances: Floats


class WholePool:
    """`chances` is [column, shock, node], as for `Recursion.expected`."""

    def __init__(self, recursion: Recursion, layer: Layer, chances: Floats) -> None:
        self._recursion, self._layer = recursion, layer
        losses, (columns, _, nodes) = recursion.losses, chances.shape
        by_shock = np.ascontiguousarray(chances.transpose(1, 0, 2).reshape(-1, columns * nodes))
        law = np.zeros((recursion.units_below(layer), columns * nodes))
        is_spared, laws, top = np.zeros((len(recursion.restarts), len(losses)), bool), [], 0
        for scenario, restarts in enumerate(recursion.restarts):
            if restarts:
                law[0], law[1:], top = 1.0, 0.0, 0
            else:
                is_spared[scenario] = is_spared[scenario - 1]
            for name in recursion.added[recursion.edges[scenario] : recursion.edges[scenario + 1]]:
                is_spared[scenario, name] = True
                top = add_name(law, top, losses[name] / recursion.unit, by_shock[name])
            laws.append(law[: top + 1].reshape(-1, columns, nodes).copy())
        laid_out = np.zeros((columns, max(map(len, laws)), len(laws), nodes))
        for scenario, law in enumerate(laws):
            laid_out[:, : len(law), scenario] = law.transpose(1, 0, 2)
        # The less time is left, the fewer names can default.
        heights = 1 + ((laid_out.max(axis=(2, 3)) > NEGLIGIBLE) * np.arange(laid_out.shape[1])).max(axis=1)
        means = np.ascontiguousarray((is_spared * losses) @ chances[:, : len(losses)])
        weights = np.zeros(means.shape)
        weights[:, -1] = 1.0
        for shock, following in enumerate(recursion.following, len(losses)):
            moved = weights * chances[:, shock, None]
            weights -= moved
            np.add.at(weights.swapaxes(0, 1), following, moved.swapaxes(0, 1))
        laid_out, means, weights = (table.reshape(*table.shape[:-2], -1) for table in (laid_out, means, weights))
        spared = np.ascontiguousarray(is_spared.T.repeat(nodes, axis=1), np.float64)
        self._laws = _Laws(laid_out, heights, means, weights, spared, chances)

    @staticmethod
    def suits(recursion: Recursion, chances: Floats) -> bool:
        """Each defaulter is taken out of every scenario, which must be less work than adding every name."""
        own = chances[:, : len(recursion.losses)]
        steps = len(recursion.restarts) * (1 + own.max(axis=(0, 2)).sum())
        return bool(own.max() < _LIKELIEST and steps < len(recursion.added))

    def expected(self, is_alive: Flags, columns: Integers) -> Floats:
        """[point, node], for `is_alive` [point, name]. A point goes on from the one before, if it can."""
        return _expected(self._recursion, self._laws, self._layer, is_alive, columns)


@subroutine
def _take_out(law: Floats, size: float, chances: Floats, scales: Floats) -> None:
    """Undoes `add_name`. `scales` is room to work in."""
    whole, rest = split(size)
    for lane in range(len(scales)):
        scales[lane] = 1 / (1 - chances[lane] * (1.0 if whole else rest))
    for units in range(len(law)):
        here, below, further = law[units], law[max(units - whole, 0)], law[max(units - whole - 1, 0)]
        on_below, on_further = (1 - rest) * (units >= whole > 0), rest * (units > whole)
        if units >= whole > 0 and not rest:
            for lane in range(len(here)):
                here[lane] = (here[lane] - chances[lane] * below[lane]) * scales[lane]
        else:
            for lane in range(len(here)):
                moved = on_below * below[lane] + on_further * further[lane]
                here[lane] = (here[lane] - chances[lane] * moved) * scales[lane]


@kernel
def _expected(pool: Recursion, of_all: _Laws, layer: Layer, is_alive: Flags, columns: Integers) -> Floats:
    (laws, heights, means, weights, spared, chances), losses, unit = of_all, pool.losses, pool.unit
    nodes, lanes, total, out = chances.shape[2], laws.shape[2], losses.sum(), np.zeros((len(columns), chances.shape[2]))
    room, work, hit = np.empty(laws.shape[1:]), np.empty((5, lanes)), np.zeros(lanes)
    certain, mean, lost, scales, own = work[0], work[1], work[2], work[3], work[4]
    all_laws, flat, node_of = laws.reshape(len(laws), -1), room.reshape(-1), np.arange(lanes) % nodes
    everyone = np.ones(len(losses), np.bool_)
    for name, loss in enumerate(losses):
        for lane in range(lanes):
            hit[lane] += loss * (1 - spared[name, lane])
    for point, column in enumerate(columns):
        whole, law, alive, earlier = all_laws[column], room[: heights[column]], is_alive[point], is_alive[point - 1]
        revived = 0
        for name in range(len(losses)):
            revived += alive[name] > earlier[name]
        if revived or not point or column != columns[point - 1]:
            earlier = everyone
            for place in range(law.size):
                flat[place] = whole[place]
            for lane in range(lanes):
                certain[lane], mean[lane] = hit[lane], means[column, lane]
        for name, loss in enumerate(losses):
            if alive[name] < earlier[name]:
                for lane in range(lanes):
                    own[lane] = chances[column, name, node_of[lane]] * spared[name, lane]
                    certain[lane] += loss * spared[name, lane]
                    mean[lane] -= loss * own[lane]
                _take_out(law, loss / unit, own, scales)
        sum_layer(law, unit, certain, mean, layer, total, lost)
        for lane in range(lanes):
            out[point, node_of[lane]] += weights[column, lane] * lost[lane]
        for node in range(nodes):
            out[point, node] = max(out[point, node], 0.0)
    return out
