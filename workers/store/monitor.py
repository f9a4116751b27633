"""A gateway's watch on the state server, which ends the waiting of every request when that server hangs.

A socket's timeout cannot do this. It must be long enough for the largest book, and a request makes several calls.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from redis import RedisError, ResponseError
from redis import TimeoutError as RedisTimeoutError
from redis.asyncio import Redis

from workers import servers
from workers.problems import refused

_STEP_SECONDS, _STEPS_TO_ANSWER = 0.25, 12
"""A server has three seconds to answer. They are counted in steps, as it is not to blame if this process stalls."""
_PAUSE_SECONDS = 0.5
_SECONDS_WHILE_HUNG = 1.0
"""How long a new request waits for a hung server to come back."""


class ServerMonitor:
    def __init__(self, server: Redis) -> None:
        self._server = server
        self._deadlines: set[asyncio.Timeout] = set()
        self._is_hung = self._is_cluster = False

    @asynccontextmanager
    async def while_answering(self) -> AsyncIterator[None]:
        """The block ends with redis-py's `TimeoutError` if the server stops answering."""
        if self._is_cluster:
            raise refused(503, f"The server at XVA_REDIS_URL {servers.CLUSTER_REFUSAL}")
        deadline = asyncio.timeout(_SECONDS_WHILE_HUNG if self._is_hung else None)
        try:
            async with deadline:
                self._deadlines.add(deadline)
                try:
                    yield
                finally:
                    self._deadlines.discard(deadline)
        except TimeoutError:
            if deadline.expired():
                raise RedisTimeoutError("It has stopped answering") from None
            raise

    async def run(self) -> None:
        """Until it is cancelled."""
        while True:
            if await self._answers_in_time():
                self._set_hung(False)
                await asyncio.sleep(_PAUSE_SECONDS)
            else:
                self._set_hung(True)
                # After a failover, each idle connection would hang a request of its own.
                with suppress(RedisError):
                    await self._server.connection_pool.disconnect(inuse_connections=False)

    def _set_hung(self, is_hung: bool) -> None:
        if is_hung != self._is_hung:
            self._is_hung = is_hung
            for deadline in self._deadlines:
                if not deadline.expired():
                    deadline.reschedule(0 if is_hung else None)

    async def _answers_in_time(self) -> bool:
        probe = asyncio.create_task(self._probe())
        try:
            for _ in range(_STEPS_TO_ANSWER):
                await asyncio.wait([probe], timeout=_STEP_SECONDS)
                if probe.done():
                    return probe.result()
            return False
        finally:
            probe.cancel()

    async def _probe(self) -> bool:
        """A refusal is an answer: each request then fails at once by itself, with the reason."""
        try:
            reply: Any = await self._server.info("cluster")
        except RedisTimeoutError:
            await asyncio.sleep(_STEP_SECONDS)
            return False
        except ResponseError as error:
            reply = error
        except RedisError:
            reply = {}
        self._is_cluster = servers.is_cluster(reply)
        return True
