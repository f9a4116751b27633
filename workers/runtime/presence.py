"""A worker process shows that it is ready by listening on a channel, which ends the moment the process does."""

import logging
import time
from collections.abc import Callable
from threading import Thread

from redis import Redis, RedisError

from workers.jobs.queues import Queue, presence_channel

_log = logging.getLogger(__name__)


def start_listening(server: Redis, queue: Queue, on_message: Callable[[bytes], None]) -> None:
    Thread(target=_listen, args=(server, queue, on_message), name="presence", daemon=True).start()


def _listen(server: Redis, queue: Queue, on_message: Callable[[bytes], None]) -> None:
    while True:
        try:
            with server.pubsub(ignore_subscribe_messages=True) as subscription:
                subscription.subscribe(presence_channel(server, queue))
                while True:
                    if message := subscription.get_message(timeout=10):
                        _handle(on_message, message["data"])
        except RedisError:
            time.sleep(0.5)


def _handle(on_message: Callable[[bytes], None], data: bytes) -> None:
    try:
        on_message(data)
    except Exception:
        _log.exception("Could not preload")
