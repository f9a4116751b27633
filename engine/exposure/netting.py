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
        return Flows.joined(parts).netted()

    @cached_property
    def last_day(self) -> int:
        return max((trade.last_day for trade in (*self.held, *self.given_up)), default=0)


class NetValuer:
    """One view of a position, on the first `dates` exposure dates: those on which it can be worth anything."""

    def __init__(self, position: Position, view: View, model: HullWhiteGrid, paths: Paths, grid_days: Integers) -> None:
        self.dates = view.dates_alive(grid_days, position.last_day)
        days = np.maximum(grid_days[: self.dates] - view.lag, 0)
        since = np.maximum(days - view.unpaid_days, 0)
        self._flows = FlowValuer(position.flows, model, paths, days, days if view.only_receipts_unpaid else since)
        self._receipts = None
        if view.only_receipts_unpaid and self.dates:
            self._receipts = ReceiptValuer(position.signed_flows(), model, paths, days, since)

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [date, path]."""
        self._flows.write(batch, out)
        if self._receipts:
            self._receipts.add(batch, out)
