"""When the state server fails a request, the answer is a prompt 503 that says why, and whether anything was stored."""

import logging
from collections.abc import Callable

from redis import RedisError, ResponseError
from redis import TimeoutError as RedisTimeoutError
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.access import is_guarded, is_write
from app.problems import respond
from workers.jobs.queues import UNAVAILABLE
from workers.problems import Problem, RefusedError

DISK_FULL = "The store's disk is full, so nothing can be stored or priced. Reads still work. Free some space on it."
_MAY_BE_STORED = "This write may have been stored. Read it back or repeat it unchanged, and do not give it a new id."
_log = logging.getLogger(__name__)


class Availability:
    def __init__(self, app: ASGIApp, is_disk_full: Callable[[], bool]) -> None:
        """`is_disk_full` is for an embedded server. Another's disk is known only by its errors."""
        self._app, self._is_disk_full = app, is_disk_full

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not (is_guarded(scope["path"]) or scope["path"] == "/readyz"):
            await self._app(scope, receive, send)
            return
        reply: list[Message] = []

        async def keep(message: Message) -> None:
            reply.append(message)

        try:
            # The reply is sent afterwards, so that it is never cut off half way.
            async with scope["state"]["backend"].monitor.while_answering():
                await self._app(scope, receive, keep)
        except RefusedError as refusal:
            await respond(refusal.problem)(scope, receive, send)
        except UNAVAILABLE as error:
            _log.warning("The state server failed: %s", error)
            await respond(self._problem(error, is_write(scope["method"], scope["path"])))(scope, receive, send)
        else:
            for message in reply:
                await send(message)

    def _problem(self, error: Exception, was_writing: bool) -> Problem:
        # Kombu wraps the server's error in one of its own.
        cause = error.__cause__ if error.__cause__ and not isinstance(error, RedisError) else error
        is_refusal = isinstance(cause, ResponseError)
        if self._is_disk_full() or any(words in str(cause) for words in ("No space left", "quota", "File too large")):
            detail = DISK_FULL
        elif "maxmemory" in str(cause):
            detail = "The store's memory is full. Raise its maxmemory, or lower XVA_AUDIT_HOURS."
        elif "MISCONF" in str(cause):
            detail = "The store cannot write to its disk, which may be full. Reads still work. Its log has the cause."
        elif is_refusal:
            detail = "The store refused a command. The gateway's log has its reason."
        elif isinstance(cause, RedisTimeoutError):
            detail = "The store is not answering. Try again shortly."
        else:
            detail = "The store cannot be reached. Try again shortly."
        return Problem.of(503, f"{detail} {_MAY_BE_STORED}" if was_writing and not is_refusal else detail)
