"""Runs `xva` as real processes, for the benchmark and the tests."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

XVA = str(Path(sys.executable).with_name("xva"))
_START_SECONDS = 240


@dataclass(frozen=True)
class Running:
    process: subprocess.Popen[bytes]
    log: Path

    def wait_for(self, pattern: str) -> re.Match[str]:
        """The first match in what the command has printed."""
        deadline = time.monotonic() + _START_SECONDS
        while not (match := re.search(pattern, self.log.read_text())):
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{self.process.args!r} did not print {pattern!r}:\n{self.log.read_text()}")
            time.sleep(0.05)
        return match

    def client(self) -> httpx.Client:
        """It waits long for an answer, since on a busy machine the long queue gets little of the processor."""
        url = self.wait_for(r"Listening on (\S+)")[1]
        return httpx.Client(base_url=url, headers={"Prefer": "wait=120"}, timeout=600, trust_env=False)

    def descendants(self) -> dict[int, str]:
        """Command lines by process id."""
        table = subprocess.check_output(["ps", "-Aww", "-o", "pid=,ppid=,args="], text=True)
        rows = [line.split(maxsplit=2) for line in table.splitlines()]
        found: dict[int, str] = {}
        parents = {self.process.pid}
        while children := {int(pid): command for pid, parent, command in rows if int(parent) in parents}:
            found |= children
            parents = set(children)
        return found


@contextmanager
def running(*command: str, environment: dict[str, str] | None = None) -> Iterator[Running]:
    """The command, in an empty folder and with no `XVA_` variable but those given."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("XVA_")}
    with TemporaryDirectory(prefix="xva-") as folder:
        log = Path(folder) / "output.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                command, cwd=folder, env=inherited | (environment or {}), stdout=output, stderr=subprocess.STDOUT
            )
        try:
            yield Running(process, log)
        finally:
            process.terminate()
            try:
                process.wait(60)
            finally:
                process.kill()


@contextmanager
def serving(*options: str, environment: dict[str, str] | None = None) -> Iterator[tuple[Running, httpx.Client]]:
    """`xva serve` on a free port, once it is ready."""
    with running(XVA, "serve", "--port", "0", *options, environment=environment) as service:
        service.wait_for("Ready")
        with service.client() as client:
            yield service, client
