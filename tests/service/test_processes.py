"""Starting, stopping and deploying."""

import signal
import subprocess
import sys
import sysconfig
from contextlib import ExitStack

import pytest
import yaml

from benchmarks.service import XVA, running, serving
from tests.inputs import GRID, market, netting_set, request, swap, value
from tests.service.tools import ROOT, eventually, free_port, is_alive, job_after, ok, problem, program, xva

BODY = request([swap()], grid=GRID, paths=64)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=lambda number: number.name)
def test_serve_leaves_no_process_and_keeps_its_data(tmp_path, stop):
    if stop == signal.SIGKILL and sys.platform != "linux":
        pytest.skip("Only Linux ends children with their parent.")
    options = "--workers", "1", "--data-dir", str(tmp_path / "a folder" / ("deep" * 30))
    with serving(*options) as (service, client):
        ok(client.put("/v1/markets/kept", json=market()), 201)
        ok(client.put("/v1/netting-sets/kept", json=netting_set([])), 201)
        ok(client.post("/v1/netting-sets/kept/trades", json=swap()), 201)
        children = service.descendants()
        service.process.send_signal(stop)
        assert service.process.wait(60) == (0 if stop == signal.SIGINT else -stop)
        eventually(lambda: not any(map(is_alive, children)), 20)
        assert "Traceback" not in service.log.read_text()
    with serving(*options) as (_, client):
        assert (
            ok(client.post("/v1/xva", json=BODY | {"market": "kept", "netting_set": "kept"}))["cva"] == value(BODY).cva
        )


def test_a_command_that_cannot_start_says_why(client, data_dir, tmp_path, monkeypatch):
    monkeypatch.delenv("XVA_REDIS_URL", raising=False)
    for arguments, words in (
        (("serve", "--port", 0, "--data-dir", data_dir), "Another `xva serve`"),
        (("serve", "--port", client.base_url.port, "--data-dir", tmp_path), "--port"),
        (("worker",), "XVA_REDIS_URL"),
        (("gateway",), "XVA_REDIS_URL"),
    ):
        finished = xva(*arguments)
        assert finished.returncode == 1 and words in finished.stderr and "Traceback" not in finished.stderr
    assert ok(client.get("/readyz")) == {"status": "ok", "quick_workers": 2, "long_workers": 2}


def test_the_gateway_loads_no_numerics():
    script = "import sys, app.cli; assert not {'numba', 'numpy', 'QuantLib'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_compose_file_is_valid():
    assert subprocess.run([program("docker-compose"), "config", "--quiet"], cwd=ROOT).returncode == 0


def test_the_commands_of_the_compose_file_work_as_plain_processes():
    services, redis = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"], program("redis-server")
    ports = {"state": free_port(), "cache": free_port()}
    environment = services["gateway"]["environment"]
    for host, port in ports.items():
        environment = {name: url.replace(f"{host}:6379", f"127.0.0.1:{port}") for name, url in environment.items()}

    with ExitStack() as stack:

        def start(name):
            options = services[name]["command"][1:]
            if name in ports:
                server = stack.enter_context(
                    running(redis, *options, "--bind", "127.0.0.1", "--port", str(ports[name]))
                )
                server.wait_for("Ready to accept")
                return server
            options = [{"0.0.0.0": "127.0.0.1", "8000": "0"}.get(option, option) for option in options]
            return stack.enter_context(running(XVA, *options, environment=environment))

        client = stack.enter_context(start("gateway").client())
        ok(client.get("/healthz"))
        problem(client.get("/readyz"), 503)
        assert client.post("/v1/xva", json=BODY).headers["Retry-After"]
        start("state")
        cache = start("cache")
        assert "No worker" in problem(client.get("/readyz"), 503)["detail"]
        waiting = client.post("/v1/xva", json=BODY, headers={"Prefer": "wait=1"})
        assert ok(waiting, 202)["status"] == "queued"

        worker = start("worker")
        assert job_after(client, waiting.headers["Location"], "succeeded")["result"]["cva"] == value(BODY).cva
        eventually(lambda: client.get("/readyz").is_success)
        assert "incremental" in xva("demo", "--url", client.base_url).stdout
        cache.process.terminate()
        other_seed = request([swap()], grid=GRID, paths=64, seed=5)
        assert ok(client.post("/v1/xva", json=other_seed))["cva"] == value(other_seed).cva
        worker.process.terminate()
        assert worker.process.wait(60) == 0
        problem(client.get("/readyz"), 503)


def test_serve_uses_one_external_server_for_everything(tmp_path):
    port = free_port()
    with running(
        program("redis-server"), "--bind", "127.0.0.1", "--port", str(port), "--requirepass", "s3cret"
    ) as redis:
        redis.wait_for("Ready to accept")
        with serving(environment={"XVA_REDIS_URL": f"redis://:s3cret@127.0.0.1:{port}/3"}) as (service, client):
            assert ok(client.post("/v1/xva", json=BODY))["cva"] == value(BODY).cva
            assert not any("valkey" in command for command in service.descendants().values())
            assert "s3cret" not in service.log.read_text()


def test_a_built_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    """The new environment borrows this one's libraries, but not its editable install of the project."""
    python = tmp_path / "env/bin/python"
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT], check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    (wheel,), (site,) = tmp_path.glob("*.whl"), tmp_path.glob("env/lib/*/site-packages")
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel], check=True
    )
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    with running(str(python.with_name("xva")), "serve", "--demo", "--port", "0", "--workers", "1") as service:
        assert service.wait_for(r"(?s)CVA +[\d,]+ .*curl -s")
    assert any((site / "engine").rglob("*.nbi"))
