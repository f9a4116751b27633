"""Inputs that are known by their digest and read only if a stage that needs them is not in the cache."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

from engine.spec import Market, NettingSet, Trade
from engine.spec.digests import digest, trades_digest
from engine.spec.netting_set import NettingTerms


@dataclass(frozen=True)
class MarketSource:
    digest: str
    load: Callable[[], Market]

    @classmethod
    def inline(cls, market: Market) -> Self:
        return cls(digest(market.as_given()), lambda: market)


@dataclass(frozen=True)
class NettingSetSource:
    terms: NettingTerms
    trades_digest: str
    trade_count: int
    load_trades: Callable[[], Iterable[Trade]]
    trade_at: Callable[[int], Trade]

    @classmethod
    def inline(cls, netting_set: NettingSet) -> Self:
        trades = netting_set.trades
        of_trades = trades_digest(trade.as_given() for trade in trades)
        return cls(netting_set.terms(), of_trades, len(trades), lambda: trades, trades.__getitem__)
