"""Kernels for functions of the state x that are tabulated on evenly spaced nodes. See `state_tables`."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from engine.cashflows.flows import NO_DAYS, concatenated
from engine.numerics import Flags, Floats, Integers, Singles, in_place_kernel, inlined, kernel

_TAIL, _PER_UNIT, _NEGLIGIBLE_DIP = 8.0, 32, 1e-10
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


class DigitalBonds(NamedTuple):
    """Closed forms for options are sums of value exp(-duration x) N(level + slope x). Every array is [item]."""

    rows: Integers
    values: Floats
    durations: Floats
    levels: Floats
    slopes: Floats


@kernel
def tabulate(bonds: DigitalBonds, nodes: Floats) -> Floats:
    """[row, node]: each row's sum."""
    (rows, values, durations, levels, slopes), table = bonds, np.zeros(nodes.shape)
    for item in range(len(rows)):
        x, out, level, slope = nodes[rows[item]], table[rows[item]], levels[item], slopes[item]
        bond, growth = values[item] * math.exp(-durations[item] * x[0]), math.exp(-durations[item] * (x[1] - x[0]))
        for node in range(len(x)):
            out[node] += bond * _looked_up(_CUMULATIVE_CUBICS, level + slope * x[node])
            bond *= growth
    return table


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
def cubics_through(table: Floats) -> Floats:
    """[row, cell, power], in the position within the cell. The first and last cells have a parabola."""
    cells = table.shape[1] - 1
    cubics = np.empty((len(table), cells, 4))
    for row in range(len(table)):
        for cell in range(cells):
            b, c = table[row, cell], table[row, cell + 1]
            a = table[row, cell - 1] if cell else 3 * (b - c) + table[row, 2]
            d = table[row, cell + 2] if cell + 1 < cells else 3 * (c - b) + a
            square, cube = (a + c) / 2 - b, (d - a) * (1 / 6) + (b - c) / 2
            cubics[row, cell, 0], cubics[row, cell, 1] = b, c - b - square - cube
            cubics[row, cell, 2], cubics[row, cell, 3] = square, cube
    return cubics


@kernel
def interpolate(cubics: Floats, reaches: Floats, x: Singles, lowest: float) -> Floats:
    """[row, path]. Each row's nodes run from minus its reach to its reach."""
    out, last, offsets = np.empty(x.shape), cubics.shape[1] - 1e-9, np.empty(x.shape[1], np.uint32)
    for row in range(len(x)):
        first, density, states, values = -reaches[row], cubics.shape[1] / (2 * reaches[row]), x[row], out[row]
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


class Placement(NamedTuple):
    """For each item: the row that it is added to, the amount of it, and which of the paths' weights it has."""

    rows: Integers
    amounts: Floats
    weights: Integers

    @classmethod
    def of(cls, rows: Integers, amounts: Floats | float, weights: Integers | int = 0) -> Self:
        """Weight 0 is 1 on every path."""
        return cls(rows, np.full(len(rows), amounts, np.float64), np.full(len(rows), weights))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*concatenated(parts or [cls.of(NO_DAYS, 0.0)]))


@in_place_kernel
def add_weighted(out: Floats, values: Floats, placement: Placement, weights: Floats, first_item: int) -> None:
    """`values` is [item from `first_item` on, path], and `weights` [weight, path]."""
    rows, amounts, chosen = placement
    for item in range(first_item, first_item + len(values)):
        total, value, weight, amount = out[rows[item]], values[item - first_item], weights[chosen[item]], amounts[item]
        for path in range(len(total)):
            total[path] += amount * weight[path] * value[path]


@kernel
def add_smooth_rows(sums: Floats, table: Floats, placement: Placement) -> Flags:
    """Add items of `table` to `sums` [bought or sold, row, node], and say which are left out.

    A cell's cubic stays above 0 if its two inner Bernstein coefficients do.
    """
    is_apart = np.empty(len(table), np.bool_)
    for item in range(len(table)):
        values, amount, dips = table[item], placement.amounts[item], placement.weights[item]
        limit = -18 * _NEGLIGIBLE_DIP * max(values[0], values[-1])
        for cell in range(len(values) - 3):
            a, b, c, d = values[cell], values[cell + 1], values[cell + 2], values[cell + 3]
            dips += min(15 * b + 6 * c - 2 * a - d, 6 * b + 15 * c - a - 2 * d) < limit
        is_apart[item], total = dips > 0, sums[int(amount < 0), placement.rows[item]]
        for node in range(0 if dips else len(values)):
            total[node] += abs(amount) * values[node]
    return is_apart


class BlackOptions(NamedTuple):
    """Each pair of an asset and cash has a row, the deviation of their log ratio, and a range of the options on it."""

    rows: Integers
    deviations: Floats
    firsts: Integers
    beyond: Integers
    strikes: Floats  # from here on [option]: the units of cash for one of the asset
    sides: Floats  # 1 for a call and -1 for a put
    amounts: Floats


@kernel
def add_black(out: Floats, legs: Floats, first_pair: int, options: BlackOptions) -> None:
    """`legs` [2 * pair from `first_pair` on, path] has the values of each asset and its cash in turn."""
    logs = np.empty(out.shape[1])
    for pair in range(first_pair, first_pair + len(legs) // 2):
        total, deviation = out[options.rows[pair]], options.deviations[pair]
        assets, cash = legs[2 * (pair - first_pair)], legs[2 * (pair - first_pair) + 1]
        for path in range(len(total) if deviation else 0):
            logs[path] = math.log(assets[path] / cash[path]) / deviation
        for option in range(options.firsts[pair], options.beyond[pair]):
            strike, side, amount = options.strikes[option], options.sides[option], options.amounts[option]
            if deviation == 0:
                for path in range(len(total)):
                    total[path] += amount * max(side * (assets[path] - strike * cash[path]), 0.0)
                continue
            shift = deviation / 2 - math.log(strike) / deviation
            for path in range(len(total)):
                taken = _looked_up(_CUMULATIVE_CUBICS, side * (logs[path] + shift))
                given = _looked_up(_CUMULATIVE_CUBICS, side * (logs[path] + shift - deviation))
                total[path] += amount * max(side * (assets[path] * taken - strike * cash[path] * given), 0.0)
