"""What the service asks of a Redis-compatible server: a URL that all its clients read alike, and no cluster."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qs, urlsplit

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

CLUSTER_REFUSAL = "is in cluster mode, which is not supported. Use a server with `cluster-enabled no`."
"""A transaction or a script here spans keys that a cluster would put on different nodes."""
_OPTIONS = {
    "client_name",
    "db",
    "health_check_interval",
    "max_connections",
    "password",
    "protocol",
    "retry_on_timeout",
    "socket_connect_timeout",
    "socket_timeout",
    "username",
}
_TCP_OPTIONS = _OPTIONS | {"socket_keepalive"}
_TLS_OPTIONS = _TCP_OPTIONS | {
    "ssl_ca_certs",
    "ssl_ca_data",
    "ssl_ca_path",
    "ssl_cert_reqs",
    "ssl_certfile",
    "ssl_check_hostname",
    "ssl_ciphers",
    "ssl_keyfile",
    "ssl_min_version",
    "ssl_password",
}
_OPTIONS_BY_SCHEME = {"unix": _OPTIONS, "redis": _TCP_OPTIONS, "rediss": _TLS_OPTIONS}
_CHOICES: dict[str, tuple[object, ...]] = {"protocol": (2, 3), "ssl_cert_reqs": ("required", "optional", "none")}


def connection_options(url: str) -> dict[str, Any]:
    """As redis-py reads the URL. What it would ignore, or fail on only once it connects, is a `ValueError` now.

    No message quotes a value, which might be part of a password.
    """
    try:
        parts = urlsplit(url)
        options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    except ValueError as error:
        raise ValueError(
            str(error).rstrip(".")
            if str(error).startswith("Invalid value for")
            else "The host or port cannot be read. Percent-encode any /, ? or # in the password"
        ) from None
    known = _OPTIONS_BY_SCHEME[parts.scheme]
    if unknown := sorted(set(parse_qs(parts.query)) - known):
        cure = "Start the URL with rediss://" if unknown[0] in _TLS_OPTIONS - _TCP_OPTIONS else None
        raise ValueError(
            f"{parts.scheme}:// takes no option {unknown[0]}. {cure or 'It takes ' + ', '.join(sorted(known))}"
        )
    if parts.scheme != "unix" and not re.fullmatch("/?[0-9]*/?", parts.path):
        raise ValueError("What follows the port is the database's number, such as /0")
    for name, choices in _CHOICES.items():
        if name in options and options[name] not in choices:
            raise ValueError(f"The option {name} is one of {', '.join(map(str, choices))}")
    return options


def is_cluster(reply: Mapping[str, Any] | RedisError) -> bool:
    """From the reply to `INFO cluster`. A cluster refuses to select a database, so the reply may be that error."""
    return "cluster mode" in str(reply) if isinstance(reply, RedisError) else bool(reply.get("cluster_enabled"))


def is_known_cluster(url: str) -> bool:
    """False if the server is not up yet."""
    with Redis.from_url(url, socket_timeout=1, socket_connect_timeout=1, retry=Retry(NoBackoff(), 0)) as server:
        try:
            reply: Any = server.info("cluster")
        except RedisError as error:
            reply = error
    return is_cluster(reply)
