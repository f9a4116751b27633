"""One Celery worker node for one queue. `xva worker` starts it as `python -m workers.node QUEUE PROCESSES`."""

import gc
import os
import socket
import sys
import warnings
from typing import Any, cast

from celery import Task, signals
from celery.exceptions import SecurityWarning

from workers import pricing, queues
from workers.config import Config
from workers.context import WorkerContext
from workers.presence import start_listening
from workers.problems import Problem
from workers.rehearsal import compile_kernels
from workers.warming import Warmer

_LONG_JOB_NICENESS = 10


def run(queue: queues.Queue, processes: int) -> None:
    config = Config()
    celery = queues.create_celery(config.state_server, tracks_deliveries=queue == "long")
    celery.conf.worker_proc_alive_timeout = 30
    context = WorkerContext(config, celery, queue)
    warmer = Warmer(context)

    def price(task: Task, order: str) -> None:
        pricing.run_job(context, warmer, task.request.id, order)

    def warm_market(market_id: str, digest: str) -> None:
        warmer.warm_market(market_id, digest)

    def warm_netting_set(set_id: str, digest: str) -> None:
        warmer.warm_netting_set(set_id, digest)

    def on_failure(sender: Task, task_id: str, **_: Any) -> None:
        # `run_job` reports its own errors, so this is a process that died under its job.
        if sender.name == queues.PRICE:
            pricing.fail(context, task_id, Problem.of(503, "The worker stopped during this job. Send it again."))

    def on_process_start(**_: Any) -> None:
        # Again, now in milliseconds: a forked process pays for each page of its parent's that it first writes to.
        compile_kernels()
        start_listening(context.state_server, queue, warmer.preload)

    celery.task(name=queues.PRICE, bind=True)(price)
    celery.task(name=queues.WARM_MARKET)(warm_market)
    celery.task(name=queues.WARM_NETTING_SET)(warm_netting_set)
    signals.task_failure.connect(on_failure, weak=False)
    signals.worker_process_init.connect(on_process_start, weak=False)

    # Before the fork: each process inherits the kernels, and Celery would kill one that took this long to start.
    compile_kernels()
    gc.freeze()
    if queue == "long":
        os.nice(_LONG_JOB_NICENESS)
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


if __name__ == "__main__":
    run(cast(queues.Queue, sys.argv[1]), int(sys.argv[2]))
