"""The net values of a set of trades that exposure is computed from. They add up over trades."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.numerics import Floats, Integers
from engine.products.flows import Flows, ResolvedTrade
from engine.products.valuers import FlowValuer, ReceiptValuer
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths
from engine.spec import Csa


@dataclass(frozen=True)
class View:
    """Which value is meant at exposure date t: that of t - `lag`, plus the flows left unpaid over `unpaid_days`."""

    lag: int = 0
    unpaid_days: int = 0
    only_receipts_unpaid: bool = False

    def dates_alive(self, grid_days: Integers, last_day: int) -> int:
        """How many exposure dates come before this value is zero for good, if the last flow is on `last_day`."""
        return int(grid_days.searchsorted(last_day + self.lag + self.unpaid_days)) if last_day > 0 else 0


def views(csa: Csa | None) -> tuple[View, ...]:
    """What is owed at a close-out; then, if it differs, the value that the collateral was set from."""
    if csa is None or not csa.margin_period_days:
        return (View(),)
    days, flows = csa.margin_period_days, csa.flows_in_margin_period
    return View() if flows == "paid" else View(0, days, flows == "bank_pays"), View(lag=days)


@dataclass(frozen=True)
class Position:
    """Trades held, less trades given up."""

    held: Sequence[ResolvedTrade]
    given_up: Sequence[ResolvedTrade] = ()

    def signed_flows(self) -> list[tuple[float, Flows]]:
        return [(1.0, trade.flows) for trade in self.held] + [(-1.0, trade.flows) for trade in self.given_up]

    @cached_property
    def flows(self) -> Flows:
        parts = [trade.flows for trade in self.held] + [trade.flows.times(-1) for trade in self.given_up]
        return parts[0] if len(parts) == 1 else Flows.joined(parts).netted()

    @cached_property
    def last_day(self) -> int:
        return max((trade.last_day for trade in (*self.held, *self.given_up)), default=0)


class NetValuer:
    """Views of a position, each on the exposure dates on which it can be worth anything.

    They are valued together, since they see the same fixings. `rows` says where each view's dates are in the output.
    """

    def __init__(
        self, position: Position, views: Sequence[View], model: HullWhiteGrid, paths: Paths, grid_days: Integers
    ) -> None:
        self.rows: list[slice] = []
        self.row_count = 0
        self._receipts: list[tuple[slice, ReceiptValuer]] = []
        all_days, unpaid_after = [], []
        for view in views:
            days = np.maximum(grid_days[: view.dates_alive(grid_days, position.last_day)] - view.lag, 0)
            since = np.maximum(days - view.unpaid_days, 0)
            rows = slice(self.row_count, self.row_count + len(days))
            self.rows.append(rows)
            self.row_count = rows.stop
            all_days.append(days)
            unpaid_after.append(days if view.only_receipts_unpaid else since)
            if view.only_receipts_unpaid and len(days):
                self._receipts.append((rows, ReceiptValuer(position.signed_flows(), model, paths, days, since)))
        self._flows = FlowValuer(position.flows, model, paths, np.concatenate(all_days), np.concatenate(unpaid_after))

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [row, path]."""
        self._flows.write(batch, out)
        for rows, receipts in self._receipts:
            receipts.add(batch, out[rows])
