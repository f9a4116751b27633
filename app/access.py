"""Who may call what. It is decided before a body is read, so a refusal costs next to nothing."""

import asyncio
import re
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Any

from redis import RedisError
from redis.asyncio import Redis
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.problems import respond_to
from app.tokens import TokenChecker
from workers.client import Backend
from workers.config import Config
from workers.jobs.board import JobState
from workers.problems import RefusedError, refused
from workers.store import keys

_ANY = "price", "book", "market_data"
_READS, _WRITES = ("GET", "HEAD"), ("POST", "PUT", "DELETE")
_RULES: tuple[tuple[str, tuple[str, ...], tuple[str, ...]], ...] = (
    (r"/v1/markets(/.*)?", _READS, ("price", "market_data")),
    (r"/v1/markets/.*", _WRITES, ("market_data",)),
    (r"/v1/(netting|funding)-sets(/.*)?", _READS, ("price", "book")),
    (r"/v1/(netting|funding)-sets/.*", _WRITES, ("book",)),
    (r"/v1/column-mappings(/.*)?", _READS, ("price", "book")),
    (r"/v1/imports|/v1/column-mappings/.*", _WRITES, ("book",)),
    (r"/v1/jobs/.*", _READS + _WRITES, ("price", "market_data")),
    (
        r"/v1/(what-if|xva|comparisons|portfolio|explanations|replications|market-needs|runs|exports|answers/.*)",
        _READS + _WRITES,
        ("price",),
    ),
    (r"/v1/ping|/metrics", _READS + _WRITES, _ANY),
)


def is_guarded(path: str) -> bool:
    return path.startswith(("/v1", "/metrics"))


def scopes_for(method: str, path: str) -> tuple[str, ...]:
    """Any one of them will do. What no rule names is for `admin` alone."""
    rules = (
        scopes for pattern, methods, scopes in _RULES if method in methods and re.fullmatch(pattern, path.rstrip("/"))
    )
    return *next(rules, ()), "admin"


def is_write(method: str, path: str) -> bool:
    """Whether the request changes a stored market, netting set, funding set or column mapping."""
    return method not in _READS and bool(
        re.match(r"/v1/((markets|netting-sets|funding-sets|column-mappings)/|imports)", path)
    )


def check_may_read_job(scopes: Collection[str], job: JobState) -> None:
    """A job is open to the scopes that could have asked for it."""
    route = ("GET", "/v1/markets/any/calibration") if job.kind == "calibration" else ("POST", "/v1/xva")
    _require(scopes, scopes_for(*route))


def check_may_cancel_job(caller: str | None, scopes: Collection[str], job: JobState) -> None:
    check_may_read_job(scopes, job)
    if "admin" not in scopes and job.caller != caller:
        raise refused(403, "This job is another caller's. Cancel it with the key that started it, or an admin's.")


def _require(granted: Collection[str], needed: tuple[str, ...]) -> None:
    if not any(scope in granted for scope in needed):
        raise refused(403, f"This needs the scope {' or '.join(needed)}. Use a key that has it.")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Caller:
    name: str | None
    """None if the service has no keys."""
    scopes: Collection[str]


class _Allowance:
    """Requests by caller in this minute, over all gateways. The shared count follows a request, and never delays it."""

    def __init__(self, most: int) -> None:
        self._most, self._minute, self._counts = most, 0, dict[str, int]()
        self._sharing: set[asyncio.Task[None]] = set()

    def take(self, caller: str, server: Redis) -> None:
        minute, second = divmod(int(time.time()), 60)
        if minute != self._minute:
            self._minute, self._counts = minute, {}
        if self._counts.get(caller, 0) >= self._most:
            error = refused(429, f"This key has made its {self._most} requests for the minute. Wait for the next.")
            error.headers["Retry-After"] = str(60 - second)
            raise error
        self._counts[caller] = self._counts.get(caller, 0) + 1
        self._sharing.add(task := asyncio.create_task(self._share(caller, minute, server)))
        task.add_done_callback(self._sharing.discard)

    async def _share(self, caller: str, minute: int, server: Redis) -> None:
        key = f"xva:requests:{minute}:{keys.fingerprint(caller)}"
        with suppress(RedisError):
            pipe = server.pipeline(transaction=False)
            pipe.incr(key)
            pipe.expire(key, 120)
            count, _ = await pipe.execute()
            if minute == self._minute:
                self._counts[caller] = max(self._counts[caller], count)


class Guard:
    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app, self._config, self._allowance = app, config, _Allowance(config.requests_per_minute)
        self._tokens = TokenChecker(config) if config.jwt_issuer else None
        self._keys: dict[str, keys.ApiKey] = {}
        self._keys_read_at = -1e9

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and is_guarded(scope["path"]):
            try:
                caller = await self._admit(scope, scope["state"]["backend"])
            except RefusedError as error:
                await respond_to(error)(scope, receive, send)
                return
            scope["state"] |= {"caller": caller.name, "scopes": caller.scopes}
        await self._app(scope, receive, send)

    async def _admit(self, scope: Scope, backend: Backend) -> Caller:
        headers = Headers(scope=scope)
        if (now := time.monotonic()) - self._keys_read_at > keys.FRESH_SECONDS:
            stored: Any = await backend.state.hgetall(keys.KEYS)
            self._keys, self._keys_read_at = keys.parse(stored), now
        if not (self._keys or self._tokens):
            self._check_is_local(scope, headers)
            return Caller(None, ("admin",))
        caller = await self._identify(headers.get("authorization", ""))
        _require(caller.scopes, scopes_for(scope["method"], scope["path"]))
        self._allowance.take(str(caller.name), backend.cache)
        return caller

    async def _identify(self, authorization: str) -> Caller:
        scheme, _, token = authorization.partition(" ")
        fault = "This service needs a key. Send it as Authorization: Bearer KEY; `xva keys create` makes one."
        if scheme.lower() == "bearer" and (token := token.strip()):
            if key := keys.find(self._keys, token):
                return Caller(f"key:{key.id}:{key.name}", key.scopes)
            fault = "This key is unknown or revoked. Ask for another."
            if self._tokens and not token.startswith("xva_"):
                subject, scopes, fault = await self._tokens.check(token)
                if subject:
                    return Caller(f"jwt:{subject}", scopes)
        error = refused(401, fault)
        error.headers["WWW-Authenticate"] = "Bearer"
        raise error

    def _check_is_local(self, scope: Scope, headers: Headers) -> None:
        """Any web page can send requests to loopback, under a name of its own that it has pointed there."""
        host, origin = headers.get("host", "").lower(), headers.get("origin", "").lower()
        name = re.sub(r":[0-9]*$", "", host).strip("[]")
        if not is_loopback((scope.get("server") or ("",))[0]):
            raise refused(403, "With no keys, the service answers on loopback only. Make one with `xva keys create`.")
        if not (is_loopback(name) or name in self._config.allowed_hosts):
            raise refused(403, "With no keys, Host must be loopback. Make a key, or add the name to XVA_ALLOWED_HOSTS.")
        if origin:
            is_foreign = origin not in (f"http://{host}", f"https://{host}", *self._config.allowed_origins)
        else:
            is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if is_foreign:
            raise refused(403, "Pages of that origin may not call this service. Add it to XVA_ALLOWED_ORIGINS.")
