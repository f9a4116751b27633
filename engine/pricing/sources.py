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
    load_trades: Callable[[], Iterable[Trade]]
    trade_at: Callable[[int], Trade]

    @classmethod
    def inline(cls, netting_set: NettingSet) -> Self:
        return cls.of(netting_set.terms(), netting_set.trades)

    @classmethod
    def of(cls, terms: NettingTerms, trades: list[Trade]) -> Self:
        of_trades = trades_digest(trade.as_given() for trade in trades)
        return cls(terms, of_trades, lambda: trades, trades.__getitem__)
