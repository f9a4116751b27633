"""Stored markets and netting sets as the engine's inputs. Their bodies are read only if a stage is not cached."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from pydantic import TypeAdapter
from redis import Redis

from engine.pricing import MarketSource, NettingSetSource, Sources, StoredNettingSet
from engine.spec import Market, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.errors import Path
from workers.store.versions import MarketVersion, NettingSetVersion, VersionRecord, superseded

_Version = TypeVar("_Version", bound=VersionRecord)
_TRADE: TypeAdapter[Trade] = TypeAdapter(Trade)


class StoredSources:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def version(self, kind: type[_Version], resource_id: str) -> _Version | None:
        stored: Any = self._server.get(kind.key(resource_id))
        return None if stored is None else kind.read(stored)

    def latest_ids(self, kind: type[VersionRecord], count: int) -> list[str]:
        ids: Any = self._server.zrange(kind.index_key(), 0, count - 1, desc=True)
        return [name.decode() for name in ids]

    def sources(
        self,
        sets: Iterable[NettingSetVersion],
        too_many: Callable[[], None],
        most_trades: int,
        **markets: MarketVersion | None,
    ) -> Sources:
        """`too_many` is called before a book of over `most_trades` is read, and may raise to prevent that."""
        return Sources(
            {field: self.market(version) for field, version in markets.items() if version},
            {version.id: self._netting_set(version, too_many, most_trades) for version in sets},
        )

    def market(self, version: MarketVersion) -> MarketSource:
        def load() -> Market:
            body: Any = self._server.get(version.body_key)
            if body is None:
                raise superseded(version)
            return Market.model_validate_json(body)

        return MarketSource(version.digest, load)

    def _netting_set(
        self, version: NettingSetVersion, too_many: Callable[[], None], most_trades: int
    ) -> StoredNettingSet:
        def trades(first: int, count: int) -> Iterator[Trade]:
            stored: Any = self._server.lrange(version.body_key, first, first + count - 1) if count else []
            if len(stored) < count:
                raise superseded(version)
            return map(_TRADE.validate_json, stored)

        def load() -> Iterator[Trade]:
            if version.trade_count > most_trades:
                too_many()
            return trades(0, version.trade_count)

        def open_at(pointer: Path) -> NettingSetSource:
            terms = NettingTerms.model_validate_json(version.terms)
            return NettingSetSource(terms, version.trades_digest, load, lambda at: next(trades(at, 1)), pointer)

        return StoredNettingSet(version.digest, open_at)
