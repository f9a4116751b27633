"""Values of trades on the paths. A valuer is prepared once, then run batch by batch within the processor's cache."""

from collections.abc import Sequence

import numpy as np

from engine.numerics import Floats, Integers
from engine.products import path_kernels
from engine.products.expansion import expand, payment_terms
from engine.products.flows import PAYMENT, Flows
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Observer, Paths
from engine.spec.dates import HORIZON_DAYS


class FlowValuer:
    """The value of `flows` on each of `days`, plus the flows that fell due since the day in `unpaid_after`."""

    def __init__(
        self, flows: Flows, model: HullWhiteGrid, paths: Paths, days: Integers, unpaid_after: Integers
    ) -> None:
        coefficients, lengths, edges, terms = expand(flows, model, days, unpaid_after)
        self._observer = Observer(paths, np.concatenate([2 * days, terms.codes.ravel()]))
        day_rows, term_rows = self._observer.rows[: len(days)], self._observer.rows[len(days) :].reshape(-1, 2)
        self._formulas = day_rows, coefficients, lengths, edges, term_rows, *terms[1:]

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [day, path]."""
        nodes, bridged = self._observer.states(batch)
        path_kernels.set_values(nodes, bridged, *self._formulas, out)


class ReceiptValuer:
    """The payments due to the bank after the day in `unpaid_after` and up to each of `days`.

    A payment is one trade's net flow on one day. Each trade comes with a sign, which is -1 to take it out again.
    """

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
        terms = payment_terms(flows.coupons[coupons], flows.coupon_amounts[coupons], model)
        keys, payment = np.unique(np.concatenate([known_keys[known], coupon_keys[coupons]]), return_inverse=True)
        constants = np.zeros(len(keys))
        np.add.at(constants, payment, np.concatenate([flows.known_amounts[known], terms.scales]))
        signs = np.array([sign for sign, _ in trades], np.float64)[keys // (HORIZON_DAYS + 1)]
        edges = np.append(coupon_keys[coupons].searchsorted(keys), len(coupons))
        self._observer = Observer(paths, terms.codes)
        self._formulas = (
            constants,
            signs,
            ranges(keys),
            edges,
            self._observer.rows,
            terms.scales,
            terms.weights,
            terms.is_wide,
        )

    def add(self, batch: int, out: Floats) -> None:
        """Add to `out` [day, path]."""
        nodes, bridged = self._observer.states(batch)
        path_kernels.add_receipts(nodes, bridged, *self._formulas, out)
