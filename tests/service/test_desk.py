"""The desk page, in Chromium. It has a service of its own, since one test makes a key."""

import json
import os
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from app import demo
from benchmarks.service import serving
from tests.builders.inputs import netting_set, swap
from tests.builders.world import world
from tests.service.tools import ROOT, eventually, ok, program, xva

TICKET = swap("NEW", fixed_rate="par")
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    data = tmp_path_factory.mktemp("desk")
    with (
        serving("--workers", "1", "--demo", "--data-dir", str(data)) as (service, client),
        sync_playwright() as playwright,
    ):
        service.wait_for("curl -s")
        yield client, playwright.chromium.launch(executable_path=program("chromium")), data


@pytest.fixture
def client(desk):
    return desk[0]


@pytest.fixture
def page(desk, client):
    with desk[1].new_context(
        viewport={"width": 1366, "height": 768},
        base_url=str(client.base_url),
        permissions=["clipboard-read", "clipboard-write"],
    ) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda sent: sent.url.startswith((str(client.base_url), "blob:")) or faults.append(sent.url))
        yield page
        assert faults == []


def opened(page, set_id="demo-acme", market="demo-eod"):
    page.goto(f"/?market={market}&netting-set={set_id}")
    settled(page)


def settled(page):
    expect(page.locator("#charge")).to_contain_text("EUR")
    expect(page.locator(".stale")).to_have_count(0)


def priced(client, **change):
    return ok(
        client.post("/v1/what-if", json={"market": "demo-eod", "netting_set": "demo-acme", "add": [TICKET]} | change)
    )


def expect_charge(page, answer):
    expect(page.locator("#charge")).to_have_text(f"EUR {answer['incremental']['charge']:,.0f}".replace("-", "\u2212"))


def traces(page):
    settled(page)
    return {each["name"]: each for each in page.evaluate("document.getElementById('chart').data")}


def test_the_quote_follows_the_ticket_by_keyboard_alone(page, client):
    opened(page)
    page.get_by_label("Trade", exact=True).focus()
    for keys in ("Tab", "Tab", "ArrowDown", "Tab", *"45m", "Tab", *"2.75%", "Tab", "Tab", *"7y"):
        page.keyboard.press(keys)
    answer = priced(
        client,
        add=[swap("NEW", direction="receive_fixed", notional=45e6, fixed_rate=0.0275, maturity="7Y")],
        include=["break_even", "profile"],
    )
    expect_charge(page, answer)
    expect(page.locator("#break-even")).to_have_text(f"{answer['break_even']['fixed_rate']:.4%}")
    expect(page.locator("#headroom-note")).to_have_text(
        f"First breach on {answer['after']['limits']['first_breach']['date']}"
    )
    drawn = traces(page)
    assert max(drawn["PFE, after"]["y"]) == max(answer["after"]["profile"]["pfe"]) and drawn["Limit"]["y"][0] == 6e6
    assert page.evaluate(
        "document.documentElement.scrollHeight <= innerHeight && document.documentElement.scrollWidth <= innerWidth"
    )


def test_a_stale_reply_never_overwrites_a_newer_one(page, client):
    opened(page)
    held = []
    page.route(
        "**/v1/what-if",
        lambda route: held.append(route) if '"notional":1000000,' in route.request.post_data else route.continue_(),
    )
    with page.expect_request("**/v1/what-if"):
        page.get_by_label("Notional").fill("1m")
    page.get_by_label("Notional").fill("30m")
    newer = priced(client, add=[TICKET | {"notional": 30e6}])
    expect_charge(page, newer)
    with page.expect_response(lambda reply: '"notional":1000000,' in (reply.request.post_data or "")):
        held[0].continue_()
    page.wait_for_timeout(300)
    expect_charge(page, newer)


def test_errors_appear_at_their_field(page):
    opened(page)
    for name, text, words, good in (
        ("Fixed rate", "2.75", "write 0.0275", "2.75%"),
        ("Notional", "ten", "such as 10m", "10m"),
        ("Index", "<b>x</b>", "<b>x</b>", "EUR-ESTR"),
    ):
        page.get_by_label(name, exact=True).fill(text)
        expect(page.get_by_label(name, exact=True)).to_have_accessible_description(re.compile(re.escape(words)))
        expect(page.locator("#headline")).to_have_class("stale")
        page.get_by_label(name, exact=True).fill(good)
        expect(page.locator(".fault")).to_have_count(0)


