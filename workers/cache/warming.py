"""Prepares for the next what-if when a market or a netting set changes.

A netting set names no market, so its last uses stand in for the next: they are noted in the cache server. A long
worker values the book into that server, then calls on every quick worker to load it into its memory.
"""

import json
import logging
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pydantic import BaseModel
from redis import Redis, RedisError

from engine.pricing import Pricer
from engine.spec import InputError, Settings
from workers.cache.arrays import RedisArrays
from workers.jobs.queues import presence_channel
from workers.problems import RefusedError
from workers.store.sources import StoredSources
from workers.store.versions import MarketVersion, NettingSetVersion

_USES_KEPT = 2
_NETTING_SETS_WARMED = 4
_NOTED_SECONDS = 7 * 24 * 3600
_NOTE_AGAIN_SECONDS = 60
_MOST_NOTES_REMEMBERED = 1024
_MOST_WAIT_SECONDS = 2
_PRICED_KEY = "xva:recent:netting-sets"
_log = logging.getLogger(__name__)


class WarmTarget(BaseModel):
    market: MarketVersion
    netting_set: NettingSetVersion | None
    settings: Settings


class _NotInTheCacheError(Exception):
    pass


class Warmer:
    def __init__(
        self, pricer: Pricer, stored: StoredSources, arrays: RedisArrays, state_server: Redis, cache_server: Redis
    ) -> None:
        self._pricer, self._stored, self._arrays = pricer, stored, arrays
        self._state_server, self._cache_server = state_server, cache_server
        self._noted_at: OrderedDict[tuple[str, ...], float] = OrderedDict()

    def note(self, target: WarmTarget) -> None:
        """Remember that a netting set was priced so, and let the other processes get ready for the same."""
        assert target.netting_set
        settings, now = target.settings.canonical_json(), time.time()
        seen = target.market.digest, target.netting_set.id, target.netting_set.digest, settings
        if now - self._noted_at.get(seen, 0) < _NOTE_AGAIN_SECONDS:
            return
        is_new = self._noted_at.pop(seen, None) is None
        self._noted_at[seen] = now
        if len(self._noted_at) > _MOST_NOTES_REMEMBERED:
            self._noted_at.popitem(last=False)
        entries = (
            (_uses_key(target.netting_set.id), json.dumps([target.market.id, settings]), _USES_KEPT),
            (_PRICED_KEY, target.netting_set.id, _NETTING_SETS_WARMED),
        )
        with suppress(RedisError), self._cache_server.pipeline(transaction=False) as pipe:
            for key, member, kept in entries:
                pipe.zadd(key, {member: now})
                pipe.zremrangebyrank(key, 0, -kept - 1)
                pipe.expire(key, _NOTED_SECONDS)
            pipe.execute()
        if is_new:
            self._announce(target)

    def warm_netting_set(self, set_id: str, digest: str) -> None:
        """On the markets and settings that it was last priced with, or else on the latest market."""
        stored = self._stored
        netting_set = stored.version(NettingSetVersion, set_id)
        if netting_set is None or netting_set.digest != digest:
            return  # A later change has its own task.
        uses = [(stored.version(MarketVersion, market_id), settings) for market_id, settings in self._uses(set_id)]
        if not any(market for market, _ in uses):
            if set_id not in stored.latest_ids(NettingSetVersion, _NETTING_SETS_WARMED):
                return  # A whole book is being loaded, and would push what is in use out of every cache.
            uses = [
                (stored.version(MarketVersion, market_id), Settings())
                for market_id in stored.latest_ids(MarketVersion, 1)
            ]
        for market, settings in uses:
            if market:
                self._build(WarmTarget(market=market, netting_set=netting_set, settings=settings))

    def warm_market(self, market_id: str, digest: str) -> None:
        """For the netting sets that were last priced or stored, each with the settings that it was last priced with."""
        stored = self._stored
        market = stored.version(MarketVersion, market_id)
        if market is None or market.digest != digest:
            return
        recent = [*self._recent(_PRICED_KEY), *stored.latest_ids(NettingSetVersion, _NETTING_SETS_WARMED)]
        for set_id in list(dict.fromkeys(recent))[:_NETTING_SETS_WARMED]:
            settings = next((settings for _, settings in self._uses(set_id)), Settings())
            self._build(
                WarmTarget(market=market, netting_set=stored.version(NettingSetVersion, set_id), settings=settings)
            )
        if not recent:
            self._build(WarmTarget(market=market, netting_set=None, settings=Settings()))

    def preload(self, announcement: bytes) -> None:
        """Bring what another process has built into this one's memory."""

        def refuse() -> None:
            raise _NotInTheCacheError

        def while_waiting(seconds: float) -> None:
            if seconds > _MOST_WAIT_SECONDS:
                refuse()

        with (
            suppress(_NotInTheCacheError, InputError, RefusedError),
            self._arrays.waiting_with(while_waiting),
        ):
            self._price(WarmTarget.model_validate_json(announcement), refuse)

    def _price(self, target: WarmTarget, before_loading: Callable[[], None]) -> None:
        sets = [target.netting_set] if target.netting_set else []
        self._pricer.warm(target.settings, self._stored.sources(sets, before_loading, 0, market=target.market))

    def _build(self, target: WarmTarget) -> None:
        try:
            self._price(target, lambda: None)
        except (InputError, RefusedError) as error:
            # Nobody asked for this pairing. Whoever does is told what is wrong with it.
            _log.info("Not warming market %s: %s", target.market.id, error)
        else:
            self._announce(target)

    def _announce(self, target: WarmTarget) -> None:
        server = self._state_server
        server.publish(presence_channel(server, "quick"), target.model_dump_json())

    def _uses(self, set_id: str) -> list[tuple[str, Settings]]:
        uses = map(json.loads, self._recent(_uses_key(set_id)))
        return [(market_id, Settings.model_validate_json(settings)) for market_id, settings in uses]

    def _recent(self, key: str) -> list[str]:
        try:
            members: Any = self._cache_server.zrange(key, 0, -1, desc=True)
        except RedisError:
            return []
        return [member.decode() for member in members]


def _uses_key(set_id: str) -> str:
    return f"xva:recent:uses:{set_id}"
