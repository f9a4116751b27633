"""The embedded servers of a data directory, and the way to the state server for commands that need no gateway."""

import fcntl
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from app.commands import CommandError
from app.commands.processes import Children
from workers.config import Config
from workers.embedded import EmbeddedServer
from workers.logs import without_secrets

_LONGEST_SOCKET_DIRECTORY = 88
"""A Unix socket's path holds about 100 bytes."""
_STOP_SECONDS = 60


class _InUseError(CommandError):
    pass


@contextmanager
def embedded_servers(
    config: Config, data: Path, *, with_cache: bool = True
) -> Iterator[tuple[Config, Callable[[], None]]]:
    """Yields the configuration that points at them, and a check that keeps them running."""
    data = data.resolve()
    with ExitStack() as stack:
        try:
            data.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = stack.enter_context((data / "lock").open("a"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _InUseError(f"Another `xva serve` is using {data}. Stop it, or pick another --data-dir.") from None
        except OSError as error:
            raise CommandError(f"Cannot use {data}: {error.strerror}. Pick another --data-dir.") from None
        # Celery cannot read a socket's path from a URL if it needs escaping.
        is_usable = len(bytes(data)) <= _LONGEST_SOCKET_DIRECTORY and data.as_uri() == f"file://{data}"
        sockets = data if is_usable else Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="xva-")))
        servers = {"redis_url": EmbeddedServer.for_state(sockets, data)}
        if with_cache and config.cache_url is None:
            servers["cache_url"] = EmbeddedServer.for_cache(sockets, data, config.cache_memory_mb)
        # Other commands find the running server here.
        lock.truncate(0)
        print(servers["redis_url"].url, end="", file=lock, flush=True)
        children = stack.enter_context(Children(_STOP_SECONDS))
        for server in servers.values():
            children.start(f"the {server.role} server (see {server.log})", server.command())
        for server in servers.values():
            server.wait_until_up(children.check)
        yield config.model_copy(update={field: server.url for field, server in servers.items()}), children.check


@contextmanager
def state_server(config: Config, data: Path, *, may_create: bool) -> Iterator[Redis]:
    """XVA_REDIS_URL's; or that of the service running on `data`; or one started there for as long as it is needed."""
    with ExitStack() as stack:
        if (url := config.redis_url) is None:
            if not may_create and not (data / "lock").exists():
                raise CommandError(f"Nothing is stored in {data}. Give --data-dir, or set XVA_REDIS_URL.")
            try:
                url = stack.enter_context(embedded_servers(config, data, with_cache=False))[0].state_server
            except _InUseError:
                url = (data / "lock").read_text()
        try:
            yield stack.enter_context(
                Redis.from_url(url, socket_timeout=600, socket_connect_timeout=5, retry=Retry(NoBackoff(), 0))
            )
        except RedisError as error:
            raise CommandError(without_secrets(f"The state server failed: {error}")) from None
