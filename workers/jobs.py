"""Job records, from the gateway's side and from a worker's.

Every write to the state server waits for the disk. So a job gets a record only once it turns out to be slow, or a
client is told its id. A quick one just hands its outcome to the waiting gateway, and leaves nothing behind.
"""

from dataclasses import dataclass
from typing import Any, Literal

import redis
import redis.asyncio

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
KEPT_SECONDS = 24 * 3600
_HANDOVER_SECONDS = 60

# KEYS are the record, a hash, and the handover, a list.
_PRELUDE = f"""
local status = redis.call('HGET', KEYS[1], 'status')
local ended = status and status ~= 'queued' and status ~= 'running'
local function record(...)
    redis.call('HSET', KEYS[1], 'format', 1, ...)
    redis.call('EXPIRE', KEYS[1], {KEPT_SECONDS})
end
"""
_ADOPT = f"""{_PRELUDE}
local outcome = redis.call('LPOP', KEYS[2])
if not outcome and not status then record('status', 'queued') end
return outcome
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
if status then record('status', ARGV[1], 'progress', 1, 'body', ARGV[2]) end
redis.call('RPUSH', KEYS[2], ARGV[1] .. ' ' .. ARGV[2])
redis.call('EXPIRE', KEYS[2], {_HANDOVER_SECONDS})
"""


@dataclass(frozen=True)
class JobState:
    """`body` is JSON: the result if the job succeeded, and the problem if it failed."""

    status: Status
    progress: float = 0.0
    body: bytes | None = None


def _keys(job_id: str) -> list[str]:
    return [f"xva:job:{job_id}", f"xva:job-outcome:{job_id}"]


def _handed_over(outcome: Any) -> JobState:
    status, _, body = outcome.partition(b" ")
    return JobState(status.decode(), 1.0, body)


class JobBoard:
    """The gateway's side. `waiting` is a client with no read timeout."""

    def __init__(self, commands: redis.asyncio.Redis, waiting: redis.asyncio.Redis) -> None:
        self._commands, self._waiting = commands, waiting
        self._adopt, self._cancel = commands.register_script(_ADOPT), commands.register_script(_CANCEL)

    async def wait(self, job_id: str, seconds: float) -> JobState | None:
        """The job's end. If it does not come in time, the job is given a record."""
        if reply := await self._waiting.blpop(_keys(job_id)[1:], seconds):
            return _handed_over(reply[1])
        return await self.record(job_id)

    async def record(self, job_id: str) -> JobState | None:
        """Give the job a record, unless it has just ended: then return its end."""
        outcome = await self._adopt(_keys(job_id))
        return _handed_over(outcome) if outcome else None

    async def read(self, job_id: str) -> JobState | None:
        fields: Any = await self._commands.hmget(_keys(job_id)[0], ["status", "progress", "body"])
        status, progress, body = fields
        return JobState(status.decode(), float(progress or 0), body) if status else None

    async def cancel(self, job_id: str) -> None:
        await self._cancel(_keys(job_id))


class JobLog:
    """A worker's side."""

    def __init__(self, server: redis.Redis) -> None:
        self._server = server
        self._report, self._finish = server.register_script(_REPORT), server.register_script(_FINISH)

    def has_ended(self, job_id: str) -> bool:
        return self._server.hget(_keys(job_id)[0], "status") not in (None, b"queued", b"running")

    def report(self, job_id: str, progress: float) -> bool:
        """Mark the job as running. False if it has been cancelled."""
        return bool(self._report(_keys(job_id), [round(progress, 3)]))

    def finish(self, job_id: str, status: Literal["succeeded", "failed"], body: str) -> None:
        self._finish(_keys(job_id), [status, body])
