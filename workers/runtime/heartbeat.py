"""What each worker process does in the background: keep its leases, look for lost jobs, and publish its counts."""

import logging
import time
from collections.abc import Callable
from threading import Thread

from workers.cache import counts
from workers.jobs.queues import UNAVAILABLE
from workers.runtime.context import WorkerContext

_EVERY_SECONDS = 2.0
_log = logging.getLogger(__name__)


def start_heartbeat(context: WorkerContext) -> None:
    def keep_job() -> None:
        if lease := context.lease:
            lease.keep()
        if context.queue == "long":
            context.jobs.sweep()

    publisher = counts.Publisher(context.cache_server, context.pricer)

    def keep_cache() -> None:
        context.shared_arrays.renew_claims()
        publisher.publish()

    # Apart, so that a server that hangs delays only what needs it.
    for chore in (keep_job, keep_cache):
        Thread(target=_repeat, args=(chore,), name=chore.__name__, daemon=True).start()


def _repeat(chore: Callable[[], None]) -> None:
    while True:
        time.sleep(_EVERY_SECONDS)
        try:
            chore()
        except UNAVAILABLE as error:
            _log.debug("A heartbeat failed: %s", error)
