"""The payments due to the bank within each row's unpaid window. A payment is one trade's net flow on one day."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.cashflows.flows import PAYMENT, Flows
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths, StateReader
from engine.spec.dates import HORIZON_DAYS
from engine.valuation import series_kernels
from engine.valuation.position import CurrencyPosition, PathPricer, Rows
from engine.valuation.series import coupon_terms
from engine.valuation.state_tables import add_rows


def receipt_adders(
    trades: Sequence[tuple[float, CurrencyPosition]], model: HullWhiteGrid, paths: Paths, rows: Rows
) -> Iterator[PathPricer]:
    """Each trade comes with a sign, which is -1 to take it out again. The rows are in date order."""
    linear = [(sign, trade.flows) for sign, trade in trades if not trade.claims]
    yield _LinearReceipts(linear, model, paths, rows.days, rows.unpaid_after).add
    for sign, trade in trades:
        if trade.claims:
            yield _receipts_of(trade, sign, model, paths, rows)


def _receipts_of(trade: CurrencyPosition, sign: float, model: HullWhiteGrid, paths: Paths, rows: Rows) -> PathPricer:
    days = trade.payment_days()
    is_due = (rows.unpaid_after[:, None] < days) & (days <= rows.days[:, None])
    is_needed = is_due.any(axis=0)
    row, payment = map(np.ascontiguousarray, np.nonzero(is_due[:, is_needed]))
    payments = trade.payments(model, paths, days[is_needed])
    return lambda batch, out: add_rows(out, row, np.maximum(payments(batch), 0.0)[payment], sign)


class _LinearReceipts:
    """All trades that are only flows, in one pass."""

    def __init__(
        self,
        trades: Sequence[tuple[float, Flows]],
        model: HullWhiteGrid,
        paths: Paths,
        days: Integers,
        unpaid_after: Integers,
    ) -> None:
        flows = Flows.joined([trade for _, trade in trades])
        firsts = np.arange(len(trades)) * (HORIZON_DAYS + 1)
        known_keys = flows.known_days + firsts.repeat([len(trade.known_days) for _, trade in trades])
        coupon_keys = flows.coupons[:, PAYMENT] + firsts.repeat([len(trade.coupons) for _, trade in trades])

        def ranges(keys: Integers) -> Integers:
            due = keys % (HORIZON_DAYS + 1)
            return np.stack([days.searchsorted(due), unpaid_after.searchsorted(due)], axis=1)

        known = np.flatnonzero(np.less(*ranges(known_keys).T))
        coupons = np.flatnonzero(np.less(*ranges(coupon_keys).T))
        coupons = coupons[np.argsort(coupon_keys[coupons], kind="stable")]
        terms = coupon_terms(
            flows.coupons[coupons], flows.coupon_amounts[coupons], model, flows.coupons[coupons, PAYMENT]
        )
        keys, payment = np.unique(np.concatenate([known_keys[known], coupon_keys[coupons]]), return_inverse=True)
        constants = np.zeros(len(keys))
        np.add.at(constants, payment, np.concatenate([flows.known_amounts[known], terms.scales]))
        signs = np.array([sign for sign, _ in trades], np.float64)[keys // (HORIZON_DAYS + 1)]
        edges = np.append(coupon_keys[coupons].searchsorted(keys), len(coupons))
        self._reader = StateReader(paths, terms.codes)
        self._formulas = (
            constants,
            signs,
            ranges(keys),
            edges,
            self._reader.rows,
            terms.scales,
            terms.weights,
            terms.is_wide,
        )

    def add(self, batch: int, out: Floats) -> None:
        """Add to `out` [day, path]."""
        nodes, bridged = self._reader.states(batch)
        series_kernels.add_receipts(nodes, bridged, *self._formulas, out)
