"""Jobs, from a worker's side: holding one, ending it, and sending again those whose worker was lost."""

import logging
import time
from collections.abc import Sequence
from typing import Any, Literal

from celery import Celery
from redis import Redis

from workers.jobs import audit, queues, scripts
from workers.jobs.messages import JobMessage
from workers.problems import Problem

_LOST = Problem.of(
    500,
    f"A worker died under this job {scripts.MOST_LOSSES} times, perhaps for lack of memory. "
    "Make the job smaller, or give the workers more.",
).model_dump_json(exclude_none=True)
_PIN_AGAIN_SECONDS = 600
_log = logging.getLogger(__name__)


class JobLog:
    def __init__(self, server: Redis, celery: Celery, audit_hours: float, engine: str) -> None:
        self._server, self._celery, self._audit_seconds, self._engine = server, celery, 3600 * audit_hours, engine
        self._open, self._report, self._release, self._finish, self._lose, self._sweep = (
            server.register_script(getattr(scripts, name))
            for name in ("OPEN", "REPORT", "RELEASE", "FINISH", "LOSE", "SWEEP")
        )
        self._pinned: set[str] = set()
        self._pinned_at = 0.0

    def report(self, job_id: str, holder: str, progress: float, message: JobMessage, message_json: str) -> bool:
        """Take the job, or keep it. False if it has ended or another worker holds it."""
        return bool(
            self._report(args=[job_id, holder, round(progress, 3), message_json, message.kind, message.caller or ""])
        )

    def release(self, job_id: str, holder: str, status: Literal["queued", "running"]) -> None:
        self._release(args=[job_id, holder, status])

    def succeed(self, job_id: str, message: JobMessage, message_json: str, result: str, seconds: float) -> None:
        """The audit record is on disk before anyone hears of the answer."""
        if not self._audit_seconds or message.kind in ("ping", "trade-check", "trade-dates") or message.parent:
            self._end(job_id, message, ["succeeded", seconds, result, "", "", 0, 0])
            return
        if time.monotonic() - self._pinned_at > _PIN_AGAIN_SECONDS:
            self._pinned, self._pinned_at = set(), time.monotonic()
        unpinned = [key for key in message.body_keys() if key not in self._pinned]
        record = audit.pack(job_id, self._engine, message_json, result), audit.key(job_id)
        lasts = max(round(1000 * self._audit_seconds), 1), round(self._audit_seconds) + 2 * _PIN_AGAIN_SECONDS
        if self._end(job_id, message, ["succeeded", seconds, result, *record, *lasts, *unpinned]):
            self._pinned.update(unpinned)

    def fail(self, job_id: str, message: JobMessage | None, problem: Problem) -> None:
        self._end(job_id, message, ["failed", 0, problem.model_dump_json(exclude_none=True), "", "", 0, 0])

    def _end(self, job_id: str, message: JobMessage | None, arguments: Sequence[Any]) -> bool:
        """False if it had ended already."""
        outcome: Any = self._finish(args=[job_id, *arguments])
        if isinstance(outcome, bytes) and message and message.parent:
            queues.send_job(self._celery, message.parent, outcome.decode(), "long")
        return outcome is not None

    def lose(self, job_id: str, message_json: str) -> None:
        """Its process died. Whichever queue it was on, it is tried again on the long one, a bounded number of times."""
        if self._lose(args=[job_id, message_json, _LOST]):
            queues.send_job(self._celery, job_id, message_json, "long")

    def sweep(self) -> None:
        lost: Any = self._sweep(args=["", _LOST, queues.broker_list("long"), queues.broker_list("long", queues.PARTS)])
        for job_id, message, is_part in lost:
            _log.debug("Sending a job again", extra={"job_id": job_id.decode()})
            queues.send_job(self._celery, job_id.decode(), message.decode(), "long", queues.PARTS if is_part else 0)

    def open_parts(self, run_id: str, caller: str | None, parts: dict[str, str]) -> dict[str, str]:
        """Give a record to each part that has none, by its id and message, and return those that no worker has."""
        with self._server.pipeline() as pipe:
            pipe.hset(scripts.JOB_PREFIX + run_id, "parts", len(parts))
            for part_id, message in parts.items():
                self._open(args=[part_id, message, run_id, "run", caller or ""], client=pipe)
            _, *are_new = pipe.execute()
        return {part_id: message for (part_id, message), is_new in zip(parts.items(), are_new, strict=True) if is_new}

    def fields(self, job_ids: Sequence[str], name: str) -> list[bytes | None]:
        with self._server.pipeline(transaction=False) as pipe:
            for job_id in job_ids:
                pipe.hget(scripts.JOB_PREFIX + job_id, name)
            return list(pipe.execute())
