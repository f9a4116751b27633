"""Every example in the README and docs/ is run, and every link between the pages leads somewhere."""

import json
import os
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest

from benchmarks.service import XVA
from engine.spec import Sensitivity
from tests.builders.inputs import hull_white, request, swap
from tests.builders.world import world
from tests.service.tools import ROOT, ok, problem, program, xva

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCKS = defaultdict(list)
for page in PAGES:
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL):
        BLOCKS[language].append(pytest.param(page.stem, text, id=f"{page.stem}-{len(BLOCKS[language])}"))
SETTINGS = {"paths": 64, "grid": ["6M", "2Y", "5Y", "11Y"]}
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
    if "as_of" in example:
        body["market"] = example
    elif "id" in example:
        body["add"] = [example]
    elif "name" in example:
        body["scenarios"] = [example]
    elif "initial_margin" in example:
        body["csa"] = example
    elif example.keys() & {"csa", "external_exposure"}:
        body["netting_set"] |= example
        if page == "ratings":
            body["market"] |= json.loads(next(each.values[1] for each in BLOCKS["json"] if each.values[0] == page))
    else:
        body["market"] |= {"indices": example} if page == "markets" else example
    return "what-if", body


def test_examples_are_json_or_shell():
    assert BLOCKS.keys() == {"json", "sh"}


@pytest.mark.parametrize(("page", "text"), BLOCKS["json"])
def test_each_json_example(client, demo, page, text):
    example = json.loads(text)
    if "status" in example:
        assert problem(client.post("/v1/what-if", json=request([]) | {"add": [swap(fixed_rate=2.8)]}), 422) == example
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
    elif text.startswith("make "):
        # For real, these would serve for ever and run this test again.
        printed = subprocess.check_output(text.replace("make ", "make --dry-run "), shell=True, cwd=ROOT, text=True)
        assert "xva serve --demo" in printed and "pytest" in printed
    elif "thesis_case_study" in text:
        # `test_front_doors` runs it, and checks its figures.
        assert (ROOT / text.split()[1]).exists()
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
