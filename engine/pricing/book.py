"""The stages that depend on a netting set's trades. Once they are cached, nothing here grows with the book."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.exposure.netting import NetValuer, Position, View, views
from engine.exposure.profile import Exposure, NetValues, expose
from engine.numerics import Floats
from engine.pricing.cache import Arrays
from engine.pricing.simulation import Simulation
from engine.pricing.sources import NettingSetSource
from engine.products.catalogue import resolve
from engine.products.flows import ResolvedTrade
from engine.spec import Csa, Trade, TradeValue

Progress = Callable[[float], None]
_SHARE_OF_RESOLVING = 0.6


@dataclass(frozen=True)
class Ledger:
    """Today's figures for each trade of a book. Arrays are [trade], in the book's order."""

    arrays: Arrays

    @classmethod
    def of(cls, trades: Sequence[Trade], resolved: Sequence[ResolvedTrade]) -> "Ledger":
        ids = np.array([trade.id for trade in trades], "S64")
        last_days = np.array([trade.last_day for trade in resolved], np.int64)
        return cls(
            {
                "ids": ids,
                "npvs": np.array([trade.npv for trade in resolved], np.float64),
                "par_rates": np.array([trade.par_rate for trade in resolved], np.float64),
                "last_days": last_days,
                "by_id": np.argsort(ids),
                "longest_first": np.argsort(-last_days, kind="stable"),
                "total": np.array([math.fsum(trade.npv for trade in resolved)]),
            }
        )

    def __len__(self) -> int:
        return len(self.arrays["ids"])

    @property
    def npv(self) -> float:
        return float(self.arrays["total"][0])

    def position_of(self, trade_id: str) -> int | None:
        ids, by_id, wanted = self.arrays["ids"], self.arrays["by_id"], np.array(trade_id, "S64")
        rank = int(ids.searchsorted(wanted, sorter=by_id))
        return int(by_id[rank]) if rank < len(ids) and ids[by_id[rank]] == wanted else None

    def longest(self, without: Collection[int] = ()) -> tuple[int, str]:
        """The day of the last flow, and whose it is."""
        for position in self.arrays["longest_first"]:
            if position not in without:
                return int(self.arrays["last_days"][position]), self.arrays["ids"][position].decode()
        return 0, ""

    def trade_values(self, without: Collection[int] = ()) -> list[TradeValue]:
        rows = zip(*(self.arrays[name].tolist() for name in ("ids", "npvs", "par_rates")), strict=True)
        return [
            TradeValue(id=trade_id.decode(), npv=npv, fixed_rate=None if math.isnan(rate) else rate)
            for position, (trade_id, npv, rate) in enumerate(rows)
            if position not in without
        ]


class Book:
    """A netting set's trades in one simulation."""

    def __init__(self, source: NettingSetSource, simulation: Simulation, progress: Progress) -> None:
        self.source = source
        self.simulation = simulation
        self._progress = progress

    @cached_property
    def ledger(self) -> Ledger:
        key = self.simulation.market.rates_digest, self.source.trades_digest
        return Ledger(self.simulation.cache.arrays("ledger", key, lambda: Ledger.of(*self._resolved).arrays))

    def resolved_at(self, position: int) -> ResolvedTrade:
        return resolve(self.source.trade_at(position), self.simulation.market, "netting_set", "trades", position)

    def values(self, csa: Csa | None) -> list[Floats]:
        """[batch, date, path] for each of the CSA's views."""
        return [self._values(view) for view in views(csa)]

    def exposure(self, csa: Csa | None, pfe_quantile: float | None) -> Exposure:
        """It does not depend on the question asked, so it is a stage too: a what-if computes only its `after`."""
        simulation = self.simulation

        def build() -> Exposure:
            values = NetValues(self.ledger.npv, self.ledger.longest()[0], self.values(csa))
            return expose(values, csa, simulation.paths, simulation.grid, pfe_quantile)

        key = simulation.key, simulation.grid.is_default, self.source.trades_digest, csa, pfe_quantile
        return simulation.cache.in_memory("exposure", key, build, lambda exposure: exposure.nbytes)

    @cached_property
    def _resolved(self) -> tuple[list[Trade], list[ResolvedTrade]]:
        trades, resolved = [], []
        for position, trade in enumerate(self.source.load_trades()):
            self._progress(_SHARE_OF_RESOLVING * position / self.source.trade_count)
            trades.append(trade)
            resolved.append(resolve(trade, self.simulation.market, "netting_set", "trades", position))
        return trades, resolved

    @cached_property
    def _position(self) -> Position:
        return Position(self._resolved[1])

    def _values(self, view: View) -> Floats:
        simulation = self.simulation

        def build() -> Arrays:
            valuer = NetValuer(self._position, [view], simulation.model, simulation.paths, simulation.grid.days)
            values = np.empty((simulation.batches.count, valuer.row_count, simulation.batches.size))
            for batch in range(len(values)):
                self._progress(_SHARE_OF_RESOLVING + (1 - _SHARE_OF_RESOLVING) * batch / len(values))
                valuer.write(batch, values[batch])
            return {"values": values}

        return simulation.cache.arrays("values", (simulation.key, self.source.trades_digest, view), build)["values"]
