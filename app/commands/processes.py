"""Child processes that start together and stop together."""

import ctypes
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Self

from app.commands import CommandError
from workers.config import Config
from workers.queues import Queue

_GRACE_SECONDS = 10
_PR_SET_PDEATHSIG = 1
_FEWEST_LONG_PROCESSES = 2
"""So that a job is not left waiting while a large book is being warmed."""


def default_worker_count() -> int:
    """One core is left to the gateway and the servers."""
    return max(1, min(4, (os.cpu_count() or 1) - 1))


def _die_with_parent() -> None:
    """Without this, a `kill -9` would leave servers behind that hold the data directory."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


class Children:
    """Each child has its own session, so that Ctrl-C reaches only this process, which stops them in order."""

    def __init__(self) -> None:
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._running.values():
            child.terminate()
        for child in self._running.values():
            try:
                child.wait(_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
                child.wait()

    def start(self, name: str, command: list[str], environment: dict[str, str] | None = None) -> None:
        self._running[name] = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, start_new_session=True, preexec_fn=_die_with_parent
        )

    def start_workers(self, config: Config, queues: tuple[Queue, ...], processes: int) -> None:
        if os.geteuid() == 0:
            print("Running workers as root. Prefer an unprivileged user.", file=sys.stderr)
        environment = {
            # Processes are the parallelism, and a library's idle threads would spin against them.
            "OPENBLAS_NUM_THREADS": "1",
            **os.environ,
            "XVA_REDIS_URL": config.state_server,
            "XVA_CACHE_URL": config.cache_server,
        }
        if (root := str(Path(__file__).parents[2])) in sys.path[:1]:
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
        for queue in queues:
            count = processes if queue == "quick" else max(processes, _FEWEST_LONG_PROCESSES)
            # -P keeps a `workers` or `engine` folder in the user's directory from shadowing ours.
            command = [sys.executable, "-P", "-m", "workers.node", queue, str(count)]
            self.start(f"the {queue} worker", command, environment)

    def check(self) -> None:
        for name, child in self._running.items():
            if child.poll() is not None:
                raise CommandError(f"Stopping, because {name} ended with code {child.returncode}.")
