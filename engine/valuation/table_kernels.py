"""Kernels for functions of the state x that are tabulated on evenly spaced nodes. See `tables`."""

import math

import numpy as np
from scipy.special import ndtr

from engine.numerics import Floats, Integers, Singles, inlined, kernel

_TAIL, _PER_UNIT = 8.0, 32
_POINTS = np.arange(-_TAIL * _PER_UNIT, _TAIL * _PER_UNIT + 2) / _PER_UNIT
_CUMULATIVE, _DENSITY = ndtr(_POINTS), np.exp(-(_POINTS**2) / 2) / math.sqrt(2 * math.pi)
_CALL = _DENSITY + _POINTS * _CUMULATIVE


def _hermite(values: Floats, slopes: Floats) -> Floats:
    """[cell * power]: cubics that are good to 1e-9, and several times quicker than `erfc`."""
    rise, first, second = np.diff(values), slopes[:-1] / _PER_UNIT, slopes[1:] / _PER_UNIT
    return np.column_stack([values[:-1], first, 3 * rise - 2 * first - second, first + second - 2 * rise]).ravel()


_CUMULATIVE_CUBICS, _CALL_CUBICS = _hermite(_CUMULATIVE, _DENSITY), _hermite(_CALL, _CUMULATIVE)


@inlined
def _looked_up(cubics: Floats, point: float) -> float:
    position = (min(max(point, -_TAIL), _TAIL) + _TAIL) * _PER_UNIT
    cell = np.uint32(position)
    at, u = 4 * cell, position - cell
    return float(cubics[at] + u * (cubics[at + 1] + u * (cubics[at + 2] + u * cubics[at + 3])))


@kernel
def add_digital_bonds(
    nodes: Floats, rows: Integers, values: Floats, durations: Floats, levels: Floats, slopes: Floats, table: Floats
) -> None:
    """table[row] += value exp(-duration x) N(level + slope x), for each item of the other arrays."""
    for item in range(len(rows)):
        x, out, level, slope = nodes[rows[item]], table[rows[item]], levels[item], slopes[item]
        bond, growth = values[item] * math.exp(-durations[item] * x[0]), math.exp(-durations[item] * (x[1] - x[0]))
        for node in range(len(x)):
            out[node] += bond * _looked_up(_CUMULATIVE_CUBICS, level + slope * x[node])
            bond *= growth


@kernel
def expect(knots: Floats, values: Floats, means: Floats, deviations: Floats) -> Floats:
    """[row, node]: the mean of the broken line through the knots, for a normal of each mean and its row's deviation.

    It is exact: each bend adds a Bachelier option's time value to the line's own value at the mean.
    """
    slopes = (values[1:] - values[:-1]) / (knots[1:] - knots[:-1])
    expected = np.empty(means.shape)
    for row in range(len(means)):
        deviation, precision, first, piece = deviations[row], 1 / deviations[row], 1, 0
        for node in range(means.shape[1]):
            mean, time_value = means[row, node], 0.0
            while piece < len(slopes) - 1 and knots[piece + 1] < mean:
                piece += 1
            while first < len(slopes) and knots[first] <= mean - 6 * deviation:
                first += 1
            for knot in range(first, len(slopes)):
                if knots[knot] >= mean + 6 * deviation:
                    break
                distance = -abs(knots[knot] - mean) * precision
                time_value += (slopes[knot] - slopes[knot - 1]) * _looked_up(_CALL_CUBICS, distance)
            expected[row, node] = values[piece] + slopes[piece] * (mean - knots[piece]) + deviation * time_value
    return expected


@kernel
def interpolate(cubics: Floats, first_nodes: Floats, spacings: Floats, x: Singles, lowest: float) -> Floats:
    """[row, path] from `cubics` [row, cell, power], which are in the position within the cell."""
    out, last, offsets = np.empty(x.shape), cubics.shape[1] - 1e-9, np.empty(x.shape[1], np.uint32)
    for row in range(len(x)):
        first, density, states, values = first_nodes[row], 1 / spacings[row], x[row], out[row]
        # Finding the cells vectorises and reading them does not, so they are separate passes.
        for path in range(len(states)):
            position = min(max((states[path] - first) * density, 0.0), last)
            cell = np.int32(position)
            offsets[path], values[path] = 4 * cell, position - cell
        powers = cubics[row].reshape(-1)
        for path in range(len(states)):
            at, u = offsets[path], values[path]
            values[path] = powers[at] + u * (powers[at + 1] + u * (powers[at + 2] + u * powers[at + 3]))
        for path in range(len(states)):
            values[path] = max(values[path], lowest)
    return out


@kernel
def add_weighted(out: Floats, rows: Integers, values: Floats, weight_rows: Integers, weights: Floats) -> None:
    """out[rows[i]] += values[i] * weights[weight_rows[i]], path by path."""
    for item in range(len(rows)):
        total, value, weight = out[rows[item]], values[item], weights[weight_rows[item]]
        for path in range(len(total)):
            total[path] += weight[path] * value[path]


@kernel
def add_black(out: Floats, rows: Integers, values: Floats, deviations: Floats, side: float, amount: float) -> None:
    """Add options on the first half of `values` [2 * option, path] struck at the second. `side` is 1 for a call."""
    for item in range(len(rows)):
        total, assets, strikes, deviation = out[rows[item]], values[item], values[len(rows) + item], deviations[item]
        if deviation == 0:
            for path in range(len(total)):
                total[path] += amount * max(side * (assets[path] - strikes[path]), 0.0)
            continue
        for path in range(len(total)):
            moneyness = math.log(assets[path] / strikes[path]) / deviation
            taken = _looked_up(_CUMULATIVE_CUBICS, side * (moneyness + deviation / 2))
            given = _looked_up(_CUMULATIVE_CUBICS, side * (moneyness - deviation / 2))
            total[path] += amount * max(side * (assets[path] * taken - strikes[path] * given), 0.0)
