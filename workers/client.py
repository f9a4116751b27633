"""The gateway's hold on the store, the queues and the job records."""

import asyncio
import logging
from typing import Any
from uuid import uuid4

from kombu.exceptions import OperationalError
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError

from workers import queues
from workers.config import Config
from workers.jobs import JobBoard, JobState
from workers.records import Head, MarketHead
from workers.store import Store

UNAVAILABLE = (RedisError, OperationalError)
_MOST_CONNECTIONS = 10_000
_log = logging.getLogger(__name__)


class Backend:
    def __init__(self, config: Config) -> None:
        def connect(read_seconds: float | None) -> Redis:
            client: Redis = Redis.from_url(
                config.state_server,
                socket_timeout=read_seconds,
                socket_connect_timeout=2,
                max_connections=_MOST_CONNECTIONS,
                retry=Retry(NoBackoff(), 1),
            )
            return client

        self._commands, self._waiting = connect(30), connect(None)
        self._celery = queues.create_celery(config.state_server)
        self.store = Store(self._commands)
        self.jobs = JobBoard(self._commands, self._waiting)

    async def submit(
        self, order: queues.Order, queue: queues.Queue, wait_seconds: float
    ) -> tuple[str, JobState | None]:
        """The job's id, and its end if that comes within the wait."""
        job_id = uuid4().hex
        if not wait_seconds:
            await self.jobs.record(job_id)
        await asyncio.to_thread(queues.send_order, self._celery, job_id, order.model_dump_json(), queue)
        return job_id, await self.jobs.wait(job_id, wait_seconds) if wait_seconds else None

    async def warm(self, head: Head) -> None:
        """Have workers prepare for a what-if on what was just stored. The write stands even if this fails."""
        task = queues.WARM_MARKET if isinstance(head, MarketHead) else queues.WARM_NETTING_SET
        try:
            await asyncio.to_thread(queues.send_warming, self._celery, task, head.id, head.digest)
        except UNAVAILABLE:
            _log.warning("Could not queue the warming of %s %s", head.kind, head.id)

    async def ready_processes(self) -> dict[queues.Queue, int]:
        channels = (queues.presence_channel(self._commands, queue) for queue in queues.QUEUES)
        counts: Any = await self._commands.pubsub_numsub(*channels)
        return {queue: count for queue, (_, count) in zip(queues.QUEUES, counts, strict=True)}

    async def close(self) -> None:
        await self._commands.aclose()
        await self._waiting.aclose()
        self._celery.close()
