"""The payments due to the bank within each row's unpaid window. A payment is one trade's net flow on one day."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from engine.cashflows.flows import PAYMENT, Flows
from engine.numerics import Floats, Integers
from engine.simulation.exposure_dates import Strata, path_offset
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths, StateReader
from engine.spec.dates import HORIZON_DAYS
from engine.valuation import series_kernels
from engine.valuation.position import CurrencyPosition, PathPricer
from engine.valuation.series import coupon_terms
from engine.valuation.series_kernels import PathRanges, Payments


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
    trades: Sequence[tuple[float, CurrencyPosition]], model: HullWhiteGrid, paths: Paths, windows: ReceiptWindows
) -> Iterator[PathPricer]:
    """Each trade comes with a sign, which is -1 to take it out again."""
    yield _linear_receipts([(sign, trade.flows) for sign, trade in trades if not trade.claims], model, paths, windows)
    for sign, trade in trades:
        if trade.claims:
            yield _receipts_of(trade, sign, model, paths, windows)


def _receipts_of(
    trade: CurrencyPosition, sign: float, model: HullWhiteGrid, paths: Paths, windows: ReceiptWindows
) -> PathPricer:
    days = trade.payment_days()
    payments, ranges = windows.ranges(days, np.full(len(days), sign))
    needed, payments = np.unique(payments, return_inverse=True)
    paid = trade.payments(model, paths, days[needed])

    def add(batch: int, out: Floats) -> None:
        receipts = np.maximum(paid(batch), 0.0)[payments]
        series_kernels.add_on_paths(receipts, ranges, path_offset(paths.origin[1] + batch), out)

    return add


def _linear_receipts(
    trades: Sequence[tuple[float, Flows]], model: HullWhiteGrid, paths: Paths, windows: ReceiptWindows
) -> PathPricer:
    """All trades that are only flows, in one pass. A payment's key holds its trade and its day."""
    flows, firsts = Flows.joined([trade for _, trade in trades]), np.arange(len(trades)) * (HORIZON_DAYS + 1)
    known_keys = flows.known_days + firsts.repeat([len(trade.known_days) for _, trade in trades])
    coupon_keys = flows.coupons[:, PAYMENT] + firsts.repeat([len(trade.coupons) for _, trade in trades])
    keys, signs = np.union1d(known_keys, coupon_keys), np.array([sign for sign, _ in trades], np.float64)
    payment_of_range, ranges = windows.ranges(keys % (HORIZON_DAYS + 1), signs[keys // (HORIZON_DAYS + 1)])
    needed, range_edges = np.unique(payment_of_range, return_index=True)
    keys = keys[needed]

    known, coupons = (np.flatnonzero(np.isin(own_keys, keys)) for own_keys in (known_keys, coupon_keys))
    coupons = coupons[np.argsort(coupon_keys[coupons], kind="stable")]
    terms = coupon_terms(flows.coupons[coupons], flows.coupon_amounts[coupons], model, flows.coupons[coupons, PAYMENT])
    constants = np.zeros(len(keys))
    np.add.at(constants, keys.searchsorted(known_keys[known]), flows.known_amounts[known])
    np.add.at(constants, keys.searchsorted(coupon_keys[coupons]), terms.scales)
    term_edges = np.append(coupon_keys[coupons].searchsorted(keys), len(coupons))
    payments = Payments(constants, term_edges, np.append(range_edges, len(payment_of_range)))
    reader = StateReader(paths, terms.codes)
    terms = terms._replace(codes=reader.rows)

    def add(batch: int, out: Floats) -> None:
        offset = path_offset(paths.origin[1] + batch)
        series_kernels.add_receipts(*reader.states(batch), payments, terms, ranges, offset, out)

    return add