def test_unwinds_terms_and_credit_are_priced_copied_and_compared(page, client):
    opened(page)
    page.get_by_role("button", name="Add to comparison").click()
    page.locator("#unwind summary").click()
    page.locator("#trades input").first.check()
    page.locator("#terms summary").click()
    page.locator("#csa-kind").select_option("Client posts")
    page.get_by_label("Client threshold").fill("1m")
    page.get_by_label("Widen client spread by").fill("60bp")
    acme = demo.market()["credit"]["ACME"]
    wider = acme | {"hazard_rates": {pillar: each + 0.01 for pillar, each in acme["hazard_rates"].items()}}
    answer = priced(
        client,
        remove=[demo.netting_sets()["demo-acme"]["trades"][0]["id"]],
        csa={"counterparty": {"threshold": 1e6}},
        credit={"ACME": wider},
    )
    expect_charge(page, answer)
    page.get_by_role("button", name="Add to comparison").click()
    charges = sorted(each["incremental"]["charge"] for each in (answer, priced(client)))
    expect(page.locator("#comparison tr.key td")).to_have_text(
        [f"{each:,.0f}".replace("-", "\u2212") for each in charges]
    )

    page.get_by_role("tab", name="Exposure").click()
    page.get_by_role("button", name="Copy as curl").click()
    expect(page.locator("#notice")).to_contain_text("Copied")
    program("curl")
    copied = subprocess.check_output(
        page.evaluate("navigator.clipboard.readText()"), shell=True, env=os.environ | {"NO_PROXY": "127.0.0.1"}
    )
    assert json.loads(copied)["incremental"]["charge"] == pytest.approx(answer["incremental"]["charge"])


def test_each_chart_shows_the_answer_and_downloads(page, client):
    opened(page)
    cva = priced(client)["after"]["cva"]
    page.get_by_role("tab", name="Exposure").focus()
    for _ in ("CVA by period", "CVA by trade"):
        page.keyboard.press("ArrowRight")
        assert sum(traces(page)["After"]["y"]) == pytest.approx(cva)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as CSV").click()
    assert '"after","NEW"' in download.value.path().read_text()
    page.get_by_role("tab", name="Sensitivities").click()
    assert "ACME hazard 5Y" in traces(page)["After"]["x"]


def test_a_long_job_shows_its_progress_and_can_be_cancelled(page, client):
    opened(page, "demo-pension")
    with page.expect_response("**/v1/what-if") as accepted:
        page.get_by_role("tab", name="Sensitivities").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    with page.expect_response(lambda reply: reply.request.method == "DELETE"):
        page.get_by_role("button", name="Cancel").click()
    assert ok(client.get(accepted.value.headers["location"]))["status"] == "cancelled"
    expect(page.get_by_role("progressbar")).to_be_hidden()


def test_a_booked_trade_has_its_rate_and_dates_and_a_dropped_file_is_imported(page, client):
    ok(client.put("/v1/netting-sets/empty", json=netting_set([])), 201)
    opened(page, "empty")
    page.get_by_role("button", name="Book the trade").click()
    page.get_by_label("Trade id").fill("DONE")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_have_text("Booked DONE in empty.")
    (booked,) = ok(client.get("/v1/netting-sets/empty"))["trades"]
    par = priced(client, include=["trades"])["after"]["trades"][-1]["fixed_rate"]
    assert booked == swap("DONE", start="2026-07-02", maturity="2036-07-02", fixed_rate=pytest.approx(par))

    script = "text => { const data = new DataTransfer(); data.items.add(new File([text], 'blotter.csv')); return data }"
    dropped = page.evaluate_handle(script, (ROOT / "examples/files/blotter.csv").read_text())
    page.dispatch_event("main", "drop", {"dataTransfer": dropped})
    expect(page.locator("#preview")).to_contain_text("IRS-101Swap pay 25m 2.75%")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#trade-count")).to_have_text("0 of 5 trades")


def test_every_type_of_trade_has_a_ticket_that_prices(page, client):
    credit = world()["credit"]
    ok(client.put("/v1/markets/world", json=world(credit=credit | {"REF": credit["ACME"]})), 201)
    ok(client.put("/v1/netting-sets/none-yet", json=netting_set([])), 201)
    opened(page, "none-yet", "world")
    typed = {
        "Strike": "80",
        "Fixed price": "75",
        "Receive index": "EUR-EURIBOR-6M",
        "Pay index": "GBP-SONIA",
        "Sell currency": "USD",
        "Maturity": "2Y",
        "Names": "BANK, ACME",
    }
    types = page.locator("#trade-type option").evaluate_all(
        "options => options.map(each => each.value).filter(Boolean)"
    )
    for kind in types:
        page.locator("#trade-type").select_option(kind)
        own = typed | {"cap": {"Strike": "3%"}, "floor": {"Strike": "2%"}, "basis_swap": {"Pay index": "EUR-ESTR"}}.get(
            kind, {}
        )
        for name, text in own.items():
            for each in page.locator("#ticket-fields").get_by_label(name, exact=True).all():
                each.fill(text)
        expect(page.locator("#headline.stale"), kind).to_have_count(0)
    assert len(types) >= 15


def test_it_asks_for_a_key_when_the_service_needs_one(page, desk):
    key = xva("keys", "create", "trader", "--scope", "price", "--data-dir", desk[2]).stdout
    eventually(lambda: desk[0].get("/v1/markets").status_code == 401)
    page.goto("/")
    for text, reason in (("wrong", "needs a key"), (key.strip(), "unknown or revoked")):
        expect(page.locator("#key-reason")).to_contain_text(reason)
        page.get_by_label("API key or token").fill(text)
        page.keyboard.press("Enter")
    settled(page)
