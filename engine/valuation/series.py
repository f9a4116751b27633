"""Turns flows into formulas in the state (x, y) of `simulation.rate_model`, one for each day of valuation.

On day t, all flows that have not begun to fix are bonds, and together a sum of exponentials in x(t). Its Taylor series
is cut where the remainder is below 1e-8 of the flows five deviations out, and so below 1e-11 at two.
That costs a path the same for any book.
Each coupon that has begun to fix adds one term, which holds what the path has seen:

    value = sum over n of coefficient[n] x(t)^n  +  sum over terms of scale expm1(weight (first - second) + slope x(t))

For a term rate, `first` is x on the fixing day and `second` is 0. For an overnight rate they are y on the latest and on
the first day of accrual: daily compounding is taken as continuous.

An averaged coupon's Y is normal. So it is worth P(t, payment) times its mean under the payment's forward measure:

    scale exp(slope x(t)) (level + weight x(t) + first - second)

which joins the series until it starts. This holds the whole convexity of averaging, since with w and c those of the
step from t to a later day u, that mean of y(u) is y(t) + B(t, u) x(t) - w(t, u) - B(u, payment) c(t, u).

A term or compounded coupon that is paid away from its END, as one in arrears is, also joins the series by itself. It is
worth P(t, payment) P(t, START) / P(t, END) times the exponential of a covariance: that of its log growth with the log
of P(., payment) / P(., END), over what is left until it has fixed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.cashflows.flows import END, FIXING, PAYMENT, START, Method, concatenated
from engine.numerics import Flags, Floats, Integers, in_place_kernel, inlined, kernel, subroutine, summing_kernel
from engine.simulation.rate_model import ModelTables, RateModel
from engine.spec import InputError
from engine.valuation.projection import LONGEST_LAG, METHOD, Bonds, ProjectedFlows
from engine.valuation.rows import Rows

DEVIATIONS = 5.0
_TOLERANCE = 1e-8
_ROUNDING = 1e-12
_WIDEST_EXPONENT = 25.0
_MOST_COEFFICIENTS = 88
_NARROW_EXPONENT = 0.7
"""Up to here `flow_valuer` may use its short series for a term."""


class Terms(NamedTuple):
    """Every array is [term]."""

    scales: Floats
    codes: Integers  # [term, (first, second)], as `simulation.paths` names them
    weights: Floats
    slopes: Floats
    levels: Floats
    is_averaged: Flags
    is_wide: Flags

    @classmethod
    def blank(cls, count: int) -> "Terms":
        scales, weights, slopes, levels = np.zeros((4, count))
        return cls(scales, np.zeros((count, 2), np.int64), weights, slopes, levels, *np.zeros((2, count), bool))


class Series(NamedTuple):
    codes: Integers  # [row]: x on its day
    coefficients: Floats  # [row, power], padded with zeros
    lengths: Integers  # [row]: the coefficients in use: 1, or a multiple of four from eight up
    term_edges: Integers  # [row + 1]: where each row's terms start
    terms: Terms

    @classmethod
    def joined(cls, parts: Sequence["Series"]) -> "Series":
        edges = np.cumsum(np.concatenate([[0], *(np.diff(part.term_edges) for part in parts)]))
        codes, coefficients, lengths = concatenated([part[:3] for part in parts])
        return cls(codes, coefficients, lengths, edges, Terms(*concatenated([part.terms for part in parts])))

    def less(self, other: "Series") -> "Series | None":
        """The difference, without the rows and terms that cancel. None unless the two differ in their amounts alone."""
        shapes = ((series.lengths, series.term_edges, *series.terms[1:]) for series in (self, other))
        if not all(map(np.array_equal, *shapes)):
            return None
        coefficients, scales = self.coefficients - other.coefficients, self.terms.scales - other.terms.scales
        lengths = np.where((abs(coefficients) > _ROUNDING * abs(other.coefficients)).any(axis=1), self.lengths, 1)
        moved = np.flatnonzero(abs(scales) > _ROUNDING * abs(other.terms.scales))
        terms = Terms._make(column[moved] for column in self.terms._replace(scales=scales))
        return Series(self.codes, coefficients, lengths, moved.searchsorted(self.term_edges), terms)


class _Windows(NamedTuple):
    """Rows, as a kernel takes them."""

    days: Integers
    unpaid_after: Integers
    window: int


def expand(flows: ProjectedFlows, rows: Rows) -> Series:
    tables, windows = rows.model.tables, _Windows(rows.days, rows.unpaid_after, rows.window)
    coefficients, lengths = np.zeros((len(rows.days), _MOST_COEFFICIENTS)), np.ones(len(rows.days), np.int64)
    bonds = flows.plain_bonds(rows.model)
    if _expand_bonds(tables, windows, bonds, flows.payment_days(), coefficients, lengths) > _WIDEST_EXPONENT:
        raise InputError(
            "At this volatility and mean reversion, bond prices spread too widely over the trades' life to be "
            "simulated. Check that the volatility is a decimal (0.008 is 80 bp), or raise mean_reversion.",
            "market",
            "models",
        )
    edges = _term_edges(windows, flows.coupons)
    # The spare term is room to work in.
    series = Series(2 * rows.days, coefficients, lengths, edges, Terms.blank(edges[-1] + 1))
    _expand_coupons(tables, windows, flows, series)
    return series._replace(terms=Terms._make(column[:-1] for column in series.terms))


def coupon_terms(coupons: Integers, amounts: Floats, model: RateModel, days: Integers) -> Terms:
    """One term for each coupon: its value on its own day in `days`, less the term's scale."""
    terms = Terms.blank(len(amounts))
    _set_terms(model.tables, np.ascontiguousarray(coupons), amounts, np.ascontiguousarray(days), terms)
    return terms


