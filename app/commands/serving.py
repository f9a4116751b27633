"""Runs the gateway, the workers, or the whole service, until it is told to stop."""

import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import typer
import uvicorn
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from app.access import is_loopback
from app.commands import CommandError
from app.commands.processes import Children
from app.commands.remote import Service
from app.commands.servers import embedded_servers, refuse_clusters
from app.gateway import create_gateway
from workers import logs
from workers.config import Config
from workers.jobs.queues import QUEUES, Queue
from workers.store import keys

_CHECK_SECONDS = 0.1
_LARGEST_LOG = 50 * 2**20


def run_workers(config: Config, queues: tuple[Queue, ...], processes: int) -> None:
    stop = _stop_on_signal()
    _start_logging(config)
    refuse_clusters(config)
    with Children(config.drain_seconds) as workers:
        workers.start_workers(config, queues, processes)
        typer.echo(f"Working on: {', '.join(queues)}")
        while not stop.wait(_CHECK_SECONDS):
            workers.check()


def run_gateway(config: Config, host: str, port: int) -> None:
    stop = _stop_on_signal()
    _start_logging(config)
    refuse_clusters(config)
    if not (is_loopback(host) or config.jwt_issuer or _has_keys(config)):
        typer.echo(f"There is no API key, so only loopback is served. `xva keys create` makes one, and opens {host}.")
        with _listener("127.0.0.1", port) as listener, _gateway(config, listener) as check:
            port = listener.getsockname()[1]
            while not (stop.wait(keys.FRESH_SECONDS / 2) or _has_keys(config)):
                check()
    if not stop.is_set():
        with _listener(host, port) as listener, _gateway(config, listener) as check:
            while not stop.wait(_CHECK_SECONDS):
                check()


def run_everything(
    config: Config, port: int, data: Path, processes: int, when_ready: Callable[[Service], None]
) -> None:
    stop = _stop_on_signal()
    refuse_clusters(config)
    # Unwinding stops the gateway, then the workers, then the servers that both of them write to.
    with ExitStack() as stack:
        listener = stack.enter_context(_listener("127.0.0.1", port))
        checks: list[Callable[[], None]] = []
        is_disk_full: Callable[[], bool] | None = None
        if config.redis_url is None:
            config, check_servers, is_disk_full = stack.enter_context(embedded_servers(config, data))
            checks.append(check_servers)
            if config.log_file is None:
                config = config.model_copy(update={"log_file": (log := data.resolve() / "service.log")})
                checks.append(lambda: _rotate(log))
        _start_logging(config)
        workers = stack.enter_context(Children(config.drain_seconds))
        workers.start_workers(config, QUEUES, processes)
        checks += [workers.check, stack.enter_context(_gateway(config, listener, is_disk_full))]
        typer.echo("Starting the workers. The first time, they take a while to compile their kernels.")
        service, is_ready = Service(_url(listener)), False
        while not stop.wait(_CHECK_SECONDS):
            for check in checks:
                check()
            if not is_ready and (is_ready := service.is_ready()):
                typer.echo(f"Ready: the desk page at {service.url}/ and the API's manual at /docs. Ctrl-C stops it.")
                when_ready(service)


def _start_logging(config: Config) -> None:
    try:
        logs.configure(config)
    except OSError as error:
        raise CommandError(f"Cannot write {config.log_file}: {error.strerror}. Set XVA_LOG_FILE to another.") from None


def _rotate(log: Path) -> None:
    with suppress(OSError):
        if log.stat().st_size > _LARGEST_LOG:
            log.replace(log.with_suffix(".log.1"))


def _has_keys(config: Config) -> bool:
    options = {"socket_timeout": 2, "socket_connect_timeout": 2, "retry": Retry(NoBackoff(), 0)}
    with suppress(RedisError), Redis.from_url(config.state_server, **options) as server:
        return bool(server.exists(keys.KEYS))
    return False


def _stop_on_signal() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            # A handler can interrupt `wait` while that holds the event's lock, so another thread sets it.
            signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def _listener(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise CommandError(f"Cannot listen on {host}:{port}: {error.strerror}. Pick another with --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def _gateway(
    config: Config, listener: socket.socket, is_disk_full: Callable[[], bool] | None = None
) -> Iterator[Callable[[], None]]:
    """Serves on a thread, so that signals stay with the main one. Yields a check that it still runs."""
    options = uvicorn.Config(
        create_gateway(config, is_disk_full),
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=config.drain_seconds,
        timeout_keep_alive=75,
    )
    server = uvicorn.Server(options)
    thread = threading.Thread(target=server.run, args=([listener],), name="gateway")

    def check() -> None:
        if not thread.is_alive():
            raise CommandError("Stopping, because the gateway ended.")

    thread.start()
    try:
        while not server.started:
            check()
            time.sleep(0.01)
        typer.echo(f"Listening on {_url(listener)}")
        yield check
    finally:
        server.should_exit = True
        thread.join()
