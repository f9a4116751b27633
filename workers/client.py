"""The gateway's hold on the store, the queues and the job records."""

import asyncio
import logging
from typing import Any

from kombu.exceptions import OperationalError
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError

from workers import queues
from workers.config import Config
from workers.jobs import JobBoard, JobState
from workers.orders import Order
from workers.records import Head, MarketHead
from workers.store import Store

UNAVAILABLE = (RedisError, OperationalError)
_MOST_CONNECTIONS = 10_000
_log = logging.getLogger(__name__)


class Backend:
    def __init__(self, config: Config) -> None:
        """Needs a running event loop."""
        self._server: Redis = Redis.from_url(
            config.state_server,
            socket_timeout=30,
            socket_connect_timeout=2,
            max_connections=_MOST_CONNECTIONS,
            retry=Retry(NoBackoff(), 1),
        )
        self._celery = queues.create_celery(config.state_server)
        self.store = Store(self._server)
        self.jobs = JobBoard(self._server)
        self._listening = asyncio.create_task(self.jobs.listen())

    async def attempt(self, order: Order, queue: queues.Queue, seconds: float) -> tuple[str, JobState | None]:
        """The job's id, and its end if that comes in time."""
        job_id = await self.jobs.new_id()
        with self.jobs.awaiting(job_id) as end:
            await self._send(job_id, order, queue)
            await asyncio.wait([end], timeout=seconds)
            return job_id, end.result() if end.done() else None

    async def submit(self, order: Order, queue: queues.Queue, seconds: float) -> tuple[str, JobState | None]:
        """As `attempt`, but a job that does not end in time has a record, and can be followed."""
        job_id, end = await self.attempt(order, queue, seconds) if seconds else (await self.jobs.new_id(), None)
        # With no record, a quick job is still in line, or has ended unheard. Either way it is safe to repeat.
        if end is None and await self.jobs.open_record(job_id) and (queue == "quick" or not seconds):
            await self._send(job_id, order, "long")
        return job_id, end

    async def _send(self, job_id: str, order: Order, queue: queues.Queue) -> None:
        await asyncio.to_thread(queues.send_order, self._celery, job_id, order.model_dump_json(), queue)

    async def warm(self, head: Head) -> None:
        """Have workers prepare for a what-if on what was just stored. The write stands even if this fails."""
        task = queues.WARM_MARKET if isinstance(head, MarketHead) else queues.WARM_NETTING_SET
        try:
            await asyncio.to_thread(queues.send_warming, self._celery, task, head.id, head.digest)
        except UNAVAILABLE:
            _log.warning("Could not queue the warming of %s %s", head.kind, head.id)

    async def ready_processes(self) -> dict[queues.Queue, int]:
        channels = (queues.presence_channel(self._server, queue) for queue in queues.QUEUES)
        counts: Any = await self._server.pubsub_numsub(*channels)
        return {queue: count for queue, (_, count) in zip(queues.QUEUES, counts, strict=True)}

    async def close(self) -> None:
        self._listening.cancel()
        await asyncio.wait([self._listening])
        await self._server.aclose()
        self._celery.close()
