"""Kombu's Redis transport, connecting exactly as the store's client does.

Kombu reads a URL in its own way: it verifies no certificate under `rediss://`, and fails on options such as `?db=`.
So it is given the URL as a transport option, which redis-py reads for it.
"""

from typing import Any

import redis
from kombu.transport import redis as kombu_redis

from workers.servers import connection_options


class Channel(kombu_redis.Channel):  # type: ignore[misc]
    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        options = connection_options(self.connection.client.transport_options["redis_url"])
        # Kombu derives its own class from this one.
        self.connection_class = options.pop("connection_class", redis.Connection)
        parameters: dict[str, Any] = super()._connparams(asynchronous)
        if "path" in options:
            for name in ("host", "port", "socket_keepalive", "socket_keepalive_options"):
                del parameters[name]
        return parameters | options


class Transport(kombu_redis.Transport):  # type: ignore[misc]
    Channel = Channel
