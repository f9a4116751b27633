"""One Celery worker node for one queue. `xva worker` starts it as `python -m workers.node QUEUE PROCESSES`."""

import gc
import os
import socket
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any, cast

from celery import Task, bootsteps, signals
from celery.exceptions import SecurityWarning

from workers import logs
from workers.config import Config
from workers.jobs import queues
from workers.runtime import runner
from workers.runtime.context import WorkerContext
from workers.runtime.heartbeat import start_heartbeat
from workers.runtime.jit_warm_up import compile_kernels
from workers.runtime.presence import start_listening
from workers.runtime.watchdog import GAVE_WAY, start_watchdog

_LONG_JOB_NICENESS = 19
_REPLACING_SECONDS = 0.05


class _PromptReplacement(bootsteps.StartStopStep):  # type: ignore[misc]
    """Celery looks for a process that has ended just before it can be reaped, and then not for five seconds."""

    def register_with_event_loop(self, worker: Any, hub: Any) -> None:
        hub.call_repeatedly(_REPLACING_SECONDS, worker.pool.maintain_pool)


def run(queue: queues.Queue, processes: int) -> None:
    config = Config()
    # Celery would report the watchdog's ending of a process as a crash, and at each lost connection it warns of a
    # setting that is made already.
    logs.configure(config, leaving_out=f"exitcode {GAVE_WAY}|CPendingDeprecationWarning")
    # With a receiver here, Celery leaves the logging alone.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    celery = queues.create_celery(config.state_server, tracks_deliveries=queue == "long")
    celery.conf.worker_proc_alive_timeout = 30
    context = WorkerContext(config, celery, queue)
    warmer, has_lost_a_process = context.warmer, Event()

    def price(task: Task, message: str) -> None:
        runner.run_job(context, task.request.id, message)

    def warm_market(market_id: str, digest: str) -> None:
        warmer.warm_market(market_id, digest)

    def warm_netting_set(set_id: str, digest: str) -> None:
        warmer.warm_netting_set(set_id, digest)

    def on_failure(sender: Task, task_id: str, args: Sequence[str], **_: Any) -> None:
        # `run_job` reports its own errors, so this is a process that died under its job.
        has_lost_a_process.set()
        if sender.name == queues.PRICE:
            with suppress(*queues.UNAVAILABLE):
                context.jobs.lose(task_id, args[0])

    def on_process_start(**_: Any) -> None:
        # Again, now in milliseconds: a forked process pays for each page of its parent's that it first writes to.
        # One that replaces another goes straight to work, as quotes may be waiting for it.
        if not has_lost_a_process.is_set():
            compile_kernels()
        start_listening(context.state_server, queue, warmer.preload)
        start_heartbeat(context)
        if queue == "quick":
            start_watchdog(context)

    celery.task(name=queues.PRICE, bind=True)(price)
    celery.task(name=queues.WARM_MARKET)(warm_market)
    celery.task(name=queues.WARM_NETTING_SET)(warm_netting_set)
    signals.task_failure.connect(on_failure, weak=False)
    signals.worker_process_init.connect(on_process_start, weak=False)

    # Before the fork: each process inherits the kernels, and Celery would kill one that took this long to start.
    compile_kernels()
    gc.freeze()
    if queue == "long":
        _give_way()
    else:
        celery.steps["worker"].add(_PromptReplacement)
    # `xva` has warned of running as root already, and Celery's advice names an option that it does not have.
    warnings.filterwarnings("ignore", category=SecurityWarning, message="You're running the worker with superuser")
    celery.Worker(
        hostname=f"{queue}-{os.getpid()}@{socket.gethostname()}",
        queues=[queue],
        concurrency=processes,
        pool_cls="prefork",
        loglevel="WARNING",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()


def _give_way() -> None:
    os.nice(_LONG_JOB_NICENESS)
    # Linux may share the processor between sessions first, and this node has one to itself.
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_LONG_JOB_NICENESS))


if __name__ == "__main__":
    run(cast(queues.Queue, sys.argv[1]), int(sys.argv[2]))
