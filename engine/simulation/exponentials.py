"""Evaluates exponentials of `affine` functions on the paths, a batch at a time."""

import math
from typing import NamedTuple

import numpy as np

from engine.numerics import Floats, Integers, Singles, kernel
from engine.simulation.affine import AffineFunction
from engine.simulation.paths import Paths, StateReader

_SERIES = tuple(np.float32(1 / math.factorial(power)) for power in range(7))
_LOG_2 = np.float32(math.log(2))


class _Exponents(NamedTuple):
    """Each item is its scale times the exponential of the weighted states in its places."""

    rows: Integers
    scales: Floats
    lengths: Integers
    places: Integers  # [item, state]
    weights: Singles  # [item, state]


class Exponentials:
    """For each item, amount exp(function), added to the item's row.

    The exponent is in single precision and the amount in double, so values add up over trades to the last digits.
    """

    def __init__(
        self, paths: Paths, function: AffineFunction, amounts: Floats | float = 1.0, rows: Integers | None = None
    ) -> None:
        count, self._paths = len(function.constant), paths
        self._readers, places = [], np.zeros((count, len(function.states)), np.int64)
        first = 0
        for factor in dict.fromkeys(state.factor for state in function.states):
            columns = [column for column, state in enumerate(function.states) if state.factor == factor]
            codes = np.array(
                [2 * function.states[column].days + function.states[column].is_integral for column in columns]
            )
            distinct, place = np.unique(codes, return_inverse=True)
            places[:, columns] = first + place.reshape(codes.shape).T
            self._readers.append((StateReader(paths.of_factor(factor), distinct), slice(first, first + len(distinct))))
            first += len(distinct)
        self._states = np.zeros((first + 1, paths.batches.size), np.float32)
        weights = np.array([state.weights for state in function.states]).reshape(len(function.states), count).T.copy()
        places, single_weights, lengths = _compact(places, weights)

        # Payments often have the same formula until they begin to fix, and then need it only once.
        rows = np.arange(count) if rows is None else rows
        keys = np.column_stack([rows.astype(np.int32), places, single_weights.view(np.int32)])
        _, kept, group = np.unique(keys.view(f"V{4 * keys.shape[1]}").ravel(), return_index=True, return_inverse=True)
        parts = amounts * np.exp(function.constant)
        scales, gross = (np.bincount(group, sizes, len(kept)).astype(np.float64) for sizes in (parts, abs(parts)))
        # A loan at the discounting rate is worth nothing until it starts: its flows cancel to rounding.
        counts = abs(scales) > 1e-12 * gross
        kept, scales = kept[counts], scales[counts]
        self._items = _Exponents(rows[kept], scales, lengths[kept], places[kept], single_weights[kept])
        self._row_count = int(rows.max(initial=-1)) + 1

    def add(self, batch: int, out: Floats, times: Floats | None = None) -> None:
        """Add to `out` [row, path]; if `times` [row, path] is given, multiplied by that."""
        for reader, rows in self._readers:
            reader.gather(batch, self._states[rows])
        _add_exponentials(out, np.ones((1, out.shape[1])) if times is None else times, self._states, self._items)

    def values(self, batch: int) -> Floats:
        out = np.zeros((self._row_count, self._paths.batches.size))
        self.add(batch, out)
        return out


@kernel
def _compact(places: Integers, weights: Floats) -> tuple[Integers, Singles, Integers]:
    """Each item's distinct states that have a weight, in order, padded with zeros to a multiple of four."""
    count, width = len(places), (places.shape[1] // 4 + 1) * 4
    kept_places, kept_weights = np.zeros((count, width), np.int32), np.zeros((count, width), np.float32)
    lengths = np.zeros(count, np.int64)
    for item in range(count):
        done = -1
        while True:
            place, weight = 2**31, 0.0
            for column in range(places.shape[1]):
                if done < places[item, column] < place:
                    place, weight = places[item, column], weights[item, column]
                elif places[item, column] == place:
                    weight += weights[item, column]
            if place == 2**31:
                break
            done = place
            if abs(weight) > 1e-12:
                kept_places[item, lengths[item]], kept_weights[item, lengths[item]] = place, weight
                lengths[item] += 1
    return kept_places, kept_weights, lengths


@kernel
def _add_exponentials(out: Floats, times: Floats, states: Singles, items: _Exponents) -> None:
    """numba calls the C library for each `exp`. This vectorises: exp(u) = 2^n exp(r), with r at most ln 2 / 2."""
    (rows, scales, lengths, places, weights), paths = items, states.shape[1]
    exponent, bits = np.empty(paths, np.float32), np.empty(paths, np.int32)
    powers_of_two = bits.view(np.float32)
    s0, s1, s2, s3, s4, s5, s6 = _SERIES
    for item in range(len(rows)):
        for k in range(0, max(lengths[item], 1), 4):
            at, w = places[item], weights[item]
            a, b, c, d = states[at[k]], states[at[k + 1]], states[at[k + 2]], states[at[k + 3]]
            wa, wb, wc, wd = w[k], w[k + 1], w[k + 2], w[k + 3]
            if k:
                for path in range(paths):
                    exponent[path] += wa * a[path] + wb * b[path] + wc * c[path] + wd * d[path]
            else:
                for path in range(paths):
                    exponent[path] = wa * a[path] + wb * b[path] + wc * c[path] + wd * d[path]
        for path in range(paths):
            u = min(max(exponent[path], np.float32(-80)), np.float32(80))
            n = np.rint(u * (s0 / _LOG_2))
            r = u - n * _LOG_2
            bits[path] = (np.int32(n) + np.int32(127)) << np.int32(23)
            square = r * r
            exponent[path] = s0 + r * s1 + square * (s2 + r * s3 + square * (s4 + r * s5 + square * s6))
        total, scale, factors = out[rows[item]], scales[item], times[rows[item] % len(times)]
        for path in range(paths):
            total[path] += scale * (exponent[path] * powers_of_two[path]) * factors[path]