def as_fixed_coupons(payments: Integers) -> Integers:
    """Known flows of 1, as coupons that fixed today over no time at all."""
    coupons = np.zeros((len(payments), 5), np.int64)
    coupons[:, PAYMENT] = payments
    return coupons


@subroutine
def _log_bond(model: ModelTables, day: int, ahead: int, duration: float) -> float:
    """The log of a bond's price over its forward price, at x = 0. It matures `ahead` days on."""
    of_jumps = model.cumulant[day + ahead] - model.cumulant[ahead] - model.cumulant[day]
    return float(-duration * (model.covariance[day] + duration * model.variance[day] / 2) - of_jumps)


@inlined
def _counts(rows: _Windows, row: int, payment: int) -> bool:
    return bool(0 < payment - rows.unpaid_after[row] <= rows.window)


@summing_kernel
def _expand_bonds(
    model: ModelTables, rows: _Windows, bonds: Bonds, payments: Integers, coefficients: Floats, lengths: Integers
) -> float:
    """Fills `coefficients` and `lengths`, and returns the widest exponent that the series must reach."""
    until, maturities, npvs = bonds
    durations, parts, widest = np.empty(len(npvs)), np.empty(len(npvs)), 0.0
    for row, day in enumerate(rows.days):
        count, longest = 0, 0.0
        for bond in range(len(until)):
            if until[bond] > day and _counts(rows, row, payments[bond]):
                whole = int(maturities[bond]) - day
                shorter, longer = model.duration[whole], model.duration[min(whole + 1, len(model.duration) - 1)]
                durations[count] = duration = shorter + (maturities[bond] - day - whole) * (longer - shorter)
                parts[count] = npvs[bond] * math.exp(_log_bond(model, day, whole, duration) - model.log_discount[day])
                count, longest = count + 1, max(longest, duration)
        reach = DEVIATIONS * longest * model.deviation[day]
        widest, power, remainder = max(widest, reach), 0, 1.0
        while count and (remainder > _TOLERANCE or power % 4 or power < 8) and power < _MOST_COEFFICIENTS:
            total, factor = 0.0, -1 / (power + 1)
            for bond in range(count):
                total += parts[bond]
                parts[bond] *= factor * durations[bond]
            coefficients[row, power] = total
            lengths[row] = power = power + 1
            remainder *= reach / power
    return widest


@inlined
def _is_convex(coupon: Integers) -> bool:
    """As `projection.is_convex`."""
    return bool(coupon[METHOD] == Method.AVERAGED or not 0 <= coupon[PAYMENT] - coupon[END] <= LONGEST_LAG)


@subroutine
def _step_covariance(model: ModelTables, day: int, later: int) -> float:
    """c, of the step between the two days."""
    so_far = model.covariance[day] + model.duration[later - day] * model.variance[day]
    return float(model.covariance[later] - model.decay[later - day] * so_far)


@subroutine
def _timing_convexity(model: ModelTables, coupon: Integers, day: int) -> float:
    """The covariance of the module's docstring, for a day up to a term coupon's fixing or a compounded one's END."""
    fixing, start, end, payment = coupon[FIXING], coupon[START], coupon[END], coupon[PAYMENT]
    if coupon[METHOD] == Method.COMPOUNDED:
        since = max(day, start)
        with_x = _step_covariance(model, day, end) - model.decay[end - since] * _step_covariance(model, day, since)
        return float(-model.duration[payment - end] * with_x)
    to_end, variance = model.duration[end - fixing], model.variance[fixing]
    variance -= model.decay[fixing - day] ** 2 * model.variance[day]
    return float((to_end - model.duration[start - fixing]) * (to_end - model.duration[payment - fixing]) * variance)


