"""Evaluates the formulas of `expansion` on one batch of paths. Paths are the inner loop, so that it vectorises."""

import math
from typing import NamedTuple

import numpy as np

from engine.numerics import Flags, Floats, Integers, Singles, inlined, kernel
from engine.valuation.series import Terms

_SERIES = tuple(np.float32(1 / math.factorial(power)) for power in range(2, 8))
_LONGEST_WITH_A_TAIL, _LARGEST_IN_A_TAIL = 16, 1e30


@inlined
def _state(nodes: Singles, bridged: Singles, row: int) -> Singles:
    state: Singles = nodes[row] if row < len(nodes) else bridged[row - len(nodes)]
    return state


@inlined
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
    a, b = np.float32(coefficients[length - 1]), np.float32(coefficients[length - 2])
    c, d = np.float32(coefficients[length - 3]), np.float32(coefficients[length - 4])
    for path in range(len(out)):
        out[path] = ((a * x[path] + b) * x[path] + c) * x[path] + d
    for top in range(length - 5, 4, -4):
        a, b = np.float32(coefficients[top]), np.float32(coefficients[top - 1])
        c, d = np.float32(coefficients[top - 2]), np.float32(coefficients[top - 3])
        for path in range(len(out)):
            z = x[path]
            out[path] = (((out[path] * z + a) * z + b) * z + c) * z + d


@inlined
def _short_expm1(u: np.float32) -> np.float32:
    s2, s3, s4, s5, s6, s7 = _SERIES
    square = u * u
    return u + square * (s2 + u * s3 + square * (s4 + u * s5 + square * (s6 + u * s7)))


@inlined
def _add_term(
    out: Floats, first: Singles, second: Singles, x: Singles, scale: float, weight: float, slope: float, is_wide: bool
) -> None:
    """numba calls the C library for each `exp`, so a narrow exponent gets a series in single precision instead.

    The scale is applied in double precision, so that values still add up over trades to the last digits.
    """
    if is_wide:
        for path in range(len(out)):
            out[path] += scale * math.expm1(weight * (first[path] - second[path]) + slope * x[path])
        return
    on_seen, on_x = np.float32(weight), np.float32(slope)
    for path in range(len(out)):
        out[path] += scale * _short_expm1(on_seen * (first[path] - second[path]) + on_x * x[path])


@kernel
def set_values(
    nodes: Singles,
    bridged: Singles,
    day_rows: Integers,
    coefficients: Floats,
    lengths: Integers,
    term_edges: Integers,
    term_rows: Integers,
    scales: Floats,
    weights: Floats,
    slopes: Floats,
    is_wide: Flags,
    out: Floats,
) -> None:
    """Fill `out` [day, path]. Rows are an `StateReader`'s: x on each day, and each term's first and second state."""
    tail, growth = np.empty(out.shape[1], np.float32), np.zeros(out.shape[1], np.float32)
    for day in range(len(out)):
        value, x, begin = out[day], _state(nodes, bridged, day_rows[day]), term_edges[day]
        if lengths[day] == 1:
            constant = coefficients[day, 0]
            for path in range(len(value)):
                value[path] = constant
        elif lengths[day] > _LONGEST_WITH_A_TAIL or abs(coefficients[day, lengths[day] - 1]) > _LARGEST_IN_A_TAIL:
            _set_polynomial(value, x, coefficients[day], lengths[day])
        else:
            # One swap has one term on most days, and then needs a single pass in double precision.
            _set_tail(tail, x, coefficients[day], lengths[day])
            scale = 0.0
            if begin < term_edges[day + 1] and not is_wide[begin]:
                first, second = _state(nodes, bridged, term_rows[begin, 0]), _state(nodes, bridged, term_rows[begin, 1])
                scale, on_seen, on_x = scales[begin], np.float32(weights[begin]), np.float32(slopes[begin])
                for path in range(len(value)):
                    growth[path] = _short_expm1(on_seen * (first[path] - second[path]) + on_x * x[path])
                begin += 1
            a, b, c, d = coefficients[day, 3], coefficients[day, 2], coefficients[day, 1], coefficients[day, 0]
            for path in range(len(value)):
                z = np.float64(x[path])
                value[path] = (((tail[path] * z + a) * z + b) * z + c) * z + (scale * growth[path] + d)
        for term in range(begin, term_edges[day + 1]):
            first, second = _state(nodes, bridged, term_rows[term, 0]), _state(nodes, bridged, term_rows[term, 1])
            _add_term(value, first, second, x, scales[term], weights[term], slopes[term], is_wide[term])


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


@kernel
def add_on_paths(values: Floats, ranges: PathRanges, offset: float, out: Floats) -> None:
    """Add each item of `values` [item, path] to its range of `out` [row, path]."""
    for item in range(len(values)):
        low, high = _paths_in(ranges, item, out.shape[1], offset)
        total, value, multiple = out[ranges.rows[item], low:high], values[item, low:high], ranges.multiples[item]
        for path in range(len(total)):
            total[path] += multiple * value[path]


@kernel
def add_terms(nodes: Singles, bridged: Singles, terms: Terms, ranges: PathRanges, offset: float, out: Floats) -> None:
    """Add each coupon's whole value to its range. The `codes` of `terms` are a reader's rows: first, second and x."""
    for item in range(len(ranges.rows)):
        low, high = _paths_in(ranges, item, out.shape[1], offset)
        total, scale = out[ranges.rows[item], low:high], ranges.multiples[item] * terms.scales[item]
        first = _state(nodes, bridged, terms.codes[item, 0])[low:high]
        second = _state(nodes, bridged, terms.codes[item, 1])[low:high]
        x = _state(nodes, bridged, terms.codes[item, 2])[low:high]
        _add_term(total, first, second, x, scale, terms.weights[item], terms.slopes[item], terms.is_wide[item])
        for path in range(len(total)):
            total[path] += scale


class Payments(NamedTuple):
    """Each is a constant plus some terms, and has some ranges. Edges are [payment + 1]."""

    constants: Floats
    term_edges: Integers
    range_edges: Integers


@kernel
def add_receipts(
    nodes: Singles, bridged: Singles, payments: Payments, terms: Terms, ranges: PathRanges, offset: float, out: Floats
) -> None:
    """Add each payment to its ranges, where it is due to the bank. The `codes` of `terms` are a reader's rows."""
    amount = np.empty(out.shape[1])
    for payment in range(len(payments.constants)):
        amount[:] = payments.constants[payment]
        for term in range(payments.term_edges[payment], payments.term_edges[payment + 1]):
            first, second = _state(nodes, bridged, terms.codes[term, 0]), _state(nodes, bridged, terms.codes[term, 1])
            _add_term(amount, first, second, first, terms.scales[term], terms.weights[term], 0.0, terms.is_wide[term])
        for item in range(payments.range_edges[payment], payments.range_edges[payment + 1]):
            low, high = _paths_in(ranges, item, len(amount), offset)
            total, due, sign = out[ranges.rows[item], low:high], amount[low:high], ranges.multiples[item]
            for path in range(len(total)):
                total[path] += sign * max(due[path], 0.0)
