"""The command line, the examples, the OpenAPI document and /docs."""

import json
import os
import re
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator
from playwright.sync_api import expect, sync_playwright

from app import demo
from tests.service.tools import ROOT, free_port, ok, program, xva

SPEC = json.loads((ROOT / "openapi/openapi.json").read_text())


@pytest.fixture(scope="module")
def demo_output(service):
    finished = xva("demo", "--url", service[1].base_url)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def test_the_demo_prints_a_curl_that_repeats_its_answer(demo_output):
    program("curl")
    command = re.search(r"^curl .*", demo_output, re.MULTILINE)[0]
    answer = json.loads(subprocess.check_output(command, shell=True, env=os.environ | {"NO_PROXY": "127.0.0.1"}))
    row = re.search(r"^CVA .*", demo_output, re.MULTILINE)[0].split()
    assert row[1:4] == [f"{answer[part]['cva']:,.0f}" for part in ("before", "after", "incremental")]


def test_every_demo_netting_set_prices(client, demo_output):
    for set_id in demo.netting_sets():
        answer = ok(client.post("/v1/xva", json={"market": "demo-eod", "netting_set": set_id}))
        assert answer["cva"] > 0 and not answer["warnings"]


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.json")), ids=lambda path: path.name)
def test_what_if_prints_each_example(url, demo_output, example):
    answer = json.loads(xva("what-if", "-", "--json", "--url", url, input=example.read_text()).stdout)
    assert f"{answer['incremental']['charge']:,.0f}" in xva("what-if", example, "--url", url).stdout


def test_what_if_explains_failures(url):
    refused = xva("what-if", "-", "--url", url, input='{"market": "a", "netting_set": "b", "ad\\u001b": []}')
    assert refused.returncode == 1 and refused.stderr.startswith("/ad\\x1b: ")
    unreachable = xva("what-if", "-", "--url", f"http://127.0.0.1:{free_port()}", input="{}")
    assert unreachable.returncode == 1 and "xva serve" in unreachable.stderr


def test_the_notebook_example_runs():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/in_a_notebook.py"], text=True)
    assert printed.count("incremental CVA -") == 3


def test_the_case_study_prints_the_table_that_is_in_the_manual(url, tmp_path):
    def figures(text):
        return [float(cell) for cell in re.findall(r"(?<=\| )-?\d+\.\d\d(?= \|)", text)]

    command = [
        sys.executable,
        ROOT / "examples/thesis_case_study/run.py",
        "--url",
        url,
        "--plot",
        tmp_path / "plot.png",
    ]
    printed, documented = (
        figures(subprocess.check_output(command, text=True)),
        figures((ROOT / "docs/methodology/case-study.md").read_text()),
    )
    # In basis points, three times the largest standard error.
    assert len(printed) == 52 and printed == pytest.approx(documented, abs=0.06)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("script", ["four_wings", "equity_nva", "credit_tranches"])
def test_each_paper_prints_the_figures_that_are_in_the_manual(url, script):
    def rows(text):
        cells = (row.strip("| ").split(" | ") for row in text.splitlines() if re.search(r"\d \(-?\d", row))
        return {
            re.sub(r"-?[\d.]+ \(", "(", " ".join(row)): [float(cell.split()[0]) for cell in row if "(" in cell]
            for row in cells
        }

    printed = rows(
        subprocess.check_output([sys.executable, ROOT / f"examples/papers/{script}.py", "--url", url], text=True)
    )
    documented = rows((ROOT / "docs/methodology/validation.md").read_text())
    # The seed is the same, so only the last digit may differ.
    assert printed and all(figures == pytest.approx(documented[row], abs=0.011) for row, figures in printed.items())


def test_the_committed_spec_is_the_served_one(client):
    assert ok(client.get("/openapi.json")) == SPEC, "Run: make openapi"


def test_the_specs_examples_work_and_the_answers_fit_it(client, demo_output):
    def check(document, content):
        Draft202012Validator(content["schema"] | {"components": SPEC["components"]}).validate(document)

    operations = [(path, method, each) for path, methods in SPEC["paths"].items() for method, each in methods.items()]
    assert all(re.fullmatch("[a-z_]{5,24}", operation["operationId"]) for *_, operation in operations)
    assert "HTTPValidationError" not in SPEC["components"]["schemas"]
    for path, method, operation in operations:
        if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
            assert body["examples"]
            for example in body["examples"].values():
                check(example["value"], body)
                for document, is_good in ((example["value"], True), ({"wrong": 1}, False)):
                    reply = client.request(method, path.format(id="example"), json=document)
                    assert reply.is_success == is_good, reply.text
                    kind = reply.headers["content-type"].partition(";")[0]
                    answer = reply.json() if "json" in kind else reply.text
                    check(answer, operation["responses"][str(reply.status_code)]["content"][kind])


def test_docs_price_a_what_if_in_a_browser_with_no_other_host(url, demo_output):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        elsewhere = []

        def keep_local(route):
            if route.request.url.startswith(f"{url}/"):
                route.continue_()
            else:
                elsewhere.append(route.request.url)
                route.abort()

        page.route("**/*", keep_local)
        page.goto(f"{url}/docs")
        page.get_by_text("Price a change to a netting set").first.click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text("incremental", timeout=30_000)
        assert elsewhere == []
