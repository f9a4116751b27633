"""Runs the gateway, the workers, or the whole service, until it is told to stop."""

import fcntl
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import typer
import uvicorn

from app.commands import CommandError
from app.commands.processes import Children
from app.commands.remote import Service
from app.gateway import create_gateway
from workers.config import Config
from workers.embedded import EmbeddedServer
from workers.queues import QUEUES, Queue

_LONGEST_SOCKET_DIRECTORY = 88
"""A Unix socket's path holds about 100 bytes."""
_CHECK_SECONDS = 0.1


def run_workers(config: Config, queues: tuple[Queue, ...], processes: int) -> None:
    stop = _stop_on_signal()
    with Children() as workers:
        workers.start_workers(config, queues, processes)
        typer.echo(f"Working on: {', '.join(queues)}")
        while not stop.wait(_CHECK_SECONDS):
            workers.check()


def run_gateway(config: Config, host: str, port: int) -> None:
    stop = _stop_on_signal()
    with _listener(host, port) as listener, _gateway(config, listener) as check:
        while not stop.wait(_CHECK_SECONDS):
            check()


def run_everything(
    config: Config, port: int, data: Path, processes: int, when_ready: Callable[[Service], None]
) -> None:
    stop = _stop_on_signal()
    # Unwinding stops the gateway, then the workers, then the servers that both of them write to.
    with ExitStack() as stack:
        listener = stack.enter_context(_listener("127.0.0.1", port))
        checks = []
        if config.redis_url is None:
            config, check_servers = stack.enter_context(_embedded_servers(config, data))
            checks.append(check_servers)
        workers = stack.enter_context(Children())
        workers.start_workers(config, QUEUES, processes)
        checks += [workers.check, stack.enter_context(_gateway(config, listener))]
        typer.echo("Starting the workers. The first time, they take a while to compile their kernels.")
        service, is_ready = Service(_url(listener)), False
        while not stop.wait(_CHECK_SECONDS):
            for check in checks:
                check()
            if not is_ready and (is_ready := service.is_ready()):
                typer.echo(f"Ready. The manual of the API is at {service.url}/docs. Ctrl-C stops the service.")
                when_ready(service)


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
def _gateway(config: Config, listener: socket.socket) -> Iterator[Callable[[], None]]:
    """Serves on a thread, so that signals stay with the main one. Yields a check that it still runs."""
    options = uvicorn.Config(
        create_gateway(config),
        log_level="warning",
        access_log=False,
        timeout_graceful_shutdown=10,
        timeout_keep_alive=75,
    )
    server = uvicorn.Server(options)
    thread = threading.Thread(target=server.run, args=([listener.dup()],), name="gateway")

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


@contextmanager
def _embedded_servers(config: Config, data: Path) -> Iterator[tuple[Config, Callable[[], None]]]:
    """Yields the configuration that points at them, and a check that they still run."""
    data = data.resolve()
    with ExitStack() as stack:
        try:
            data.mkdir(mode=0o700, parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context((data / "lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise CommandError(f"Another `xva serve` is using {data}. Stop it, or pick another --data-dir.") from None
        except OSError as error:
            raise CommandError(f"Cannot use {data}: {error.strerror}. Pick another --data-dir.") from None
        # Celery cannot read a socket's path from a URL if it needs escaping.
        is_usable = len(bytes(data)) <= _LONGEST_SOCKET_DIRECTORY and data.as_uri() == f"file://{data}"
        sockets = data if is_usable else Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="xva-")))
        servers = {"redis_url": EmbeddedServer.for_state(sockets, data)}
        if config.cache_url is None:
            servers["cache_url"] = EmbeddedServer.for_cache(sockets, data, config.cache_memory_mb)
        children = stack.enter_context(Children())
        for server in servers.values():
            children.start(f"the {server.role} server (see {server.log})", server.command())
        for server in servers.values():
            server.wait_until_up(children.check)
        yield config.model_copy(update={field: server.url for field, server in servers.items()}), children.check
