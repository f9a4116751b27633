"""Jobs, from the gateway's side.

Every write to the state server waits for the disk. So a job gets a record only once it turns out to be slow, or a
client is told its id. A quick one just publishes its end to the waiting gateway.
"""

import asyncio
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal
from uuid import uuid4

import redis
import redis.asyncio

from workers.jobs import scripts
from workers.jobs.messages import JobMessage

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True)
class JobState:
    """`body` is JSON: the result if the job succeeded, and the problem if it failed."""

    status: Status
    progress: float = 0.0
    body: bytes | None = None
    worker_seconds: float = 0.0
    kind: str | None = None
    caller: str | None = None


class JobBoard:
    """One subscription serves all of a gateway's waiting requests. A job's id starts with the gateway's."""

    def __init__(self, server: redis.asyncio.Redis) -> None:
        self._server = server
        self._open, self._cancel = server.register_script(scripts.OPEN), server.register_script(scripts.CANCEL)
        self._gateway_id = uuid4().hex[: scripts.GATEWAY_ID_LENGTH]
        self._awaited: dict[str, asyncio.Future[JobState]] = {}
        self._is_listening = asyncio.Event()

    async def listen(self) -> None:
        """Hand each job's end to the request that waits for it. Runs until it is cancelled."""
        while True:
            with suppress(redis.RedisError):
                async with self._server.pubsub() as subscription:
                    await subscription.subscribe(scripts.CHANNEL_PREFIX + self._gateway_id)
                    while True:
                        if message := await subscription.get_message(timeout=10):
                            self._receive(message)
            self._is_listening.clear()
            # An end may go unheard now, so those that wait must look for themselves.
            for end in self._awaited.values():
                end.cancel()
            await asyncio.sleep(0.2)

    def _receive(self, message: dict[str, Any]) -> None:
        self._is_listening.set()
        if message["type"] == "message":
            job_id, status, seconds, body = message["data"].split(b" ", 3)
            if (end := self._awaited.get(job_id.decode())) and not end.done():
                end.set_result(JobState(status.decode(), 1.0, body, float(seconds)))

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

    async def open_record(self, job_id: str, message: JobMessage) -> bool:
        """False if a worker has the job, or has ended it. Either way, what it reads now outlasts any overwriting."""
        arguments = [job_id, message.model_dump_json(), "", message.kind, message.caller or "", *message.body_keys()]
        return bool(await self._open(args=arguments))

    async def read(self, job_id: str) -> JobState | None:
        key = scripts.JOB_PREFIX + job_id
        fields: Any = await self._server.hmget(key, ["status", "progress", "body", "kind", "caller"])
        status, progress, body, kind, caller = fields
        if not status:
            return None
        if kind:
            asked = {"kind": kind.decode(), "caller": caller.decode()}
        else:
            # The first release kept these only in the message, which an open job still has.
            message: Any = await self._server.hget(key, "order")
            asked = json.loads(message or "{}")
        return JobState(
            status.decode(), round(float(progress or 0), 3), body, kind=asked.get("kind"), caller=asked.get("caller")
        )

    async def cancel(self, job_id: str) -> None:
        await self._cancel(args=[job_id])
