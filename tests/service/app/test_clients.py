"""Generated clients, and Schemathesis, against the running service."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from app import demo
from benchmarks.service import serving
from tests.service.tools import ROOT, ok, program, xva

SPEC, TOOLS = ROOT / "openapi/openapi.json", Path(sys.executable).parent
LOCAL = os.environ | {"NO_PROXY": "127.0.0.1", "PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}"}
PYTHON_CLIENT = """
import json, sys
from xva_client import Client
from xva_client.api.pricing import price_what_if
from xva_client.models import Swap, SwapDirection, WhatIfRequest

swap = Swap(id="NEW", type_="swap", index="EUR-EURIBOR-6M", direction=SwapDirection.PAY_FIXED,
            notional=20_000_000, fixed_rate=0.029, maturity="10Y")
body = WhatIfRequest(market="demo-eod", netting_set="demo-acme", add=[swap])
print(price_what_if.sync(client=Client(sys.argv[1]), body=body, prefer="wait=60").incremental.cva)
"""


@pytest.fixture(scope="module")
def expected(service):
    assert xva("demo", "--url", service[1].base_url).returncode == 0
    return ok(service[1].post("/v1/what-if", json=demo.what_if()))["incremental"]["cva"]


def test_a_generated_python_client_prices_a_what_if(url, expected, tmp_path):
    generate = TOOLS / "openapi-python-client", "generate", "--path", SPEC, "--meta", "none", "--fail-on-warning"
    subprocess.run([*generate, "--output-path", tmp_path / "xva_client"], env=LOCAL, check=True)
    assert (
        float(subprocess.check_output([sys.executable, "-c", PYTHON_CLIENT, url], cwd=tmp_path, env=LOCAL)) == expected
    )


def test_a_generated_typescript_client_prices_a_what_if(url, expected, tmp_path):
    shutil.copytree(ROOT / "tests/typescript", tmp_path, dirs_exist_ok=True)
    for command in (
        (program("npm"), "install", "--no-audit", "--no-fund", "--ignore-scripts", "--prefer-offline"),
        ("node_modules/.bin/openapi-typescript", SPEC, "--default-non-nullable=false", "--output", "schema.d.ts"),
        ("node_modules/.bin/tsc",),
    ):
        subprocess.run(command, cwd=tmp_path, check=True)
    assert (
        json.loads(subprocess.check_output([program("node"), "what-if.js", url], cwd=tmp_path, env=LOCAL)) == expected
    )


def test_schemathesis_finds_no_500_and_no_departure_from_the_spec(tmp_path):
    """On a service of its own, as it writes and deletes at will.

    The schema cannot say that a curve must exist, so a request that fits it may rightly be refused. The usual
    limit of ten seconds on a reply is lifted, since that is when a long job rightly gets its 202.
    """
    with serving("--workers", "1", "--demo") as (service, client):
        service.wait_for("curl -s")
        options = (
            "--checks",
            "all",
            "--exclude-checks",
            "positive_data_acceptance",
            "--max-response-time",
            "600",
            "--request-timeout",
            "600",
            "--max-examples",
            "8",
            "--seed",
            "1",
        )
        command = (
            TOOLS / "schemathesis",
            "run",
            SPEC,
            "--url",
            str(client.base_url),
            "--phases",
            "examples,fuzzing",
            *options,
        )
        finished = subprocess.run(command, cwd=tmp_path, env=LOCAL, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stdout[-6000:]
        assert "Traceback" not in service.log.read_text()