@subroutine
def _set_term(model: ModelTables, coupon: Integers, amount: float, day: int, terms: Terms, term: int) -> None:
    """Describe a coupon that is convex or has begun to fix, as seen on `day`. Once paid, it is at face value."""
    fixing, start, end, payment = coupon[FIXING], coupon[START], coupon[END], coupon[PAYMENT]
    to_payment, latest, level = model.duration[max(payment - day, 0)], min(day, end), 0.0
    log_scale = model.log_discount[payment] - model.log_discount[min(day, payment)]
    log_scale += _log_bond(model, day, max(payment - day, 0), to_payment)
    first, second, years_seen = 2 * latest + 1, 2 * start + 1, (latest - start) / 365
    if day < fixing and coupon[METHOD] != Method.AVERAGED:
        to_start, to_end = model.duration[start - day], model.duration[end - day]
        log_scale += _log_bond(model, day, start - day, to_start) - _log_bond(model, day, end - day, to_end)
        log_scale += _timing_convexity(model, coupon, day)
        first, second, weight, slope, level, years_seen = 0, 0, 0.0, to_end - to_start - to_payment, 1.0, 0.0
    elif coupon[METHOD] == Method.COMPOUNDED:
        to_end = model.duration[end - latest]
        log_scale += _timing_convexity(model, coupon, latest) if _is_convex(coupon) else 0.0
        log_scale += model.convexity[latest] - model.convexity[start] - _log_bond(model, day, end - latest, to_end)
        weight, slope = 1.0, to_end - to_payment
    elif coupon[METHOD] == Method.AVERAGED:
        weight, slope, years_seen = 0.0, -to_payment, 0.0
        for sign, edge in ((1, end), (-1, start)):
            seen = min(day, edge)
            duration, v, c = model.duration[edge - seen], model.variance[seen], model.covariance[seen]
            step_w = 2 * (model.convexity[edge] - model.convexity[seen]) - duration * (2 * c + duration * v)
            step_c = _step_covariance(model, seen, edge)
            weight += sign * duration
            level += sign * (model.convexity[edge] - step_w - model.duration[payment - edge] * step_c)
        second = 2 * min(day, start) + 1
    else:
        to_start, to_end = model.duration[start - fixing], model.duration[end - fixing]
        log_scale += _log_bond(model, fixing, start - fixing, to_start) - _log_bond(model, fixing, end - fixing, to_end)
        first, second, weight, slope, years_seen = 2 * fixing, 0, to_end - to_start, -to_payment, abs(to_end - to_start)
    terms.scales[term], terms.codes[term, 0], terms.codes[term, 1] = amount * math.exp(log_scale), first, second
    terms.weights[term], terms.slopes[term], terms.levels[term] = weight, slope, level
    terms.is_averaged[term] = coupon[METHOD] == Method.AVERAGED
    terms.is_wide[term] = DEVIATIONS * model.widest_deviation[day] * (years_seen + abs(slope)) > _NARROW_EXPONENT


@kernel
def _term_edges(rows: _Windows, coupons: Integers) -> Integers:
    edges, count = np.zeros(len(rows.days) + 1, np.int64), 0
    for row, day in enumerate(rows.days):
        for number in range(len(coupons)):
            count += coupons[number, FIXING] <= day and _counts(rows, row, coupons[number, PAYMENT])
        edges[row + 1] = count
    return edges


@in_place_kernel
def _expand_coupons(model: ModelTables, rows: _Windows, flows: ProjectedFlows, series: Series) -> None:
    """Fills the terms. Their scales, overdue known flows and unfixed convex coupons join the coefficients."""
    (known_days, known_amounts, coupons, amounts), (_, coefficients, lengths, _, terms), term = flows, series, 0
    for row, day in enumerate(rows.days):
        for flow in range(len(known_days)):
            if known_days[flow] <= day and _counts(rows, row, known_days[flow]):
                coefficients[row, 0] += known_amounts[flow]
        for number in range(len(coupons)):
            has_begun = coupons[number, FIXING] <= day
            if not ((has_begun or _is_convex(coupons[number])) and _counts(rows, row, coupons[number, PAYMENT])):
                continue
            _set_term(model, coupons[number], amounts[number], day, terms, term)
            if has_begun:
                coefficients[row, 0] += terms.scales[term]
                term += 1
                continue
            part, lower = terms.scales[term], 0.0
            for power in range(lengths[row]):
                coefficients[row, power] += terms.levels[term] * part + terms.weights[term] * lower
                part, lower = part * (terms.slopes[term] / (power + 1)), part


@in_place_kernel
def _set_terms(model: ModelTables, coupons: Integers, amounts: Floats, days: Integers, terms: Terms) -> None:
    for number in range(len(amounts)):
        _set_term(model, coupons[number], amounts[number], days[number], terms, number)
