"""The built manual works in a browser, from disk and with no network."""

import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.tools import ROOT, program


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    program("npm")
    folder = tmp_path_factory.mktemp("manual")
    subprocess.run(["make", "build/node_modules"], cwd=ROOT, check=True)
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder], cwd=ROOT, check=True)
    return folder


@pytest.fixture
def page(site):
    faults = []

    def keep_local(route):
        if route.request.url.startswith(site.as_uri()):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        page.route("**/*", keep_local)
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("requestfailed", lambda request: faults.append(request.url))
        yield page
    assert faults == []


def test_every_equation_is_drawn(site, page):
    with_dollars = [path for path in sorted((ROOT / "docs").rglob("*.md")) if "$" in path.read_text()]
    drawn = 0
    for path in with_dollars:
        page.goto((site / path.relative_to(ROOT / "docs")).with_suffix(".html").as_uri())
        count = page.locator("article .arithmatex").count()
        assert page.locator("article .katex").count() == count, path.name
        # KaTeX shows what it cannot read in red.
        assert page.locator("article .katex-error, article .katex [style*='#cc0000']").count() == 0, path.name
        page.locator("article code, article .arithmatex").evaluate_all("all => all.forEach(each => each.remove())")
        assert not re.findall(r".*\$.*", page.locator("article").inner_text()), path.name
        drawn += count
    assert drawn > 10


def test_the_search_finds_a_page(site, page):
    page.goto((site / "index.html").as_uri())
    page.get_by_role("textbox", name="Search").press_sequentially("novation")
    expect(page.locator(".md-search-result__list")).to_contain_text("Unwind, restructure or novate", timeout=30_000)
