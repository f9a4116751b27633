"""Inputs that are known by their digest and read only if a stage that needs them is not in the cache."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from engine.spec import InputError, Market, NettingSet, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.digests import digest, netting_set_digest, trades_digest
from engine.spec.errors import Path


@dataclass(frozen=True)
class MarketSource:
    digest: str
    load: Callable[[], Market]

    @classmethod
    def inline(cls, market: Market) -> Self:
        return cls(digest(market.canonical_json()), lambda: market)


@dataclass(frozen=True)
class NettingSetSource:
    terms: NettingTerms
    trades_digest: str
    load_trades: Callable[[], Iterable[Trade]]
    trade_at: Callable[[int], Trade]
    pointer: Path  # in the request

    @property
    def digest(self) -> str:
        return netting_set_digest(self.terms.canonical_json(), self.trades_digest)

    @classmethod
    def of(cls, terms: NettingTerms, trades: list[Trade], pointer: Path) -> Self:
        of_trades = trades_digest(trade.canonical_json() for trade in trades)
        return cls(terms, of_trades, lambda: trades, trades.__getitem__, pointer)


class StoredNettingSet(NamedTuple):
    """`open` takes the pointer to where the request names it."""

    digest: str
    open: Callable[[Path], NettingSetSource]


@dataclass(frozen=True)
class Sources:
    """What the ids in a request stand for: markets by the field that names them, and netting sets by id."""

    markets: Mapping[str, MarketSource] = field(default_factory=dict)
    netting_sets: Mapping[str, StoredNettingSet] = field(default_factory=dict)

    def market(self, field: str, named: str | Market) -> MarketSource:
        if not isinstance(named, str):
            return MarketSource.inline(named)
        if field not in self.markets:
            raise InputError("Ids refer to the service's store. Give the market itself.", field)
        return self.markets[field]

    def netting_set(self, named: str | NettingSet, pointer: Path) -> NettingSetSource:
        if isinstance(named, str):
            return self._stored(named, pointer).open(pointer)
        return NettingSetSource.of(named.terms(), named.trades, pointer)

    def digest(self, named: str | NettingSet, pointer: Path) -> str:
        return (self._stored(named, pointer) if isinstance(named, str) else self.netting_set(named, pointer)).digest

    def counterparty(self, named: str | NettingSet, pointer: Path) -> str:
        return (self.netting_set(named, pointer).terms if isinstance(named, str) else named).counterparty

    def _stored(self, set_id: str, pointer: Path) -> StoredNettingSet:
        if set_id not in self.netting_sets:
            raise InputError("Ids refer to the service's store. Give the netting set itself.", *pointer)
        return self.netting_sets[set_id]
