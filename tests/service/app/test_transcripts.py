"""The README, the tutorial and the how-to pages do what they say, on a service that holds only the demo."""

import pytest

from benchmarks import readme
from benchmarks.service import serving
from tests.service.tools import program
from tests.service.transcripts import BLOCK, NUMBER, PAGES, STEP, is_a_figure, run, value_of

TRANSCRIPTS = [page for page in PAGES if STEP.search(page.read_text())]
each_page = pytest.mark.parametrize("page", TRANSCRIPTS, ids=lambda page: page.stem)
REFRESH = "If the engine is right, run: python -m tests.service.transcripts"


@pytest.fixture(scope="module")
def demo_url():
    with serving("--demo", "--workers", "1") as (service, client):
        service.wait_for("To repeat it")
        yield str(client.base_url).rstrip("/")


def is_as_shown(number, shown):
    """The seed is fixed, so only rounding may differ: the last digit, or the sixth, as paths are single precision."""
    if not (is_a_figure(shown) or value_of(shown) > 9):
        return number == shown
    last_digit = 10.0 ** -len(shown.partition(".")[2])
    return abs(value_of(number) - value_of(shown)) <= max(1.01 * last_digit, 1e-5 * value_of(shown))


@each_page
def test_each_page_prints_what_it_shows(demo_url, page):
    program("curl"), program("jq")
    for step, printed in zip(STEP.finditer(page.read_text()), run(page, demo_url), strict=True):
        if (shown := step["printed"]) is not None:
            message = f"{step['commands']}printed\n{printed}{REFRESH}"
            assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split(), message
            assert all(map(is_as_shown, NUMBER.findall(printed), NUMBER.findall(shown))), message


@pytest.mark.parametrize("page", TRANSCRIPTS[1:], ids=lambda page: page.stem)
def test_the_prose_repeats_only_figures_that_are_shown(page):
    parts = BLOCK.split(page.read_text())
    shown = {round(value_of(number), 10) for number in NUMBER.findall("".join(parts[1::2]))}
    percentages = {round(100 * value, 10) for value in shown}
    repeated = {value_of(number) for number in NUMBER.findall("".join(parts[::2])) if is_a_figure(number)}
    assert repeated <= shown | percentages


def test_the_benchmark_times_the_readmes_own_call():
    route, body = readme.first_call()
    commands = STEP.search(PAGES[0].read_text())["commands"]
    assert route == "/v1/what-if" and f'"netting_set": "{body["netting_set"]}"' in commands
