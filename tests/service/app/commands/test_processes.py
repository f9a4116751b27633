"""Starting, stopping and deploying."""

import os
import subprocess
import sys
import sysconfig
from contextlib import ExitStack

import yaml

from benchmarks.service import XVA, running, serving
from tests.builders.inputs import GRID, request, swap, value
from tests.service.tools import ROOT, eventually, free_port, job_after, ok, problem, program, xva

BODY = request([swap()], grid=GRID, paths=64)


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


def compose_services():
    environment = os.environ | {"XVA_REDIS_PASSWORD": "s3cret"}
    return yaml.safe_load(subprocess.check_output([program("docker-compose"), "config"], cwd=ROOT, env=environment))[
        "services"
    ]


def test_compose_exposes_the_gateway_alone_and_needs_a_password(monkeypatch):
    services = compose_services()
    assert [name for name, each in services.items() if each.get("ports")] == ["gateway"]
    assert {each["user"] for each in services.values()} == {"xva", "redis"}
    assert all("s3cret" in services[name]["command"] for name in ("state", "cache"))
    monkeypatch.delenv("XVA_REDIS_PASSWORD", raising=False)
    assert subprocess.run([program("docker-compose"), "config"], cwd=ROOT, capture_output=True).returncode


def test_the_commands_of_the_compose_file_work_as_plain_processes():
    services, redis = compose_services(), program("redis-server")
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
            options = ["0" if option == "8000" else option for option in options]
            return stack.enter_context(running(XVA, *options, environment=environment))

        gateway = start("gateway")
        client = stack.enter_context(gateway.client())
        assert client.base_url.host == "127.0.0.1" and "no API key" in gateway.log.read_text()
        ok(client.get("/healthz"))
        problem(client.get("/readyz"), 503)
        assert client.post("/v1/xva", json=BODY).headers["Retry-After"]
        start("state")
        start("cache")
        assert "No worker" in problem(client.get("/readyz"), 503)["detail"]
        waiting = client.post("/v1/xva", json=BODY, headers={"Prefer": "wait=1"})
        assert ok(waiting, 202)["status"] == "queued"

        worker = start("worker")
        assert job_after(client, waiting.headers["Location"], "succeeded")["result"]["cva"] == value(BODY).cva
        eventually(lambda: client.get("/readyz").is_success)
        key = xva("keys", "create", "me", "--scope", "admin", env=os.environ | environment).stdout.strip()
        gateway.wait_for(f"Listening on http://0.0.0.0:{client.base_url.port}")
        assert "incremental" in xva("demo", "--url", client.base_url, env=os.environ | {"XVA_API_KEY": key}).stdout
        worker.process.terminate()
        assert worker.process.wait(60) == 0
        problem(client.get("/readyz"), 503)
        assert not any(secret in each.log.read_text() for secret in ("s3cret", key) for each in (gateway, worker))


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
    command = str(python.with_name("xva")), "serve", "--demo", "--port", "0", "--workers", "1"
    with running(*command, environment={"PYTHONPATH": ""}) as service:
        assert service.wait_for(r"(?s)CVA +[\d,]+ .*curl -s")
    assert any((site / "engine").rglob("*.nbi"))
