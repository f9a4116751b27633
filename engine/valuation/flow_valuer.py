"""Evaluates the formulas of `series`, a batch of paths at a time. Paths are the inner loop, so that it vectorises."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import float32

from engine.numerics import Floats, Integers, Singles, in_place_kernel, inlined, kernel, subroutine, unnamed
from engine.simulation.paths import Paths, StateReader, States
from engine.valuation.series import Series, Terms

_SERIES = tuple(float32(1 / math.factorial(power)) for power in range(2, 8))
_LONGEST_WITH_A_TAIL, _LARGEST_IN_A_TAIL = 16, 1e30
_ROWS_IN_A_BLOCK = 128


class FlowValuer:
    def __init__(self, series: Series, paths: Paths) -> None:
        self._count, self._size = len(series.codes), paths.batches.size
        self._room = np.zeros((2, self._size), float32)
        self._reader = StateReader(paths, np.concatenate([series.codes, series.terms.codes.ravel()]))
        of_rows, of_terms = self._reader.rows[: self._count], self._reader.rows[self._count :].reshape(-1, 2)
        self._series = unnamed(series._replace(codes=of_rows, terms=unnamed(series.terms._replace(codes=of_terms))))

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [row, path]."""
        _set_values(self._reader.states(batch), self._series, 0, self._room, out)

    def values(self, batch: int) -> Floats:
        self.write(batch, out := np.empty((self._count, self._size)))
        return out

    def blocks(self, batch: int) -> Iterator[tuple[int, Floats]]:
        """For rows that are too many to hold at once: each block's first row, and its values until the next."""
        states, block = self._reader.states(batch), np.empty((_ROWS_IN_A_BLOCK, self._size))
        for first in range(0, self._count, len(block)):
            _set_values(states, self._series, first, self._room, values := block[: self._count - first])
            yield first, values


@inlined
def _state(nodes: Singles, between: Singles, row: int) -> Singles:
    state: Singles = nodes[row] if row < len(nodes) else between[row - len(nodes)]
    return state


@subroutine
def _set_polynomial(out: Floats, x: Singles, coefficients: Floats, length: int) -> None:
    """Horner's rule, eight powers in the first pass over the paths and four in each later one."""
    a, b, c, d = coefficients[length - 1], coefficients[length - 2], coefficients[length - 3], coefficients[length - 4]
    e, f, g, h = coefficients[length - 5], coefficients[length - 6], coefficients[length - 7], coefficients[length - 8]
    for path in range(len(out)):
        z = np.float64(x[path])
        out[path] = ((((((a * z + b) * z + c) * z + d) * z + e) * z + f) * z + g) * z + h
    for top in range(length - 9, 0, -4):
        a, b, c, d = coefficients[top], coefficients[top - 1], coefficients[top - 2], coefficients[top - 3]
        for path in range(len(out)):
            z = np.float64(x[path])
            out[path] = (((out[path] * z + a) * z + b) * z + c) * z + d


@inlined
def _set_tail(out: Singles, x: Singles, coefficients: Floats, length: int) -> None:
    """The powers from the fourth up, over x^4. They are so small a part that single precision serves."""
    a, b = float32(coefficients[length - 1]), float32(coefficients[length - 2])
    c, d = float32(coefficients[length - 3]), float32(coefficients[length - 4])
    for path in range(len(out)):
        out[path] = ((a * x[path] + b) * x[path] + c) * x[path] + d
    for top in range(length - 5, 4, -4):
        a, b = float32(coefficients[top]), float32(coefficients[top - 1])
        c, d = float32(coefficients[top - 2]), float32(coefficients[top - 3])
        for path in range(len(out)):
            z = x[path]
            out[path] = (((out[path] * z + a) * z + b) * z + c) * z + d


@inlined
def _short_expm1(u: float32) -> float32:
    s2, s3, s4, s5, s6, s7 = _SERIES
    square = u * u
    return u + square * (s2 + u * s3 + square * (s4 + u * s5 + square * (s6 + u * s7)))


@subroutine
def _add_term(out: Floats, states: States, x: Singles, terms: Terms, term: int, low: int, multiple: float) -> None:
    """To `out`, which starts at the path `low`.

    numba calls the C library for each `exp`, so a narrow exponent gets a series in single precision instead.
    The scale is applied in double precision, so that values still add up over trades to the last digits.
    """
    (nodes, between), scale, weight = states, multiple * terms.scales[term], terms.weights[term]
    slope, level = terms.slopes[term], terms.levels[term]
    first, second = (
        _state(nodes, between, terms.codes[term, 0])[low:],
        _state(nodes, between, terms.codes[term, 1])[low:],
    )
    on_seen, on_x, is_averaged = float32(weight), float32(slope), terms.is_averaged[term]
    if terms.is_wide[term]:
        for path in range(len(out)):
            seen, z = first[path] - second[path], x[path]
            if is_averaged:
                out[path] += scale * (math.exp(slope * z) * (level + weight * z + seen) - 1)
            else:
                out[path] += scale * math.expm1(weight * seen + slope * z)
    elif is_averaged:
        for path in range(len(out)):
            mean = float32(level) + on_seen * x[path] + (first[path] - second[path])
            out[path] += scale * (mean + mean * _short_expm1(on_x * x[path])) - scale
    else:
        for path in range(len(out)):
            out[path] += scale * _short_expm1(on_seen * (first[path] - second[path]) + on_x * x[path])


