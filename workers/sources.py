"""Stored markets and netting sets as the engine's inputs. Their bodies are read only if a stage is not cached."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from pydantic import TypeAdapter
from redis import Redis

from engine.pricing.stages.sources import MarketSource, NettingSetSource, StoredNettingSet
from engine.spec import Market, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.errors import Path
from workers.records import Head, MarketHead, NettingSetHead, superseded

_Head = TypeVar("_Head", bound=Head)
_TRADE: TypeAdapter[Trade] = TypeAdapter(Trade)


class StoredSources:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def head(self, kind: type[_Head], resource_id: str) -> _Head | None:
        stored: Any = self._server.get(kind.key(resource_id))
        return None if stored is None else kind.read(stored)

    def latest_ids(self, kind: type[Head], count: int) -> list[str]:
        ids: Any = self._server.zrange(kind.index_key(), 0, count - 1, desc=True)
        return [name.decode() for name in ids]

    def market(self, head: MarketHead) -> MarketSource:
        def load() -> Market:
            body: Any = self._server.get(head.body_key)
            if body is None:
                raise superseded(head)
            return Market.model_validate_json(body)

        return MarketSource(head.digest, load)

    def netting_set(self, head: NettingSetHead, before_loading: Callable[[NettingSetHead], None]) -> StoredNettingSet:
        """`before_loading` may raise, to keep this process from valuing the whole book."""

        def trades(first: int, count: int) -> Iterator[Trade]:
            stored: Any = self._server.lrange(head.body_key, first, first + count - 1) if count else []
            if len(stored) < count:
                raise superseded(head)
            return map(_TRADE.validate_json, stored)

        def load() -> Iterator[Trade]:
            before_loading(head)
            return trades(0, head.trade_count)

        def open_at(place: Path) -> NettingSetSource:
            terms = NettingTerms.model_validate_json(head.terms)
            return NettingSetSource(terms, head.trades_digest, load, lambda at: next(trades(at, 1)), place)

        return StoredNettingSet(head.digest, open_at)
