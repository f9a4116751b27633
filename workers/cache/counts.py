"""The workers' cache lookups, summed in the cache server for any gateway to report. Losing them resets the counters."""

from collections import Counter
from typing import Any, Protocol

import redis
import redis.asyncio

_KEY = "xva:counts:cache-lookups"


class _Counting(Protocol):
    lookups: Counter[tuple[str, str]]


class Publisher:
    def __init__(self, server: redis.Redis, cache: _Counting) -> None:
        self._server, self._cache, self._published = server, cache, Counter[tuple[str, str]]()

    def publish(self) -> None:
        so_far = Counter(dict(self._cache.lookups))
        if fresh := so_far - self._published:
            with self._server.pipeline(transaction=False) as pipe:
                for (stage, outcome), count in fresh.items():
                    pipe.hincrby(_KEY, f"{stage} {outcome}", count)
                pipe.execute()
            self._published = so_far


async def read(server: redis.asyncio.Redis) -> list[tuple[list[str], int]]:
    """Each (stage, outcome) with its count."""
    stored: Any = await server.hgetall(_KEY)
    return [(field.decode().split(" "), int(count)) for field, count in stored.items()]
