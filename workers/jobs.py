"""Job records, from the gateway's side and from a worker's.

Every write to the state server waits for the disk. So a job gets a record only once it turns out to be slow, or a
client is told its id. A quick one just publishes its end to the waiting gateway, and leaves nothing behind.
"""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal
from uuid import uuid4

import redis
import redis.asyncio

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
KEPT_SECONDS = 24 * 3600
_GATEWAY_ID_LENGTH = 12

# KEYS[1] is the record, a hash.
_PRELUDE = f"""
local status = redis.call('HGET', KEYS[1], 'status')
local ended = status and status ~= 'queued' and status ~= 'running'
local function record(...)
    redis.call('HSET', KEYS[1], 'format', 1, ...)
    redis.call('EXPIRE', KEYS[1], {KEPT_SECONDS})
end
"""
_OPEN = f"""{_PRELUDE}
if status then return 0 end
record('status', 'queued')
return 1
"""
_CANCEL = f"""{_PRELUDE}
if status and not ended then record('status', 'cancelled') end
"""
_REPORT = f"""{_PRELUDE}
if ended then return 0 end
record('status', 'running', 'progress', ARGV[1])
return 1
"""
_FINISH = f"""{_PRELUDE}
if ended then return end
if status then record('status', ARGV[3], 'progress', 1, 'body', ARGV[4]) end
redis.call('PUBLISH', ARGV[1], ARGV[2] .. ' ' .. ARGV[3] .. ' ' .. ARGV[4])
"""


@dataclass(frozen=True)
class JobState:
    """`body` is JSON: the result if the job succeeded, and the problem if it failed."""

    status: Status
    progress: float = 0.0
    body: bytes | None = None


def _key(job_id: str) -> str:
    return f"xva:job:{job_id}"


def _channel(job_id: str) -> str:
    """A job's id starts with that of the gateway that made it."""
    return f"xva:ends:{job_id[:_GATEWAY_ID_LENGTH]}"


class JobBoard:
    """The gateway's side. One subscription serves all of its waiting requests."""

    def __init__(self, server: redis.asyncio.Redis) -> None:
        self._server = server
        self._open, self._cancel = server.register_script(_OPEN), server.register_script(_CANCEL)
        self._gateway_id = uuid4().hex[:_GATEWAY_ID_LENGTH]
        self._awaited: dict[str, asyncio.Future[JobState]] = {}
        self._is_listening = asyncio.Event()

    async def listen(self) -> None:
        """Hand each job's end to the request that waits for it. Runs until it is cancelled."""
        while True:
            with suppress(redis.RedisError):
                async with self._server.pubsub() as subscription:
                    await subscription.subscribe(_channel(self._gateway_id))
                    while True:
                        if message := await subscription.get_message(timeout=10):
                            self._receive(message)
            self._is_listening.clear()
            await asyncio.sleep(0.2)

    def _receive(self, message: dict[str, Any]) -> None:
        self._is_listening.set()
        if message["type"] == "message":
            job_id, status, body = message["data"].split(b" ", 2)
            if (end := self._awaited.get(job_id.decode())) and not end.done():
                end.set_result(JobState(status.decode(), 1.0, body))

    async def new_id(self) -> str:
        if not self._is_listening.is_set():
            # The gateway or the server has only just started, unless this raises.
            await self._server.ping()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._is_listening.wait(), 1)
        return self._gateway_id + uuid4().hex

    @contextmanager
    def awaiting(self, job_id: str) -> Iterator[asyncio.Future[JobState]]:
        self._awaited[job_id] = asyncio.get_running_loop().create_future()
        try:
            yield self._awaited[job_id]
        finally:
            del self._awaited[job_id]

    async def open_record(self, job_id: str) -> bool:
        """False if a worker has given the job one already."""
        return bool(await self._open([_key(job_id)]))

    async def read(self, job_id: str) -> JobState | None:
        fields: Any = await self._server.hmget(_key(job_id), ["status", "progress", "body"])
        status, progress, body = fields
        return JobState(status.decode(), float(progress or 0), body) if status else None

    async def cancel(self, job_id: str) -> None:
        await self._cancel([_key(job_id)])


class JobLog:
    """A worker's side."""

    def __init__(self, server: redis.Redis) -> None:
        self._report, self._finish = server.register_script(_REPORT), server.register_script(_FINISH)

    def report(self, job_id: str, progress: float) -> bool:
        """Mark the job as running. False if it has been cancelled, or another worker has finished it."""
        return bool(self._report([_key(job_id)], [round(progress, 3)]))

    def finish(self, job_id: str, status: Literal["succeeded", "failed"], body: str) -> None:
        self._finish([_key(job_id)], [_channel(job_id), job_id, status, body])
