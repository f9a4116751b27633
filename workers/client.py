"""The gateway's client of the store, the queues and the job records."""

import asyncio
import logging
import time
from collections.abc import Coroutine
from typing import Any

from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from workers.config import Config
from workers.jobs import queues
from workers.jobs.board import JobBoard, JobState
from workers.jobs.messages import JobMessage
from workers.problems import refused
from workers.store.monitor import ServerMonitor
from workers.store.resources import Store
from workers.store.versions import MarketVersion, VersionRecord

_MOST_CONNECTIONS = 10_000
_DEPTH_FRESH_SECONDS = 0.25
_MOST_WARMING_WAIT_SECONDS = 1
_log = logging.getLogger(__name__)


class Backend:
    def __init__(self, config: Config) -> None:
        """Needs a running event loop."""
        options: dict[str, Any] = {"max_connections": _MOST_CONNECTIONS, "retry": Retry(NoBackoff(), 1)}
        self.config = config
        self.state: Redis = Redis.from_url(config.state_server, socket_timeout=30, socket_connect_timeout=2, **options)
        self.cache: Redis = Redis.from_url(config.cache_server, socket_timeout=1, socket_connect_timeout=1, **options)
        self._celery = queues.create_celery(config.state_server, is_patient=False)
        self.store = Store(self.state)
        self.jobs = JobBoard(self.state)
        self.monitor = ServerMonitor(self.state)
        self._tasks: set[asyncio.Task[None]] = set()
        self.in_background(self.jobs.listen())
        self.in_background(self.monitor.run())
        self._depths: dict[queues.Queue, tuple[float, int]] = dict.fromkeys(queues.QUEUES, (-1e9, 0))

    def in_background(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """It outlasts the request that starts it, and is cancelled when the gateway stops."""
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)
        return task

    async def attempt(self, message: JobMessage, queue: queues.Queue, seconds: float) -> tuple[str, JobState | None]:
        """The job's id, and its end if that comes in time."""
        await self._check_room(queue)
        job_id = await self.jobs.new_id()
        with self.jobs.awaiting(job_id) as end:
            await self._send(job_id, message, queue)
            await asyncio.wait([end], timeout=seconds)
            return job_id, end.result() if end.done() and not end.cancelled() else None

    async def submit(self, message: JobMessage, queue: queues.Queue, seconds: float) -> tuple[str, JobState | None]:
        """As `attempt`, but a job that does not end in time has a record, and will end whatever crashes."""
        if seconds:
            job_id, end = await self.attempt(message, queue, seconds)
        else:
            await self._check_room("long")
            job_id, end = await self.jobs.new_id(), None
        # With no record, a quick job is still in line, or has ended unheard. Either way it is safe to repeat.
        if end is None and await self.jobs.open_record(job_id, message) and (queue == "quick" or not seconds):
            await self._send(job_id, message, "long")
        return job_id, end

    async def _check_room(self, queue: queues.Queue) -> None:
        """Between looks at the queue, each job sent from here counts as still waiting."""
        seen_at, depth = self._depths[queue]
        if depth >= self.config.most_queued or time.monotonic() - seen_at > _DEPTH_FRESH_SECONDS:
            seen_at, depth = time.monotonic(), await self.state.llen(queues.broker_list(queue))
            if depth >= self.config.most_queued:
                raise refused(503, f"The {queue} queue has {depth} jobs waiting. Try again shortly, or add workers.")
        self._depths[queue] = seen_at, depth + 1

    async def _send(self, job_id: str, message: JobMessage, queue: queues.Queue) -> None:
        await asyncio.to_thread(queues.send_job, self._celery, job_id, message.model_dump_json(), queue)

    async def warm(self, version: VersionRecord) -> None:
        """Have workers prepare for a what-if on what was just stored. The write stands even if this fails."""
        await asyncio.wait([self.in_background(self._send_warming(version))], timeout=_MOST_WARMING_WAIT_SECONDS)

    async def _send_warming(self, version: VersionRecord) -> None:
        task = queues.WARM_MARKET if isinstance(version, MarketVersion) else queues.WARM_NETTING_SET
        try:
            await asyncio.to_thread(queues.send_warming, self._celery, task, version.id, version.digest)
        except Exception as error:
            _log.warning("Could not queue the warming of %s %s: %s", version.kind, version.id, error)

    async def check_takes_writes(self) -> None:
        """No such key exists, so nothing reaches the disk. A server that is refusing writes refuses this one."""
        await self.state.set("xva:never-set", "", xx=True)

    async def ready_processes(self) -> dict[queues.Queue, int]:
        channels = (queues.presence_channel(self.state, queue) for queue in queues.QUEUES)
        counts: Any = await self.state.pubsub_numsub(*channels)
        return {queue: count for queue, (_, count) in zip(queues.QUEUES, counts, strict=True)}

    async def queue_depths(self) -> dict[str, int]:
        lists = {queue: queues.broker_list(queue) for queue in queues.QUEUES}
        others = {
            "run_parts": queues.broker_list("long", queues.PARTS),
            "warming": queues.broker_list("long", queues.WARMING),
        }
        return {name: await self.state.llen(key) for name, key in (*lists.items(), *others.items())}

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        await self.state.aclose()
        await self.cache.aclose()
        self._celery.close()
