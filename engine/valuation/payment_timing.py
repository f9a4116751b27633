"""Moves payments to their true time within the strata of `simulation.exposure_dates`.

A row is first valued as of its own date. For a payment inside its stratum, that is wrong on some of the paths. If the
row counts the payment, it is taken off the paths whose time is later. If the row does not, it is put back on those
whose time is earlier. In both cases the amount is the payment's value on the row's day.
"""

from collections.abc import Sequence

import numpy as np

from engine.cashflows.flows import FIXING, PAYMENT
from engine.numerics import Integers
from engine.simulation.exposure_dates import Strata, path_offset
from engine.simulation.paths import StateReader
from engine.valuation.flow_valuer import PathRanges, add_on_paths, add_terms
from engine.valuation.payoffs.payoff import Payoff
from engine.valuation.projection import ProjectedFlows, is_convex
from engine.valuation.rows import PathPricer, Rows, together
from engine.valuation.series import as_fixed_coupons, coupon_terms

RowStrata = Sequence[tuple[int, Strata]]
"""For each run of rows, its first row and the times up to which its paths count flows as paid."""


def misplaced(payment_days: Integers, rows: Rows, strata: RowStrata) -> tuple[Integers, PathRanges]:
    """The positions of the payments that lie inside a row's stratum, and where each must be added or taken off."""
    parts = []
    for first_row, (starts, ends) in strata:
        stratum = np.minimum(ends.searchsorted(payment_days), len(ends) - 1)
        shares = (payment_days - starts[stratum]) / (ends[stratum] - starts[stratum])
        inside = np.flatnonzero((shares > 0) & (shares <= 1))
        parts.append((inside, first_row + stratum[inside], shares[inside]))
    payments, row_numbers, shares = map(np.concatenate, zip(*parts, strict=True))
    is_counted = rows.unpaid_after[row_numbers] < payment_days[payments]
    firsts, lasts = np.where(is_counted, shares, 0.0), np.where(is_counted, 1.0, shares)
    return payments, PathRanges(row_numbers, firsts, lasts, 1.0 - 2.0 * is_counted)


def flow_timing(flows: ProjectedFlows, rows: Rows, strata: RowStrata) -> PathPricer:
    coupons = np.concatenate([as_fixed_coupons(flows.known_days), flows.coupons])
    amounts = np.concatenate([flows.known_amounts, flows.coupon_amounts])
    payments, ranges = misplaced(coupons[:, PAYMENT], rows, strata)
    coupons, amounts, days = coupons[payments], amounts[payments], rows.days[ranges.rows]
    if len(unfixed := np.flatnonzero((coupons[:, FIXING] > days) & ~is_convex(coupons))):
        # Until it fixes, a coupon is a bond.
        _, maturities, npvs = flows.as_bonds(rows.model)
        whole_days = np.rint(maturities[payments[unfixed]]).astype(np.int64)
        coupons[unfixed] = as_fixed_coupons(whole_days)
        amounts[unfixed] = npvs[payments[unfixed]] / rows.model.discount(whole_days)
    terms = coupon_terms(coupons, amounts, rows.model, days)
    reader, first_batch = StateReader(rows.paths, np.column_stack([terms.codes, 2 * days])), rows.paths.origin[1]
    terms = terms._replace(codes=reader.rows)
    return lambda batch, out: add_terms(reader.states(batch), terms, ranges, path_offset(first_batch + batch), out)


def payoff_timing(payoff: Payoff, amount: float, rows: Rows, strata: RowStrata) -> PathPricer:
    scheduled = np.unique(payoff.scheduled_days())
    payments, ranges = misplaced(scheduled, rows, strata)
    if not len(payments):
        return together()
    own = rows.chosen(ranges.rows)
    due = own._replace(unpaid_after=scheduled[payments] - 1, defaults_after=own.unpaid_after)
    values = payoff.next_payments(due, amount)
    return lambda batch, out: add_on_paths(values(batch), ranges, path_offset(rows.paths.origin[1] + batch), out)
