"""The net values of a set of trades that exposure is computed from. They add up over trades."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from engine.numerics import Floats, Integers
from engine.products.expansion import expand
from engine.products.flows import Flows
from engine.products.receipts import receipt_adders
from engine.products.resolved import Adder, ResolvedTrade, Rows
from engine.products.valuers import FlowValuer
from engine.simulation.hull_white import HullWhiteGrid
from engine.simulation.paths import Paths
from engine.spec import Csa

_MOST_CLAIMS_AT_ONCE = 16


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

    def signed(self) -> list[tuple[float, ResolvedTrade]]:
        return [(1.0, trade) for trade in self.held] + [(-1.0, trade) for trade in self.given_up]

    @cached_property
    def with_claims(self) -> list[tuple[float, ResolvedTrade]]:
        return [(sign, trade) for sign, trade in self.signed() if trade.claims]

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
        self._position, self._model, self._paths = position, model, paths
        self.rows: list[slice] = []
        self.row_count = 0
        self._receipt_windows: list[tuple[slice, Rows]] = []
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
                self._receipt_windows.append((rows, Rows(days, since)))
        self._all_rows = Rows(np.concatenate(all_days), np.concatenate(unpaid_after))
        self._flows = FlowValuer(expand(position.flows, model, *self._all_rows), paths, self._all_rows.days)

    def write(self, batch: int, out: Floats) -> None:
        """Fill `out` [row, path]."""
        if len(self._position.with_claims) > _MOST_CLAIMS_AT_ONCE:
            out[:] = self._all_batches[batch]
            return
        self._flows.write(batch, out)
        for add in self._kept_adders:
            add(batch, out)

    def all_batches(self, progress: Callable[[float], None] = lambda _: None) -> Floats:
        """[batch, row, path]. It takes one claim at a time, as the tables of thousands would not fit in memory."""
        values = np.empty((self._paths.batches.count, self.row_count, self._paths.batches.size))
        steps = len(values) * (1 + sum(len(trade.claims) for _, trade in self._position.with_claims))
        for number, fill in enumerate(chain([self._flows.write], self._adders())):
            for batch, out in enumerate(values):
                progress(min((number * len(values) + batch) / steps, 1.0))
                fill(batch, out)
        return values

    @cached_property
    def _all_batches(self) -> Floats:
        return self.all_batches()

    @cached_property
    def _kept_adders(self) -> list[Adder]:
        return list(self._adders())

    def _adders(self) -> Iterator[Adder]:
        for sign, trade in self._position.with_claims if self.row_count else ():
            for amount, claim in trade.claims:
                yield claim.adder(self._model, self._paths, self._all_rows, sign * amount)
        for rows, window in self._receipt_windows:
            for add in receipt_adders(self._position.signed(), self._model, self._paths, window):
                yield _on_rows(add, rows)


def _on_rows(add: Adder, rows: slice) -> Adder:
    return lambda batch, out: add(batch, out[rows])
