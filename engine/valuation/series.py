"""Turns flows into formulas in the state (x, y) of `simulation.hull_white`, one for each day of valuation.

On day t, all flows that have not begun to fix are bonds, and together a sum of exponentials in x(t). Its Taylor series
is cut where the remainder is below 1e-8 of the flows five deviations out, and so below 1e-11 at two.
That costs a path the same for any book.
Each coupon that has begun to fix adds one term, which holds what the path has seen:

    value = sum over n of coefficient[n] x(t)^n  +  sum over terms of scale expm1(weight (first - second) + slope x(t))

For a term rate, `first` is x on the fixing day and `second` is 0. For a compounded rate they are y on the latest and on
the first day of accrual: daily compounding is taken as continuous.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.cashflows.flows import COMPOUNDED, END, FIXING, PAYMENT, START, Bonds, Flows
from engine.numerics import Flags, Floats, Integers, inlined, kernel, summing_kernel
from engine.simulation.hull_white import HullWhiteGrid
from engine.spec import InputError

DEVIATIONS = 5.0
_TOLERANCE = 1e-8
_ROUNDING = 1e-12
_WIDEST_EXPONENT = 25.0
_MOST_COEFFICIENTS = 88
_NARROW_EXPONENT = 0.7
"""Up to here `series_kernels` may use its short series for a term."""


class Terms(NamedTuple):
    """Every array is [term]."""

    codes: Integers  # [term, (first, second)], as `simulation.bridge` names them
    scales: Floats
    weights: Floats
    slopes: Floats
    is_wide: Flags

    @classmethod
    def blank(cls, count: int) -> "Terms":
        return cls(
            np.zeros((count, 2), np.int64), np.empty(count), np.empty(count), np.empty(count), np.empty(count, bool)
        )


class Expansion(NamedTuple):
    coefficients: Floats  # [day, power], padded with zeros
    lengths: Integers  # [day]: the coefficients in use: 1, or a multiple of four from eight up
    term_edges: Integers  # [day + 1]: where each day's terms start
    terms: Terms

    @classmethod
    def joined(cls, parts: Sequence["Expansion"]) -> "Expansion":
        counts = np.concatenate([np.diff(part.term_edges) for part in parts])
        return cls(
            np.concatenate([part.coefficients for part in parts]),
            np.concatenate([part.lengths for part in parts]),
            np.concatenate([[0], np.cumsum(counts)]),
            Terms(*map(np.concatenate, zip(*(part.terms for part in parts), strict=True))),
        )

    def less(self, other: "Expansion") -> "Expansion | None":
        """The difference, without the rows and terms that cancel. None unless the two differ in their amounts alone."""
        shapes = (
            (each.lengths, each.term_edges, each.terms.codes, each.terms.weights, each.terms.slopes)
            for each in (self, other)
        )
        if not all(map(np.array_equal, *shapes)):
            return None
        coefficients, scales = self.coefficients - other.coefficients, self.terms.scales - other.terms.scales
        is_moved = (abs(coefficients) > _ROUNDING * abs(other.coefficients)).any(axis=1)
        moved = np.flatnonzero(abs(scales) > _ROUNDING * abs(other.terms.scales))
        terms = Terms._make(column[moved] for column in self.terms._replace(scales=scales))
        return Expansion(coefficients, np.where(is_moved, self.lengths, 1), moved.searchsorted(self.term_edges), terms)


def expand(flows: Flows, model: HullWhiteGrid, days: Integers, unpaid_after: Integers) -> Expansion:
    """The value on each of `days` of the flows that are paid after the day in `unpaid_after`, as in `Rows`."""
    fixings, payments = flows.coupons[:, FIXING], flows.coupons[:, PAYMENT]
    bond_until, maturities, npvs = flows.as_bonds(model)
    order = np.argsort(bond_until, kind="stable")

    coefficients, lengths = np.zeros((len(days), _MOST_COEFFICIENTS)), np.empty(len(days), np.int64)
    bonds, paid_on = Bonds(bond_until[order], maturities[order], npvs[order]), flows.payment_days()[order]
    reach = _expand_bonds(model, days, unpaid_after, bonds, paid_on, coefficients, lengths)
    if reach > _WIDEST_EXPONENT:
        raise InputError(
            "At this volatility and mean reversion, bond prices spread too widely over the trades' life to be "
            "simulated. Check that the volatility is a decimal (0.008 is 80 bp), or raise mean_reversion.",
            "market",
            "models",
        )
    live = np.sort(fixings).searchsorted(days, "right") - np.sort(payments).searchsorted(unpaid_after, "right")
    if len(later := np.flatnonzero(unpaid_after > days)):
        live[later] = ((fixings <= days[later, None]) & (unpaid_after[later, None] < payments)).sum(axis=1)
    edges = np.concatenate([[0], np.cumsum(live)])
    terms = Terms.blank(edges[-1])
    arrays = flows.known_days, flows.known_amounts, np.ascontiguousarray(flows.coupons), flows.coupon_amounts
    _expand_fixed(model, days, unpaid_after, *arrays, coefficients, terms)
    return Expansion(coefficients, lengths, edges, terms)


def coupon_terms(coupons: Integers, amounts: Floats, model: HullWhiteGrid, days: Integers) -> Terms:
    """One term for each coupon: its value on its own day in `days`, less the term's scale."""
    terms = Terms.blank(len(amounts))
    _expand_coupons(model, np.ascontiguousarray(coupons), amounts, np.ascontiguousarray(days), terms)
    return terms


