from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from redis import Redis

from benchmarks.service import serving


@pytest.fixture(scope="session")
def data_dir():
    # pytest's own folders can be too deep for a socket.
    with TemporaryDirectory(prefix="xva-") as folder:
        yield Path(folder).resolve()


@pytest.fixture(scope="session")
def service(data_dir):
    with serving("--workers", "2", "--data-dir", str(data_dir)) as started:
        yield started


@pytest.fixture
def client(service):
    return service[1]


@pytest.fixture
def url(client):
    return str(client.base_url).rstrip("/")


@pytest.fixture
def state_server(service, data_dir):
    with Redis(unix_socket_path=str(data_dir / "state.sock")) as server:
        yield server


@pytest.fixture
def cache_server(service, data_dir):
    with Redis(unix_socket_path=str(data_dir / "cache.sock")) as server:
        yield server
