"""The payments due to the bank within each row's unpaid window. A payment is one trade's net flow on one day."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from engine.cashflows.flows import PAYMENT
from engine.numerics import Floats, Integers
from engine.simulation.exposure_dates import Strata, path_offset
from engine.simulation.paths import StateReader
from engine.spec.dates import HORIZON_DAYS
from engine.valuation.flow_valuer import PathRanges, Payments, add_on_paths, add_receipts
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import ProjectedFlows
from engine.valuation.rows import PathPricer, Rows
from engine.valuation.series import coupon_terms


class ReceiptWindows(NamedTuple):
    """From `first_row` on, a receipt is unpaid for `days` days, up to the paths' times in `strata`."""

    first_row: int
    strata: Strata
    days: int

    def ranges(self, due: Integers, signs: Floats) -> tuple[Integers, PathRanges]:
        """For payments on the days `due`: each range's payment, in order, and the paths on which it is unpaid."""
        starts, ends = self.strata
        firsts = ends.searchsorted(due, side="right")
        counts = np.maximum(starts.searchsorted(due + self.days) - firsts, 0)
        payments = np.arange(len(due)).repeat(counts)
        rows = np.arange(len(payments)) + (firsts - np.cumsum(counts) + counts)[payments]
        own = Strata(starts[rows], ends[rows])
        shares = own.share_before(due[payments]), own.share_before(due[payments] + self.days)
        return payments, PathRanges(self.first_row + rows, *shares, signs[payments])


def receipt_pricers(
    trades: Sequence[tuple[float, CurrencyPosition]], rows: Rows, windows: ReceiptWindows
) -> Iterator[PathPricer]:
    """Each trade comes with a sign, which is -1 to take it out again."""
    if linear := [(sign, trade.projected) for sign, trade in trades if not trade.payoffs]:
        yield _linear_receipts(linear, rows, windows)
    for sign, trade in trades:
        if trade.payoffs:
            yield _receipts_of(trade, sign, rows, windows)


def _receipts_of(trade: CurrencyPosition, sign: float, rows: Rows, windows: ReceiptWindows) -> PathPricer:
    days = trade.payment_days()
    payments, ranges = windows.ranges(days, np.full(len(days), sign))
    needed, payments = np.unique(payments, return_inverse=True)
    paid = trade.payments(rows.model, rows.paths, days[needed])

    def add(batch: int, out: Floats) -> None:
        receipts = np.maximum(paid(batch), 0.0)[payments]
        add_on_paths(receipts, ranges, path_offset(rows.paths.origin[1] + batch), out)

    return add


def _linear_receipts(trades: Sequence[tuple[float, ProjectedFlows]], rows: Rows, windows: ReceiptWindows) -> PathPricer:
    """All trades that are only flows, in one pass. A payment's key holds its trade and its day."""
    flows, firsts = ProjectedFlows.joined([trade for _, trade in trades]), np.arange(len(trades)) * (HORIZON_DAYS + 1)
    known_keys = flows.known_days + firsts.repeat([len(trade.known_days) for _, trade in trades])
    coupon_keys = flows.coupons[:, PAYMENT] + firsts.repeat([len(trade.coupons) for _, trade in trades])
    keys, signs = np.union1d(known_keys, coupon_keys), np.array([sign for sign, _ in trades], np.float64)
    payment_of_range, ranges = windows.ranges(keys % (HORIZON_DAYS + 1), signs[keys // (HORIZON_DAYS + 1)])
    needed, range_edges = np.unique(payment_of_range, return_index=True)
    keys = keys[needed]

    known, coupons = (np.flatnonzero(np.isin(own_keys, keys)) for own_keys in (known_keys, coupon_keys))
    coupons = coupons[np.argsort(coupon_keys[coupons], kind="stable")]
    chosen = flows.coupons[coupons]
    terms = coupon_terms(chosen, flows.coupon_amounts[coupons], rows.model, chosen[:, PAYMENT])
    constants = np.zeros(len(keys))
    np.add.at(constants, keys.searchsorted(known_keys[known]), flows.known_amounts[known])
    np.add.at(constants, keys.searchsorted(coupon_keys[coupons]), terms.scales)
    term_edges = np.append(coupon_keys[coupons].searchsorted(keys), len(coupons))
    payments = Payments(constants, term_edges, np.append(range_edges, len(payment_of_range)))
    reader = StateReader(rows.paths, terms.codes)
    terms = terms._replace(codes=reader.rows)

    def add(batch: int, out: Floats) -> None:
        add_receipts(reader.states(batch), payments, terms, ranges, path_offset(rows.paths.origin[1] + batch), out)

    return add
