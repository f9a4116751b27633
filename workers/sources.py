"""Stored markets and netting sets as the engine's inputs. Their bodies are read only if a stage is not cached."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from pydantic import TypeAdapter
from redis import Redis

from engine.pricing import MarketSource, NettingSetSource, Sources, StoredNettingSet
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

    def sources(
        self,
        sets: Iterable[NettingSetHead],
        too_many: Callable[[], None],
        most_trades: int,
        **markets: MarketHead | None,
    ) -> Sources:
        """`too_many` is called before a book of over `most_trades` is read, and may raise to prevent that."""
        return Sources(
            {field: self.market(head) for field, head in markets.items() if head},
            {head.id: self._netting_set(head, too_many, most_trades) for head in sets},
        )

    def market(self, head: MarketHead) -> MarketSource:
        def load() -> Market:
            body: Any = self._server.get(head.body_key)
            if body is None:
                raise superseded(head)
            return Market.model_validate_json(body)

        return MarketSource(head.digest, load)

    def _netting_set(self, head: NettingSetHead, too_many: Callable[[], None], most_trades: int) -> StoredNettingSet:
        def trades(first: int, count: int) -> Iterator[Trade]:
            stored: Any = self._server.lrange(head.body_key, first, first + count - 1) if count else []
            if len(stored) < count:
                raise superseded(head)
            return map(_TRADE.validate_json, stored)

        def load() -> Iterator[Trade]:
            if head.trade_count > most_trades:
                too_many()
            return trades(0, head.trade_count)

        def open_at(pointer: Path) -> NettingSetSource:
            terms = NettingTerms.model_validate_json(head.terms)
            return NettingSetSource(terms, head.trades_digest, load, lambda at: next(trades(at, 1)), pointer)

        return StoredNettingSet(head.digest, open_at)