def expand_each(coupons: Integers, amounts: Floats, model: HullWhiteGrid, days: Integers) -> Expansion:
    """A row for each coupon, which has begun to fix by its own day in `days`."""
    terms = coupon_terms(coupons, amounts, model, days)
    return Expansion(terms.scales[:, None].copy(), np.ones(len(days), np.int64), np.arange(len(days) + 1), terms)


def as_fixed_coupons(payments: Integers) -> Integers:
    """Known flows of 1, as coupons that fixed today over no time at all."""
    coupons = np.zeros((len(payments), 5), np.int64)
    coupons[:, PAYMENT] = payments
    return coupons


@inlined
def _log_bond(model: HullWhiteGrid, day: int, ahead: int, duration: float) -> float:
    """The log of a bond's price over its forward price, at x = 0. It matures `ahead` days on."""
    if len(model.shape):
        twice = model.integral_variance
        return float(twice[day] + twice[ahead] - twice[day + ahead]) / 2
    return float(-duration * (model.covariance[day] + duration * model.variance[day] / 2))


@summing_kernel
def _expand_bonds(
    model: HullWhiteGrid,
    days: Integers,
    unpaid_after: Integers,
    bonds: Bonds,
    payments: Integers,
    coefficients: Floats,
    lengths: Integers,
) -> float:
    """Fills `coefficients` and `lengths`, and returns the widest exponent that the series must reach."""
    until, maturities, npvs = bonds
    durations, parts = np.empty(len(npvs)), np.empty(len(npvs))
    widest = 0.0
    for row in range(len(days)):
        day = days[row]
        first = np.searchsorted(until, day, side="right")
        count, longest = len(until) - first, 0.0
        if not count:
            lengths[row] = 1
            continue
        for bond in range(count):
            whole = int(maturities[first + bond]) - day
            shorter, longer = model.duration[whole], model.duration[min(whole + 1, len(model.duration) - 1)]
            durations[bond] = duration = shorter + (maturities[first + bond] - day - whole) * (longer - shorter)
            log_bond = _log_bond(model, day, whole, duration)
            parts[bond] = npvs[first + bond] * math.exp(log_bond - model.log_discount[day])
            parts[bond] *= payments[first + bond] > unpaid_after[row]
            longest = max(longest, duration)
        deviation = model.widest_deviation[day] if len(model.shape) else math.sqrt(model.variance[day])
        reach = DEVIATIONS * longest * deviation
        widest = max(widest, reach)
        power, remainder = 0, 1.0
        while (remainder > _TOLERANCE or power % 4 or power < 8) and power < _MOST_COEFFICIENTS:
            total, factor = 0.0, -1 / (power + 1)
            for bond in range(count):
                total += parts[bond]
                parts[bond] *= factor * durations[bond]
            coefficients[row, power] = total
            power += 1
            remainder *= reach / power
        lengths[row] = power
    return widest


@kernel
def _set_term(model: HullWhiteGrid, coupon: Integers, amount: float, day: int, terms: Terms, term: int) -> None:
    """Describe a coupon that has begun to fix, as seen on `day`. Once paid, it stands at its face value."""
    fixing, start, end, payment = coupon[FIXING], coupon[START], coupon[END], coupon[PAYMENT]
    to_payment = model.duration[max(payment - day, 0)]
    log_scale = model.log_discount[payment] - model.log_discount[min(day, payment)]
    log_scale += _log_bond(model, day, max(payment - day, 0), to_payment)
    if coupon[COMPOUNDED]:
        latest, to_end = min(day, end), model.duration[max(end - day, 0)]
        log_scale += (model.integral_variance[latest] - model.integral_variance[start]) / 2
        log_scale -= _log_bond(model, day, max(end - day, 0), to_end)
        terms.codes[term, 0], terms.codes[term, 1] = 2 * latest + 1, 2 * start + 1
        weight, slope, years_seen = 1.0, to_end - to_payment, (latest - start) / 365
    else:
        to_start, to_end = model.duration[start - fixing], model.duration[end - fixing]
        log_scale += _log_bond(model, fixing, start - fixing, to_start) - _log_bond(model, fixing, end - fixing, to_end)
        terms.codes[term, 0] = 2 * fixing
        weight, slope, years_seen = to_end - to_start, -to_payment, abs(to_end - to_start)
    terms.scales[term], terms.weights[term], terms.slopes[term] = amount * math.exp(log_scale), weight, slope
    terms.is_wide[term] = DEVIATIONS * model.widest_deviation[day] * (years_seen + abs(slope)) > _NARROW_EXPONENT


@kernel
def _expand_fixed(
    model: HullWhiteGrid,
    days: Integers,
    unpaid_after: Integers,
    known_days: Integers,
    known_amounts: Floats,
    coupons: Integers,
    coupon_amounts: Floats,
    coefficients: Floats,
    terms: Terms,
) -> None:
    """Fills `terms`, and adds their scales and the unpaid known flows to the constant coefficients."""
    term = 0
    for row in range(len(days)):
        day, since = days[row], unpaid_after[row]
        for flow in range(len(known_days)):
            if since < known_days[flow] <= day:
                coefficients[row, 0] += known_amounts[flow]
        for number in range(len(coupons)):
            if coupons[number, FIXING] <= day and since < coupons[number, PAYMENT]:
                _set_term(model, coupons[number], coupon_amounts[number], day, terms, term)
                coefficients[row, 0] += terms.scales[term]
                term += 1


@kernel
def _expand_coupons(model: HullWhiteGrid, coupons: Integers, amounts: Floats, days: Integers, terms: Terms) -> None:
    for number in range(len(amounts)):
        _set_term(model, coupons[number], amounts[number], days[number], terms, number)
