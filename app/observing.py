"""Gives each request an id, a Server-Timing header, a line in the log and a place in the latency histogram."""

import logging
import re
import time
from uuid import uuid4

from prometheus_client import Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from workers import logs

_REQUEST_ID = re.compile(rb"[A-Za-z0-9][A-Za-z0-9._-]{0,127}")
_METHODS = "GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS"
LATENCY = Histogram(
    "xva_request_seconds",
    "From a request's arrival to the start of its reply.",
    ["method", "route", "status"],
    registry=None,
    buckets=(0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60),
)
_log = logging.getLogger("app.requests")


class RequestMetrics:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        given = (value for name, value in scope["headers"] if name == b"x-request-id" and _REQUEST_ID.fullmatch(value))
        state, started, status, seconds = scope["state"], time.perf_counter(), 500, 0.0
        state["request_id"] = request_id = next(given, b"").decode() or uuid4().hex

        async def send_marked(message: Message) -> None:
            nonlocal status, seconds
            if message["type"] == "http.response.start":
                status, seconds = message["status"], time.perf_counter() - started
                spans = state.get("timings", {}) | {"total": seconds}
                timing = ", ".join(f"{name};dur={1000 * seconds:.1f}" for name, seconds in spans.items())
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", request_id.encode()),
                    (b"server-timing", timing.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        with logs.about(request_id=request_id):
            try:
                await self._app(scope, receive, send_marked)
            finally:
                _note(scope, status, seconds or time.perf_counter() - started)


def _note(scope: Scope, status: int, seconds: float) -> None:
    """Labels come from our own routes and never from the request, so there are only so many."""
    method = scope["method"] if scope["method"] in _METHODS else "other"
    LATENCY.labels(method, getattr(scope.get("route"), "path", "other"), status).observe(seconds)
    is_probe = status < 400 and scope["path"] in ("/healthz", "/readyz", "/metrics")
    fields = {name: scope["state"].get(name) for name in ("caller", "job_id")}
    fields |= {"method": method, "path": scope["path"][:200], "status": status, "ms": round(1000 * seconds, 1)}
    _log.log(logging.DEBUG if is_probe else logging.INFO, "request", extra=fields)