@in_place_kernel
def _set_values(states: States, series: Series, first_row: int, room: Singles, out: Floats) -> None:
    """Fill `out` [row from `first_row` on, path]. Here and below, codes have been replaced by a reader's rows."""
    (codes, coefficients, lengths, term_edges, _), terms = series, Terms(*series[4])
    (nodes, between), tail, growth = states, room[0], room[1]
    for row in range(first_row, first_row + len(out)):
        value, x, begin = out[row - first_row], _state(nodes, between, codes[row]), term_edges[row]
        if lengths[row] == 1:
            constant = coefficients[row, 0]
            for path in range(len(value)):
                value[path] = constant
        elif lengths[row] > _LONGEST_WITH_A_TAIL or abs(coefficients[row, lengths[row] - 1]) > _LARGEST_IN_A_TAIL:
            _set_polynomial(value, x, coefficients[row], lengths[row])
        else:
            # One swap has one term on most days, and then needs a single pass in double precision.
            _set_tail(tail, x, coefficients[row], lengths[row])
            scale = 0.0
            if begin < term_edges[row + 1] and not (terms.is_wide[begin] or terms.is_averaged[begin]):
                first, second = (
                    _state(nodes, between, terms.codes[begin, 0]),
                    _state(nodes, between, terms.codes[begin, 1]),
                )
                scale, on_seen, on_x = terms.scales[begin], float32(terms.weights[begin]), float32(terms.slopes[begin])
                for path in range(len(value)):
                    growth[path] = _short_expm1(on_seen * (first[path] - second[path]) + on_x * x[path])
                begin += 1
            a, b, c, d = coefficients[row, 3], coefficients[row, 2], coefficients[row, 1], coefficients[row, 0]
            for path in range(len(value)):
                z = np.float64(x[path])
                value[path] = (((tail[path] * z + a) * z + b) * z + c) * z + (scale * growth[path] + d)
        for term in range(begin, term_edges[row + 1]):
            _add_term(value, states, x, terms, term, 0, 1.0)


class PathRanges(NamedTuple):
    """Where to add each item: its row, the shares of the paths at which its range starts and ends, and a multiple."""

    rows: Integers
    firsts: Floats
    lasts: Floats
    multiples: Floats


@inlined
def _paths_in(ranges: PathRanges, item: int, paths: int, offset: float) -> tuple[int, int]:
    """Those whose time, as `simulation.exposure_dates` gives it, is in the item's range."""
    return math.ceil(ranges.firsts[item] * paths - offset), math.ceil(ranges.lasts[item] * paths - offset)


@in_place_kernel
def add_on_paths(values: Floats, ranges: PathRanges, offset: float, out: Floats) -> None:
    """Add each item of `values` [item, path] to its range of `out` [row, path]."""
    for item in range(len(values)):
        low, high = _paths_in(ranges, item, out.shape[1], offset)
        total, value, multiple = out[ranges.rows[item], low:high], values[item, low:high], ranges.multiples[item]
        for path in range(len(total)):
            total[path] += multiple * value[path]


@in_place_kernel
def add_terms(states: States, terms: Terms, ranges: PathRanges, offset: float, out: Floats) -> None:
    """Add each coupon's whole value to its range. `terms` have a third code, of x."""
    for item in range(len(ranges.rows)):
        low, high = _paths_in(ranges, item, out.shape[1], offset)
        total, scale = out[ranges.rows[item], low:high], ranges.multiples[item] * terms.scales[item]
        _add_term(
            total,
            states,
            _state(states[0], states[1], terms.codes[item, 2])[low:],
            terms,
            item,
            low,
            ranges.multiples[item],
        )
        for path in range(len(total)):
            total[path] += scale


class Payments(NamedTuple):
    """Each is a constant plus some terms, and has some ranges. Edges are [payment + 1]."""

    constants: Floats
    term_edges: Integers
    range_edges: Integers


@kernel
def add_receipts(
    states: States, payments: Payments, terms: Terms, ranges: PathRanges, offset: float, out: Floats
) -> None:
    """Add each payment to its ranges, where it is due to the bank."""
    amount = np.empty(out.shape[1])
    for payment in range(len(payments.constants)):
        amount.fill(payments.constants[payment])
        for term in range(payments.term_edges[payment], payments.term_edges[payment + 1]):
            # On its payment day, a term no longer depends on x.
            _add_term(amount, states, states[0][0], terms, term, 0, 1.0)
        for item in range(payments.range_edges[payment], payments.range_edges[payment + 1]):
            low, high = _paths_in(ranges, item, len(amount), offset)
            total, due, sign = out[ranges.rows[item], low:high], amount[low:high], ranges.multiples[item]
            for path in range(len(total)):
                total[path] += sign * max(due[path], 0.0)
