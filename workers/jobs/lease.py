"""A worker process's lease on the job that it is running, with the job's progress and its limits."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from threading import Lock
from uuid import uuid4

from redis import RedisError

from workers.jobs.log import JobLog
from workers.jobs.messages import JobMessage
from workers.jobs.queues import Queue
from workers.problems import Problem, RefusedError

_REPORT_SECONDS, _PART_REPORT_SECONDS = 0.2, 2.0
_MOST_QUICK_SECONDS, _MOST_QUICK_WAIT_SECONDS = 5.0, 1.0
_STUCK_SECONDS = 30
_log = logging.getLogger(__name__)


class LeaseLostError(Exception):
    """The job was cancelled, or another worker has it."""


class TooLongForThisQueueError(Exception):
    pass


class Lease:
    """Calling it reports progress now and then, which is also when the job learns that it must stop."""

    def __init__(
        self, log: JobLog, queue: Queue, most_seconds: float, job_id: str, message: JobMessage, message_json: str
    ) -> None:
        self._log, self._queue, self._most_seconds = log, queue, most_seconds
        self.job_id, self.message, self._unrecorded, self.token = job_id, message, message_json, uuid4().hex
        self._started, self._done, self._is_ours, self._turn = time.monotonic(), 0.0, True, Lock()
        self._is_pricing = True
        self._every = _PART_REPORT_SECONDS if message.parent else _REPORT_SECONDS
        self._next_report = self._started + (self._every if queue == "quick" else 0)
        self._work_at_checkpoint = time.process_time()
        self.must_move = False
        """Set by the watchdog, when other quotes are waiting."""

    @property
    def work_since_checkpoint(self) -> float:
        """In seconds of the processor."""
        return time.process_time() - self._work_at_checkpoint

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def __call__(self, done: float) -> None:
        self._done, now = max(self._done, done), time.monotonic()
        self._work_at_checkpoint = time.process_time()
        if now >= self._next_report:
            self._report()
        if not self._is_ours:
            raise LeaseLostError
        if now - self._started > self._most_seconds:
            raise RefusedError(self._too_long())
        if self.must_move or now - self._started > _MOST_QUICK_SECONDS:
            self.before_long_work()

    def before_long_work(self) -> None:
        if self._queue == "quick":
            raise TooLongForThisQueueError

    def while_waiting(self, seconds: float) -> None:
        """For another process to build a cache entry."""
        self(0.0)
        if seconds > _MOST_QUICK_WAIT_SECONDS:
            self.before_long_work()

    def keep(self) -> None:
        """From another thread, as one step of a job can outlast a lease. A step that never ends takes the process."""
        if self.seconds > self._most_seconds + _STUCK_SECONDS:
            _log.error("Ending a process that is stuck in a job", extra={"job_id": self.job_id})
            with suppress(RedisError):
                self._log.fail(self.job_id, self.message, self._too_long())
            os._exit(1)
        if time.monotonic() >= self._next_report:
            self._report()

    def abandon(self, end_process: Callable[[str], None]) -> None:
        """From another thread. It does nothing once the engine has returned, as the outcome is then being written."""
        with self._turn:
            if self._is_pricing:
                end_process(self.job_id)

    def end(self) -> None:
        """No report follows this."""
        with self._turn:
            self._is_ours = self._is_pricing = False

    def _report(self) -> None:
        with self._turn:
            if self._is_ours:
                self._is_ours = self._log.report(self.job_id, self.token, self._done, self.message, self._unrecorded)
                self._unrecorded, self._next_report = "", time.monotonic() + self._every

    def _too_long(self) -> Problem:
        return Problem.of(
            504,
            f"The job ran for over {self._most_seconds:g} seconds. Use fewer paths or dates, or raise XVA_JOB_SECONDS.",
        )
