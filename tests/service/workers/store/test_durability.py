"""Nothing that was acknowledged is lost: crashes, stops and backups."""

import gzip
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from benchmarks.service import serving
from tests.builders.http_requests import AT_ONCE, as_json, slow_request
from tests.builders.inputs import GRID, market, netting_set, request, swap, value
from tests.service.tools import ROOT, eventually, is_alive, job_after, ok, problem, xva

BODY = request([swap()], grid=GRID, paths=64)
BY_ID = BODY | {"market": "kept", "netting_set": "kept"}


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux ends children with their parent.")
def test_data_and_jobs_outlast_a_kill_of_every_process_and_a_stop_drains(tmp_path):
    options = "--workers", "1", "--data-dir", str(tmp_path / "a folder" / ("deep" * 30))
    with serving(*options) as (service, client):
        ok(client.put("/v1/markets/kept", json=market()), 201)
        ok(client.put("/v1/netting-sets/kept", json=netting_set([])), 201)
        ok(client.post("/v1/netting-sets/kept/trades", json=swap()), 201)
        answer_id = client.post("/v1/xva", json=BY_ID).headers["Answer-Id"]
        running = [client.post("/v1/xva", json=slow_request(1), headers=AT_ONCE) for _ in range(2)]
        waiting = [
            client.post("/v1/xva", json=BY_ID, headers=AT_ONCE),
            client.post("/v1/runs", json={"market": "kept", "settings": BODY["settings"]}),
        ]
        locations = [reply.headers["Location"] for reply in (*running, *waiting)]
        job_after(client, locations[0], "running")
        children = service.descendants()
        for pid in (service.process.pid, *children):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        eventually(lambda: not any(map(is_alive, children)), 20)

    with serving(*options) as (service, client):
        assert ok(client.post("/v1/xva", json=BY_ID))["cva"] == value(BODY).cva
        assert ok(client.get(f"/v1/answers/{answer_id}"))["result"]["cva"] == value(BODY).cva
        first, second, third, run = (job_after(client, each, "succeeded", "failed")["result"] for each in locations)
        assert first == second and first["cva"] > 0 and third["cva"] == run["total"]["cva"] == value(BODY).cva

        (cache,) = (pid for pid, command in service.descendants().items() if "cache.sock" in command)
        os.kill(cache, signal.SIGKILL)
        service.wait_for("Starting the cache server .* again")
        with ThreadPoolExecutor() as pool:
            in_flight = pool.submit(client.post, "/v1/xva", json=slow_request(2), headers={"Prefer": "wait=60"})
            eventually(lambda: "xva_cache_up 1" in client.get("/metrics").text)
            time.sleep(1.5)
            children = service.descendants()
            service.process.terminate()
            assert ok(in_flight.result())["cva"] > 0
        assert service.process.wait(60) == 0 and "Traceback" not in service.log.read_text()
        eventually(lambda: not any(map(is_alive, children)), 20)


def test_a_backup_restores_whole_or_not_at_all(client, data_dir, tmp_path):
    ok(client.put("/v1/markets/kept", json=market()), 201)
    ok(client.put("/v1/netting-sets/kept", json=netting_set([swap()])), 201)
    ok(client.put("/v1/funding-sets/kept", json={"netting_sets": ["kept"]}), 201)
    answer_id = client.post("/v1/xva", json=BY_ID).headers["Answer-Id"]
    ok(client.put("/v1/markets/kept", json=market(shift=0.01)))
    ok(client.put("/v1/netting-sets/kept", json=netting_set([swap("A"), swap("B")])))
    file, elsewhere = tmp_path / "backup.gz", tmp_path / "data"
    assert "Backed up" in xva("backup", file, "--data-dir", data_dir).stdout and file.stat().st_mode & 0o077 == 0

    lines = gzip.decompress(file.read_bytes()).splitlines(keepends=True)
    for number, damaged in enumerate([file.read_bytes()[:-9], gzip.compress(b"".join(lines[:-1])), b"text"]):
        (tmp_path / f"bad-{number}").write_bytes(damaged)
        refused = xva("restore", tmp_path / f"bad-{number}", "--data-dir", elsewhere)
        assert refused.returncode == 1 and "Nothing was changed" in refused.stderr
    assert "Restored" in xva("restore", file, "--data-dir", elsewhere).stdout
    assert "--replace" in xva("restore", file, "--data-dir", elsewhere).stderr

    with serving("--workers", "1", "--data-dir", str(elsewhere)) as (_, restored):
        for path in (
            "markets",
            "netting-sets",
            "funding-sets",
            "markets/kept",
            "netting-sets/kept",
            f"answers/{answer_id}",
        ):
            assert ok(restored.get(f"/v1/{path}")) == ok(client.get(f"/v1/{path}"))
        assert ok(restored.post(f"/v1/answers/{answer_id}/replay")) == as_json(value(BODY))
        problem(restored.post("/v1/netting-sets/kept/trades", json=swap("A")), 409)
        ok(restored.delete("/v1/netting-sets/kept/trades/B"), 204)

        # The fixture is what this format's first release wrote.
        assert (
            xva("restore", ROOT / "tests/data/backup-1.jsonl.gz", "--data-dir", elsewhere, "--replace").returncode == 0
        )
        time.sleep(1)
        problem(restored.get("/v1/markets"), 401)
        restored.headers["Authorization"] = "Bearer " + (ROOT / "tests/data/backup-1.key").read_text().strip()
        assert [each["id"] for each in ok(restored.get("/v1/markets"))["items"]] == ["sample"]
        old = (ROOT / "tests/data/backup-1.answer").read_text().strip()
        kept, again = ok(restored.get(f"/v1/answers/{old}"))["result"], ok(restored.post(f"/v1/answers/{old}/replay"))
        assert again["funding_set"]["after"]["fva"] == pytest.approx(kept["funding_set"]["after"]["fva"], rel=0.05)
        assert again["after"]["provenance"]["netting_set"] == kept["after"]["provenance"]["netting_set"]
        assert ok(
            restored.post(
                "/v1/portfolio", json={"market": "sample", "funding_set": "sample", "settings": BODY["settings"]}
            )
        )["kva"]
