"""Inputs that are known by their digest and read only if a stage that needs them is not in the cache."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from engine.spec import Market, NettingSet, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.digests import digest, netting_set_digest, trades_digest
from engine.spec.errors import Path

_USUAL_PLACE = ("netting_set",)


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
    place: Path = _USUAL_PLACE  # in the request

    @property
    def digest(self) -> str:
        return netting_set_digest(self.terms.as_given(), self.trades_digest)

    @classmethod
    def inline(cls, netting_set: NettingSet, place: Path = _USUAL_PLACE) -> Self:
        return cls.of(netting_set.terms(), netting_set.trades, place)

    @classmethod
    def of(cls, terms: NettingTerms, trades: list[Trade], place: Path) -> Self:
        of_trades = trades_digest(trade.as_given() for trade in trades)
        return cls(terms, of_trades, lambda: trades, trades.__getitem__, place)


class StoredNettingSet(NamedTuple):
    """`open` takes its place in the request."""

    digest: str
    open: Callable[[Path], NettingSetSource]
