"""Keeps a slow job on the quick queue from holding up the quotes behind it, whatever the job is doing.

The job is asked to move to the long queue, which it does at its next checkpoint. If none comes, its process ends: a
kernel cannot be interrupted, and an exception raised just anywhere could leave a cached stage half built. The node
then starts another process, and sends the job to the long queue as it does for any that is lost.
"""

import logging
import os
import time
from contextlib import suppress
from threading import Thread

from redis import RedisError

from workers.jobs import queues
from workers.runtime.context import WorkerContext

GAVE_WAY = 75
"""The exit code of a process that ends so."""
_LOOK_SECONDS = 0.05
_TURN_SECONDS = 0.3
"""How long a job may keep the process while another waits."""
_MOST_WORK_WITHOUT_A_CHECKPOINT = 0.25
"""In seconds of the processor, so that an ordinary job on a busy machine does not cost a process its cache."""
_log = logging.getLogger(__name__)


def start_watchdog(context: WorkerContext) -> None:
    Thread(target=_watch, args=(context,), name="watchdog", daemon=True).start()


def _watch(context: WorkerContext) -> None:
    while True:
        time.sleep(_LOOK_SECONDS)
        lease = context.lease
        with suppress(RedisError):
            # A message stays in the list only while no quick process is free.
            if lease and lease.seconds > _TURN_SECONDS and context.state_server.llen(queues.broker_list("quick")):
                lease.must_move = True
                if lease.work_since_checkpoint > _MOST_WORK_WITHOUT_A_CHECKPOINT:
                    lease.abandon(lambda job_id: _end_process(context, job_id))


def _end_process(context: WorkerContext, job_id: str) -> None:
    _log.info("Ending a quick process, as quotes wait behind a slow job", extra={"job_id": job_id})
    context.shared_arrays.release_claims()
    os._exit(GAVE_WAY)
