"""Child processes that start together and stop together."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from app.commands import CommandError
from workers.config import Config
from workers.jobs.queues import Queue

_MOST_DEATHS, _DEATHS_COUNT_SECONDS = 5, 120
_PR_SET_PDEATHSIG = 1
_FEWEST_LONG_PROCESSES = 2
"""So that a job is not left waiting while a large book is being warmed."""
_log = logging.getLogger(__name__)


def default_worker_count() -> int:
    """One core is left to the gateway and the servers."""
    return max(1, min(4, (os.cpu_count() or 1) - 1))


def _die_with_parent() -> None:
    """Without this, a `kill -9` would leave servers behind that hold the data directory."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


class Children:
    """Each child has its own session, so that Ctrl-C reaches only this process, which stops them in order."""

    def __init__(self, grace_seconds: float) -> None:
        self._grace_seconds = grace_seconds
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._starters: dict[str, Callable[[], subprocess.Popen[bytes]]] = {}
        self._explains_exit: dict[str, Callable[[int], bool]] = {}
        self._deaths: dict[str, list[float]] = defaultdict(list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        deadline = time.monotonic() + self._grace_seconds
        for child in self._running.values():
            child.terminate()
        for child in self._running.values():
            try:
                child.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                _kill_group(child)
                child.wait()

    def start(
        self,
        name: str,
        command: Callable[[], list[str]],
        environment: dict[str, str] | None = None,
        explains_exit: Callable[[int], bool] = lambda _: False,
    ) -> None:
        """`command` is asked at each start. An exit code that is explained does not count as a death."""
        self._explains_exit[name] = explains_exit
        self._starters[name] = lambda: subprocess.Popen(
            command(), env=environment, stdin=subprocess.DEVNULL, start_new_session=True, preexec_fn=_die_with_parent
        )
        self._running[name] = self._starters[name]()

    def start_workers(self, config: Config, queues: tuple[Queue, ...], processes: int) -> None:
        if os.geteuid() == 0:
            _log.warning("Running workers as root. Prefer an unprivileged user.")
        environment = {
            # Processes are the parallelism, and a library's idle threads would spin against them.
            "OPENBLAS_NUM_THREADS": "1",
            **os.environ,
            "XVA_REDIS_URL": config.state_server,
            "XVA_CACHE_URL": config.cache_server,
            "XVA_LOG_FILE": str(config.log_file or ""),
        }
        if (root := str(Path(__file__).parents[2])) in sys.path[:1]:
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
        for queue in queues:
            count = processes if queue == "quick" else max(processes, _FEWEST_LONG_PROCESSES)
            # -P keeps a `workers` or `engine` folder in the user's directory from shadowing ours.
            command = [sys.executable, "-P", "-m", "workers.node", queue, str(count)]
            self.start(f"the {queue} worker", command.copy, environment)

    def check(self) -> None:
        """Start again any that has died, unless it keeps dying."""
        for name, child in self._running.items():
            if child.poll() is None:
                continue
            _kill_group(child)
            if not self._explains_exit[name](child.returncode):
                self._count_death(name, child.returncode)
            _log.warning("Starting %s again, as it ended with code %s", name, child.returncode)
            self._running[name] = self._starters[name]()

    def _count_death(self, name: str, code: int) -> None:
        now, deaths = time.monotonic(), self._deaths[name]
        deaths[:] = [*(death for death in deaths if now - death < _DEATHS_COUNT_SECONDS), now]
        if len(deaths) >= _MOST_DEATHS:
            raise CommandError(f"Stopping, because {name} keeps ending, last with code {code}.")


def _kill_group(child: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)
