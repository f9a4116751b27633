"""The expected losses of `recursion` for many states of one pool, where intensities are the same on every path.

The whole pool's law is found once. A state's is that with its few defaulters taken out, by undoing their steps:

    p(j) = (p'(j) - q p(j - size)) / (1 - q)

Rounding errors shrink along j only while q is below a half, so likelier defaults are left to the recursion.
"""

import numpy as np

from engine.numerics import Flags, Floats, Integers, kernel
from engine.products.credit.recursion import Recursion, add_name, split, sum_layer

_LIKELIEST = 0.4


class WholePool:
    """`chances` is [column, shock, node], as for `Recursion.expected`."""

    def __init__(self, recursion: Recursion, layer: tuple[float, float], chances: Floats) -> None:
        self._recursion, self._layer, self._chances = recursion, layer, chances
        losses, (columns, _, nodes) = recursion.losses, chances.shape
        by_shock = np.ascontiguousarray(chances.transpose(1, 0, 2).reshape(-1, columns * nodes))
        law = np.zeros((recursion.units_below(layer), columns * nodes))
        self._is_spared, laws, top = np.zeros((len(recursion.restarts), len(losses)), bool), [], 0
        for scenario, restarts in enumerate(recursion.restarts):
            if restarts:
                law[0], law[1:], top = 1.0, 0.0, 0
            else:
                self._is_spared[scenario] = self._is_spared[scenario - 1]
            for name in recursion.added[recursion.edges[scenario] : recursion.edges[scenario + 1]]:
                self._is_spared[scenario, name] = True
                top = add_name(law, top, losses[name] / recursion.unit, by_shock[name])
            laws.append(law[: top + 1].reshape(-1, columns, nodes).copy())
        self._tops = np.array([len(each) - 1 for each in laws])
        self._laws = np.zeros((columns, len(laws), self._tops.max() + 1, nodes))
        for scenario, each in enumerate(laws):
            self._laws[:, scenario, : len(each)] = each.transpose(1, 0, 2)
        self._means = np.ascontiguousarray((self._is_spared * losses) @ chances[:, : len(losses)])
        self._weights = np.zeros(self._means.shape)
        self._weights[:, -1] = 1.0
        for shock, following in enumerate(recursion.following, len(losses)):
            moved = self._weights * chances[:, shock, None]
            self._weights -= moved
            np.add.at(self._weights.swapaxes(0, 1), following, moved.swapaxes(0, 1))

    @staticmethod
    def suits(recursion: Recursion, chances: Floats) -> bool:
        """Each defaulter is taken out of every scenario, which must be less work than adding every name."""
        own = chances[:, : len(recursion.losses)]
        steps = len(recursion.restarts) * (1 + own.max(axis=(0, 2)).sum())
        return bool(own.max() < _LIKELIEST and steps < len(recursion.added))

    def expected(self, is_alive: Flags, columns: Integers) -> Floats:
        """[point, node], for `is_alive` [point, name]."""
        found, pool = np.zeros((len(columns), self._chances.shape[2])), self._recursion
        whole = self._laws, self._tops, self._means, self._weights, self._is_spared
        _expected(*whole, pool.losses, pool.unit, *self._layer, is_alive, self._chances, columns, found)
        return found


@kernel
def _take_out(law: Floats, top: int, size: float, chances: Floats, scales: Floats) -> None:
    """Undoes `add_name`. `scales` is room to work in."""
    whole, rest = split(size)
    for lane in range(len(scales)):
        scales[lane] = 1 / (1 - chances[lane] * (1.0 if whole else rest))
    for units in range(top + 1):
        below, further = max(units - whole, 0), max(units - whole - 1, 0)
        on_below, on_further = (1 - rest) * (units >= whole > 0), rest * (units > whole)
        for lane in range(len(scales)):
            moved = on_below * law[below, lane] + on_further * law[further, lane]
            law[units, lane] = (law[units, lane] - chances[lane] * moved) * scales[lane]


@kernel
def _expected(
    laws: Floats,
    tops: Integers,
    means: Floats,
    weights: Floats,
    is_spared: Flags,
    losses: Floats,
    unit: float,
    attachment: float,
    detachment: float,
    is_alive: Flags,
    chances: Floats,
    columns: Integers,
    out: Floats,
) -> None:
    """`laws` is [column, scenario, units lost, node], and `is_spared` [scenario, name]."""
    nodes, total, struck = out.shape[1], losses.sum(), ((1 - is_spared) * losses).sum(axis=1)
    law, work, dead = np.empty(laws.shape[2:]), np.empty((4, nodes)), np.empty(len(losses), np.int64)
    certain, mean, layer, scales = work[0], work[1], work[2], work[3]
    for point, column in enumerate(columns):
        count = 0
        for name in range(len(losses)):
            dead[count] = name
            count += not is_alive[point, name]
        for scenario, top in enumerate(tops):
            for node in range(nodes):
                certain[node], mean[node] = struck[scenario], means[column, scenario, node]
            for units in range(top + 1):
                for node in range(nodes):
                    law[units, node] = laws[column, scenario, units, node]
            for name in dead[:count]:
                if is_spared[scenario, name]:
                    _take_out(law, top, losses[name] / unit, chances[column, name], scales)
                    for node in range(nodes):
                        certain[node] += losses[name]
                        mean[node] -= chances[column, name, node] * losses[name]
            sum_layer(law, top, unit, certain, mean, attachment, detachment, detachment < total, layer)
            for node in range(nodes):
                out[point, node] += weights[column, scenario, node] * layer[node]
        for node in range(nodes):
            out[point, node] = max(out[point, node], 0.0)
