"""The reference and operations pages: every example is run, and their lists are complete."""

import ast
import json
import os
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest

from benchmarks import chart
from benchmarks.service import XVA
from engine.spec import Sensitivity
from tests.builders.inputs import hull_white, request, swap
from tests.builders.world import world
from tests.service.tools import ROOT, ok, problem, program, xva
from workers.config import Config

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [page for folder in ("reference", "operations") for page in sorted((DOCS / folder).glob("*.md"))]
BLOCKS = defaultdict(list)
for page in PAGES:
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL):
        BLOCKS[language].append(pytest.param(page.stem, text, id=f"{page.stem}-{len(BLOCKS[language])}"))
SETTINGS = {"paths": 1024, "grid": ["6M", "2Y", "5Y", "11Y"]}
ROUTES = {"alternatives": "comparisons", "previous_market": "explanations", "instruments": "replications"}


@pytest.fixture(scope="module")
def demo(service):
    """Stored again afterwards, since some examples change it."""
    assert xva("demo", "--url", service[1].base_url).returncode == 0
    yield
    assert xva("demo", "--url", service[1].base_url).returncode == 0


def full_market():
    """It has all that the fragments name."""
    given = world()
    given["curves"]["JPY-TONA"] = {"zero_rates": {"1Y": 0.01}}
    given["discounting"]["JPY"], given["models"]["JPY"] = "JPY-TONA", hull_white()
    given["equities"]["ACME"] = given["equities"]["SX5E"]
    given["credit"]["REF"] = given["credit"]["ACME"]
    given["credit"]["ACME"] = given["credit"]["ACME"] | {"rating": "A"}
    given["funding"] = {"borrowing_spread": 0.01, "lending_spread": 0.005}
    return given


def as_request(page, example):
    """The route and the body in which an example stands, told by its fields."""
    body = request([swap()], None, full_market(), **SETTINGS)
    if field := next((field for field in ROUTES if field in example), None):
        return ROUTES[field], example
    if "market" in example:
        return "what-if" if "netting_set" in example else "portfolio", example
    if "as_of" in example:
        body["market"] = example
    elif "id" in example:
        body["add"] = [example]
    elif "name" in example:
        body["scenarios"] = [example]
    elif "initial_margin" in example:
        body["csa"] = example
    elif example.keys() & {"csa", "external_exposure", "pfe_limits"}:
        body["netting_set"] |= example
        if page == "ratings":
            body["market"] |= json.loads(next(each.values[1] for each in BLOCKS["json"] if each.values[0] == page))
    else:
        body["market"] |= example
    return "what-if", body


def test_examples_are_json_or_shell():
    assert BLOCKS.keys() == {"json", "sh"}


@pytest.mark.parametrize(("page", "text"), BLOCKS["json"])
def test_each_json_example(client, demo, page, text):
    example = json.loads(text)
    if "status" in example:
        assert problem(client.post("/v1/what-if", json=request([]) | {"add": [swap(fixed_rate=2.8)]}), 422) == example
    elif "code" in example:
        matured = swap(id="T", start="2020-01-15", maturity="2025-01-15")
        body = request([], **SETTINGS) | {"add": [matured]}
        assert ok(client.post("/v1/what-if", json=body))["after"]["warnings"] == [example]
    elif "input" in example:
        body = request([swap()], **SETTINGS) | {"include": ["sensitivities"]}
        listed = {each["input"]: each for each in ok(client.post("/v1/xva", json=body))["sensitivities"]}
        found = listed[Sensitivity(**example).input]
        assert (found.keys(), found["shift"]) == (example.keys(), example["shift"])
    else:
        route, body = as_request(page, example)
        answer = ok(client.post(f"/v1/{route}", json=body))
        assert answer["after"]["cva"] > 0 if route == "what-if" else not answer.get("warnings")


@pytest.mark.parametrize(("page", "text"), BLOCKS["sh"])
def test_each_shell_example(url, demo, data_dir, tmp_path, page, text):
    if "docker compose" in text:
        # It needs an engine. `test_processes` runs the same commands as plain processes.
        services = re.findall(r"compose exec (\w+)", text)
        assert services and all(f"\n  {name}:" in (ROOT / "docker-compose.yml").read_text() for name in services)
    else:
        program("curl")
        (tmp_path / "examples").symlink_to(ROOT / "examples")
        if "backup" in text:
            (tmp_path / ".xva").symlink_to(data_dir)
        script = text.replace("http://127.0.0.1:8000", url).replace("curl ", "curl --fail-with-body ")
        variables = {"PATH": f"{Path(XVA).parent}:{os.environ['PATH']}", "XVA_URL": url, "NO_PROXY": "127.0.0.1"}
        options = {"cwd": tmp_path, "env": os.environ | variables, "capture_output": True, "text": True}
        finished = subprocess.run(["sh", "-ec", script], timeout=120, **options)
        assert finished.returncode == 0, finished.stdout + finished.stderr


def test_the_readmes_make_commands_serve_and_test():
    # For real, these would serve for ever and run this test again.
    (text,) = re.findall(r"^```sh\n(make .*?)^```", README.read_text(), re.MULTILINE | re.DOTALL)
    printed = subprocess.check_output(text.replace("make ", "make --dry-run "), shell=True, cwd=ROOT, text=True)
    assert "xva serve --demo" in printed and "pytest" in printed


def test_the_readmes_links_lead_somewhere():
    """The manual's own are checked by its build."""
    links = re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", README.read_text())
    assert links
    for path, anchor in links:
        assert (ROOT / path).exists(), path
        assert not anchor or f"\n## {anchor}\n" in (ROOT / path).read_text().lower()


def warning_codes():
    """Those of every `Notice(code=...)`, and of every `warnings.add(...)` of the file readers."""
    sources = (path.read_text() for package in ("app", "workers", "engine") for path in (ROOT / package).rglob("*.py"))
    for call in (node for source in sources for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        name = ast.unparse(call.func)
        codes = [each.value for each in call.keywords if each.arg == "code"] if name.endswith("Notice") else []
        for code in call.args[:1] if name.endswith("warnings.add") else codes:
            # A variable passes on a code that is written out elsewhere.
            yield from () if ast.unparse(code) == "code" else [ast.literal_eval(code)]


def test_the_table_of_warnings_has_every_code_with_a_meaning_and_a_cure():
    listed = re.findall(r"^\| `(\w+)` \| \w+ \| .+ \| .+ \|$", (DOCS / "reference/warnings.md").read_text(), re.M)
    assert sorted(listed) == sorted(set(warning_codes()))


def test_every_environment_variable_is_described():
    described = set(re.findall(r"XVA_(\w+)", "".join(page.read_text() for page in PAGES)))
    assert {name.upper() for name in Config.model_fields} <= described


def test_the_chart_has_the_times_of_the_table():
    rows, drawn = chart.rows(), chart.CHART.read_text()
    expected = [row.ours for row in rows] + [row.ore for row in rows if row.ore] + [row.measure for row in rows]
    assert rows and all(f">{text}<" in drawn for text in expected), "Run: python -m benchmarks.chart"
