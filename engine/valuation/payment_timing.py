"""Moves payments to their true time within the strata of `simulation.exposure_dates`.

A row is first valued as of its own date. For a payment inside its stratum, that is wrong on some of the paths. If the
row counts the payment, it is taken off the paths whose time is later. If the row does not, it is put back on those
whose time is earlier. In both cases the amount is the payment's value on the row's day.
"""

from collections.abc import Sequence

import numpy as np

from engine.cashflows.flows import FIXING, PAYMENT, Flows
from engine.numerics import Floats, Integers
from engine.simulation.exposure_dates import Strata, path_offset
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths, StateReader
from engine.valuation import series_kernels
from engine.valuation.position import PathPricer, Payoff, Rows
from engine.valuation.series import as_fixed_coupons, coupon_terms
from engine.valuation.series_kernels import PathRanges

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


def flow_timing(flows: Flows, model: HullWhiteGrid, paths: Paths, rows: Rows, strata: RowStrata) -> PathPricer:
    coupons = np.concatenate([as_fixed_coupons(flows.known_days), flows.coupons])
    amounts = np.concatenate([flows.known_amounts, flows.coupon_amounts])
    payments, ranges = misplaced(coupons[:, PAYMENT], rows, strata)
    coupons, amounts, days = coupons[payments], amounts[payments], rows.days[ranges.rows]
    if len(unfixed := np.flatnonzero(coupons[:, FIXING] > days)):
        # Until it fixes, a coupon is a bond.
        _, maturities, npvs = flows.as_bonds(model)
        whole_days = np.rint(maturities[payments[unfixed]]).astype(np.int64)
        coupons[unfixed] = as_fixed_coupons(whole_days)
        amounts[unfixed] = npvs[payments[unfixed]] / np.exp(model.log_discount[whole_days])
    terms = coupon_terms(coupons, amounts, model, days)
    reader = StateReader(paths, np.column_stack([terms.codes, 2 * days]))
    terms = terms._replace(codes=reader.rows)

    def add(batch: int, out: Floats) -> None:
        series_kernels.add_terms(*reader.states(batch), terms, ranges, path_offset(paths.origin[1] + batch), out)

    return add


def payoff_timing(
    payoff: Payoff, amount: float, model: HullWhiteGrid, paths: Paths, rows: Rows, strata: RowStrata
) -> PathPricer:
    """A payment is worth the payoff's value with it, less that without."""
    scheduled = np.unique(payoff.scheduled_days())
    payments, ranges = misplaced(scheduled, rows, strata)
    if not len(payments):
        return lambda batch, out: None
    days, nominal = np.tile(rows.days[ranges.rows], 2), np.tile(rows.unpaid_after[ranges.rows], 2)
    unpaid_after = np.concatenate([scheduled[payments] - 1, scheduled[payments]])
    add_both = payoff.adder(model, paths, Rows(days, unpaid_after, rows.jump, nominal), amount)

    def add(batch: int, out: Floats) -> None:
        values = np.zeros((2, len(payments), out.shape[1]))
        add_both(batch, values.reshape(len(days), -1))
        series_kernels.add_on_paths(values[0] - values[1], ranges, path_offset(paths.origin[1] + batch), out)

    return add
