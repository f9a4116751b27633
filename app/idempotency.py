"""A POST with an `Idempotency-Key` that succeeded before gets the same reply again, and does nothing."""

import asyncio
import base64
import json
from contextlib import suppress
from hashlib import sha256
from typing import Any
from uuid import uuid4

from fastapi import Request, Response
from redis import RedisError
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.access import is_guarded
from app.bodies import read_body
from app.problems import respond_to
from app.routes.common import backend
from app.routes.jobs import wait_seconds
from workers.problems import RefusedError, refused
from workers.store.keys import fingerprint

KEPT_SECONDS = 24 * 3600
_LONGEST_KEY = 255
_SLACK_SECONDS, _MOST_SETTLING_SECONDS = 60, 1
_RELEASE = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"
_REPEATED_HEADERS = "content-type", "content-disposition", "location", "etag", "answer-id"


class Idempotency:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_post = scope["type"] == "http" and scope["method"] == "POST" and is_guarded(scope["path"])
        if not is_post or (given := Headers(scope=scope).get("idempotency-key")) is None:
            await self._app(scope, receive, send)
            return
        try:
            reply = await self._once(given, Request(scope, receive))
        except RefusedError as error:
            reply = respond_to(error)
        await reply(scope, receive, send)

    async def _once(self, given: str, request: Request) -> Response:
        if not 0 < len(given) <= _LONGEST_KEY:
            raise refused(
                422, f"Idempotency-Key has {len(given)} characters. Give 1 to {_LONGEST_KEY}, such as a UUID."
            )
        body, server = await read_body(request), backend(request).state
        name = "xva:idempotency:" + fingerprint(f"{request.state.caller}\n{given}")
        asked = {
            "format": 1,
            "request": sha256(b"\n".join([request.scope["raw_path"], request.scope["query_string"], body])).hexdigest(),
        }
        held_for = wait_seconds(request.headers.getlist("prefer")) + _SLACK_SECONDS
        # A command whose reply is lost is sent again, and then finds its own claim.
        claim = json.dumps(asked | {"claim": uuid4().hex}).encode()

        async def settle(reply: Response | None) -> None:
            with suppress(RedisError):
                if reply is None or reply.status_code >= 300:
                    await server.eval(_RELEASE, 1, name, claim)
                else:
                    await server.set(name, json.dumps(asked | _kept(reply)), ex=KEPT_SECONDS)

        try:
            transaction = server.pipeline()
            transaction.get(name)
            transaction.set(name, claim, nx=True, ex=held_for)
            earlier, _ = await transaction.execute()
            if earlier and earlier != claim:
                return _repeated(json.loads(earlier), asked["request"])
            reply = await self._reply(request, body)
        except BaseException:
            backend(request).in_background(settle(None))
            raise
        # What was done stands, so its reply goes out even if it cannot be kept.
        await asyncio.wait([backend(request).in_background(settle(reply))], timeout=_MOST_SETTLING_SECONDS)
        return reply

    async def _reply(self, request: Request, body: bytes) -> Response:
        messages: list[Message] = []
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive() -> Message:
            return unread.pop() if unread else await request.receive()

        async def keep(message: Message) -> None:
            messages.append(message)

        await self._app(request.scope, receive, keep)
        reply = Response(b"".join(message.get("body", b"") for message in messages[1:]), messages[0]["status"])
        reply.raw_headers = list(messages[0]["headers"])
        return reply


def _kept(reply: Response) -> dict[str, Any]:
    headers = {name: reply.headers[name] for name in _REPEATED_HEADERS if name in reply.headers}
    return {"status": reply.status_code, "headers": headers, "body": base64.b64encode(reply.body).decode()}


def _repeated(earlier: dict[str, Any], request: object) -> Response:
    if earlier["request"] != request:
        raise refused(422, "This Idempotency-Key was used for another request. Give each request its own.")
    if "status" not in earlier:
        error = refused(409, "The first request with this Idempotency-Key has not ended. Try again shortly.")
        error.headers["Retry-After"] = "1"
        raise error
    return Response(
        base64.b64decode(earlier["body"]), earlier["status"], earlier["headers"] | {"Idempotent-Replayed": "true"}
    )
