"""Reads request bodies as JSON, more strictly than FastAPI: a repeated key would silently drop a value."""

import asyncio
import json
from collections import Counter
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from app.faults import fault
from engine.spec.errors import Path
from workers.problems import Problem, RefusedError, refused

MOST_BODY_BYTES, MOST_FILE_BYTES = 64 * 2**20, 256 * 2**20
MOST_NESTING = 32
_MOST_BYTES_ON_THE_LOOP = 2**17


class _ObjectWithRepeat(dict[str, Any]):
    repeated: str


def parse(body: bytes) -> Any:
    """UTF-8, -16 or -32, with or without a byte-order mark."""
    repeats = []

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            members = _ObjectWithRepeat(members)
            members.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
            repeats.append(members)
        return members

    try:
        document = json.loads(body, object_pairs_hook=as_object)
        if body.count(b"[") + body.count(b"{") > MOST_NESTING:
            _check_nesting(document)
        path = _path_of_repeat(document) if repeats else None
    except json.JSONDecodeError as error:
        raise _unreadable(
            (), f"The body is not JSON. {error.msg}: line {error.lineno}, column {error.colno}."
        ) from None
    except UnicodeDecodeError:
        raise _unreadable((), "The body is not Unicode text. Save it as UTF-8.") from None
    except (RecursionError, ValueError):
        raise _unreadable(
            (),
            f"The body nests too deeply (over {MOST_NESTING} levels) or has an overlong number. Send a plain request.",
        ) from None
    if path:
        raise _unreadable(path, "This key is given twice. Keep one of them.")
    return document


def _unreadable(path: Path, detail: str) -> RefusedError:
    return RefusedError(Problem.of_faults([fault(path, detail)]))


def _path_of_repeat(node: Any) -> Path | None:
    if isinstance(node, _ObjectWithRepeat):
        return (node.repeated,)
    for step, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        if path := _path_of_repeat(child):
            return step, *path
    return None


def _check_nesting(document: Any) -> None:
    level = [document]
    for _ in range(MOST_NESTING):
        children = (
            container.values() if isinstance(container, dict) else container
            for container in level
            if isinstance(container, dict | list)
        )
        if not (level := [child for some in children for child in some if isinstance(child, dict | list)]):
            return
    raise RecursionError


async def read_body(request: Request) -> bytes:
    """FastAPI's own limit answers in plain text, not with a problem. A declared size is refused before it is read."""
    declared, chunks, size = request.headers.get("content-length", ""), [], 0
    is_file = request.scope["path"].endswith("/imports") and request.method == "POST"
    most, cure = (
        (MOST_FILE_BYTES, "Split it.") if is_file else (MOST_BODY_BYTES, "Store its parts, and name them by id.")
    )
    if not (declared.isdecimal() and int(declared) > most):
        try:
            async for chunk in request.stream():
                chunks.append(chunk)
                if (size := size + len(chunk)) > most:
                    break
            else:
                return b"".join(chunks)
        except ClientDisconnect:
            raise refused(400, "The connection closed before the body ended. Send it again.") from None
    raise refused(413, f"The body is over {most // 2**20} MiB. {cure}")


class _ParsedRequest(Request):
    content: bytes
    document: Any

    async def body(self) -> bytes:
        return self.content

    async def json(self) -> Any:
        return self.document


class JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        def validated(content: bytes) -> Any:
            """On a thread, so that what-ifs do not wait for it. FastAPI then takes the model as it is."""
            assert self.body_field
            model, errors = self.body_field.validate(document := parse(content), loc=("body",))
            if errors:
                raise RequestValidationError(errors, body=document)
            return model

        async def parse_and_handle(request: Request) -> Response:
            parsed = _ParsedRequest(request.scope, request.receive)
            parsed.content = await read_body(request)
            if parsed.content:
                media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
                if media_type != "application/json":
                    raise refused(415, "Send the body as JSON, with the header Content-Type: application/json.")
                is_large = len(parsed.content) > _MOST_BYTES_ON_THE_LOOP
                parsed.document = (
                    await asyncio.to_thread(validated, parsed.content) if is_large else parse(parsed.content)
                )
            return await handle(parsed)

        return parse_and_handle if self.body_field else handle
