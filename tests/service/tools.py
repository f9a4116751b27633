"""Helpers for tests on real processes."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from benchmarks.service import XVA, running

ROOT = Path(__file__).parents[2]


def program(name):
    found = shutil.which(name)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found


def xva(*arguments, **options):
    return subprocess.run([XVA, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options)


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return bool(state) and not state.startswith("Z")


def pool_of(service, queue):
    """The ids of a queue's processes. Its node comes first, and is left out."""
    return [pid for pid, command in service.descendants().items() if f"workers.node {queue}" in command][1:]


def ok(reply, status=200):
    assert reply.status_code == status, reply.text
    return reply.json() if reply.content else None


def problem(reply, status):
    found = ok(reply, status)
    assert reply.headers["content-type"] == "application/problem+json"
    assert found["status"] == status and found["title"] and found["detail"]
    return found


def job_after(client, location, *statuses):
    return eventually(lambda: (job := ok(client.get(location)))["status"] in statuses and job)


@contextmanager
def redis_server(*options, port=None):
    """Debian's, on loopback. Yields its port."""
    port = port or free_port()
    with running(program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--save", "", *options) as server:
        server.wait_for("Ready to accept")
        yield port
