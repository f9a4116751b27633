"""`xva serve` on a disk that fills: a limit on the size of a file, and a small tmpfs where one can be mounted."""

import subprocess
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from shutil import disk_usage
from tempfile import TemporaryDirectory

import pytest

from benchmarks.service import XVA, running
from tests.builders.inputs import GRID, netting_set, request, swap, value
from tests.service.tools import eventually, ok, problem, program

BODY = request([swap()], grid=GRID, paths=64)


def book_of(trade_count):
    return netting_set([swap(f"T{number}") for number in range(trade_count)])


@contextmanager
def serving_under(*wrapper, data):
    with running(*wrapper, XVA, "serve", "--port", "0", "--workers", "1", "--data-dir", data) as service:
        service.wait_for("Listening")
        with service.client() as client:
            yield service, client
        assert service.process.poll() is None and "Traceback" not in service.log.read_text()


def assert_only_reads(client, kept):
    for reply in (
        client.post(f"/v1/netting-sets/{kept[0]}/trades", json=swap("MORE")),
        client.delete(f"/v1/netting-sets/{kept[0]}"),
        client.post("/v1/xva", json=BODY),
        client.get("/readyz"),
    ):
        assert "disk is full" in problem(reply, 503)["detail"]
    assert [item["id"] for item in ok(client.get("/v1/netting-sets"))["items"]] == sorted(kept)
    assert ok(client.get(f"/v1/netting-sets/{kept[0]}"))["trades"]


def test_under_a_file_size_limit_every_acknowledged_write_is_still_read(service):
    """It waits for `service`, so that the kernels are compiled already."""
    with TemporaryDirectory(prefix="xva-") as data:
        limit, kept = (program("prlimit"), f"--fsize={3 * 2**20}"), []
        with serving_under(*limit, data=data) as (_, client):
            for number in count():
                reply = client.put(f"/v1/netting-sets/set-{number}", json=book_of(1000))
                if not reply.is_success:
                    break
                kept.append(f"set-{number}")
            assert len(kept) > 3 and "disk is full" in problem(reply, 503)["detail"]
            assert_only_reads(client, kept)
        with serving_under(*limit, data=data) as (_, client):
            assert_only_reads(client, kept)


def test_a_disk_that_fills_is_read_until_there_is_room_again(tmp_path_factory):
    folder, namespace = tmp_path_factory.mktemp("disk"), ("unshare", "--map-root-user", "--mount", "sh", "-c")
    mount = f"mount -t tmpfs -o size=6m tmpfs {folder}"
    if subprocess.run([program("unshare"), *namespace[1:], mount], capture_output=True).returncode:
        pytest.skip("This user may not mount a tmpfs")
    with serving_under(*namespace, f'{mount} && exec "$@"', "sh", data=str(folder)) as (service, client):
        disk = Path(f"/proc/{service.process.pid}/root{folder}")
        service.wait_for("Ready")
        ok(client.put("/v1/netting-sets/kept", json=book_of(3)), 201)

        def recovers():
            (disk / "filler").unlink()
            eventually(lambda: client.get("/readyz").is_success)
            assert ok(client.post("/v1/xva", json=BODY))["cva"] == value(BODY).cva

        with suppress(OSError):  # the service may take some of the room first
            (disk / "filler").write_bytes(bytes(disk_usage(disk).free))
        service.wait_for("is full")
        for _ in range(30):  # so that the log, too, needs another page
            assert_only_reads(client, ["kept"])
        assert "Lines are missing" in service.log.read_text()
        recovers()

        # One write that is larger than the room that is left ends the server.
        (disk / "filler").write_bytes(bytes(disk_usage(disk).free - 3 * 2**19))
        assert "disk is full" in problem(client.put("/v1/netting-sets/big", json=book_of(12_000)), 503)["detail"]
        service.wait_for("Starting the state server")
        eventually(lambda: client.get("/v1/netting-sets").is_success)
        assert_only_reads(client, ["kept"])
        recovers()
        assert ok(client.post("/v1/netting-sets/kept/trades", json=swap("MORE")), 201)["trade_count"] == 4
