"""The embedded servers of a data directory, and the way to the state server for commands that need no gateway."""

import fcntl
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from app.commands import CommandError
from app.commands.disk import DiskWatch
from app.commands.processes import Children
from workers.config import Config
from workers.embedded import EmbeddedServer
from workers.logs import without_secrets
from workers.servers import CLUSTER_REFUSAL, is_known_cluster

_LONGEST_SOCKET_DIRECTORY = 88
"""A Unix socket's path holds about 100 bytes."""
_STOP_SECONDS = 60


class _InUseError(CommandError):
    pass


class RunningServers(NamedTuple):
    config: Config
    """It points at them."""
    check: Callable[[], None]
    """Keeps them running, if it is called often."""
    is_disk_full: Callable[[], bool]


@contextmanager
def embedded_servers(config: Config, data: Path, *, with_cache: bool = True) -> Iterator[RunningServers]:
    data = data.resolve()
    with ExitStack() as stack:
        try:
            data.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = stack.enter_context((data / "lock").open("ab", buffering=0))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _InUseError(f"Another `xva serve` is using {data}. Stop it, or pick another --data-dir.") from None
        except OSError as error:
            raise CommandError(f"Cannot use {data}: {error.strerror}. Pick another --data-dir.") from None
        is_usable = len(bytes(data)) <= _LONGEST_SOCKET_DIRECTORY
        sockets = data if is_usable else Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="xva-")))
        servers = {"redis_url": EmbeddedServer.for_state(sockets, data)}
        if with_cache and config.cache_url is None:
            servers["cache_url"] = EmbeddedServer.for_cache(sockets, data, config.cache_memory_mb)
        # Other commands find the running server here.
        try:
            lock.truncate(0)
            lock.write(servers["redis_url"].url.encode())
        except OSError as error:
            raise CommandError(f"Cannot use {data}: {error.strerror}. Free some space there.") from None
        children, disk = stack.enter_context(Children(_STOP_SECONDS)), DiskWatch(servers["redis_url"])
        for server in servers.values():
            name = f"the {server.role} server (see {server.log})"
            if server.role == "state":
                children.start(name, disk.command, explains_exit=disk.explains_exit)
            else:
                children.start(name, server.command)
        for server in servers.values():
            server.wait_until_up(children.check)

        def check() -> None:
            children.check()
            disk.check()

        urls = {field: server.url for field, server in servers.items()}
        yield RunningServers(config.model_copy(update=urls), check, disk.is_full)


def refuse_clusters(config: Config) -> None:
    for variable, url in (("XVA_REDIS_URL", config.redis_url), ("XVA_CACHE_URL", config.cache_url)):
        if url and is_known_cluster(url):
            raise CommandError(f"The server at {variable} {CLUSTER_REFUSAL}")


@contextmanager
def state_server(config: Config, data: Path, *, may_create: bool) -> Iterator[Redis]:
    """XVA_REDIS_URL's; or that of the service running on `data`; or one started there for as long as it is needed."""
    refuse_clusters(config.model_copy(update={"cache_url": None}))
    with ExitStack() as stack:
        if (url := config.redis_url) is None:
            if not may_create and not (data / "lock").exists():
                raise CommandError(f"Nothing is stored in {data}. Give --data-dir, or set XVA_REDIS_URL.")
            try:
                url = stack.enter_context(embedded_servers(config, data, with_cache=False)).config.state_server
            except _InUseError:
                url = (data / "lock").read_text()
        try:
            yield stack.enter_context(
                Redis.from_url(url, socket_timeout=600, socket_connect_timeout=5, retry=Retry(NoBackoff(), 0))
            )
        except RedisError as error:
            if config.redis_url is None and "NOREPLICAS" in str(error):
                raise CommandError(f"The disk of {data} is full, so nothing was changed. Free some space.") from None
            raise CommandError(without_secrets(f"The state server failed: {error}")) from None
