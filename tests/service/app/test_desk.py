"""The desk page, in Chromium. It has a service of its own, since one test makes a key."""

import json
import os
import re
import subprocess
from operator import itemgetter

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


def written(amount):
    return f"{amount:,.0f}".replace("-", "\u2212")


def expect_charge(page, answer):
    expect(page.locator("#charge")).to_have_text(f"EUR {written(answer['incremental']['charge'])}")


def expect_no_figures(page):
    expect(page.locator("#headline output")).to_have_text(["\u2013"] * 3)
    expect(page.locator("#parts td, #chart svg, #comparison tr.key")).to_have_count(0)
    expect(page.get_by_role("button", name="Book the trade")).to_be_disabled()


def copy_of_acme(client, set_id):
    ok(client.put(f"/v1/netting-sets/{set_id}", json=demo.netting_sets()["demo-acme"]), 201)
    return f"/v1/netting-sets/{set_id}"


def deal(page):
    """The rows that the trader is asked to confirm."""
    expect(page.locator("#book-confirm")).to_be_enabled()
    rows = page.locator("#deal tr").evaluate_all("rows => rows.map(row => [...row.cells].map(cell => cell.innerText))")
    return dict(rows)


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
        expect_no_figures(page)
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
    expect(page.locator("#comparison tr.key td")).to_have_text([written(charge) for charge in charges])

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


def test_the_whole_quote_is_shown_and_booked_at_its_break_even(page, client):
    path = copy_of_acme(client, "dealt")
    opened(page, "dealt")
    page.get_by_label("Notional").fill("80m")
    page.locator("#unwind summary").click()
    page.get_by_label("RESET-FRA").check()
    page.locator("#terms summary").click()
    page.locator("#csa-kind").select_option("Client posts")
    page.get_by_label("Client threshold").fill("20m")
    change = {"remove": ["RESET-FRA"], "csa": {"counterparty": {"threshold": 2e7}}}
    quote = priced(client, add=[TICKET | {"notional": 8e7}], include=["break_even"], **change)
    expect_charge(page, quote)
    rate = round(quote["break_even"]["fixed_rate"], 6)
    trade = swap("DONE", notional=8e7, fixed_rate=rate, start="2026-07-02", maturity="2036-07-02")
    expected = priced(client, add=[trade], **change)

    page.get_by_role("button", name="Book the trade").click()
    shown = deal(page)
    assert (shown["Client"], shown["Side"]) == ("ACME, netting set dealt", "The bank pays fixed")
    assert shown["Notional"] == "80,000,000" and float(shown["Fixed rate"][:-1]) == pytest.approx(100 * rate)
    assert shown["Charge"] == f"EUR {written(expected['incremental']['charge'])}"
    assert shown["Unwinds"].startswith("RESET-FRA") and "threshold 20,000,000" in shown["New CSA"]
    assert f"Breached on {expected['after']['limits']['first_breach']['date']}" in shown["Limit"]
    expect(page.locator("#book-confirm")).to_have_text("Book despite the breach")
    page.get_by_label("Trade id").fill("BOND-SWAP")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Trade id")).to_have_accessible_description(re.compile("booked already"))
    assert ok(client.get(path)) == demo.netting_sets()["demo-acme"]

    page.get_by_label("Trade id").fill("DONE")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_have_text("Booked DONE, unwound RESET-FRA, changed the CSA in dealt.")
    assert ok(client.get(path))["trades"] == [*demo.netting_sets()["demo-acme"]["trades"][:3], trade]
    booked = ok(client.post("/v1/xva", json={"market": "demo-eod", "netting_set": "dealt"}))
    assert booked["charge"] == pytest.approx(expected["after"]["charge"], rel=1e-5)
    # The rate is rounded by at most 0.005 bp, and the annuity is under ten years.
    margin = [figures["npv"] - figures["charge"] for figures in (quote["before"], booked)]
    assert margin[1] == pytest.approx(margin[0], abs=5e-7 * 10 * 8e7)
    expect(page.locator("#terms-note")).to_have_text("unchanged")


def test_par_a_typed_rate_or_an_unwind_alone_can_be_booked(page, client):
    ok(client.put("/v1/netting-sets/empty", json=netting_set([])), 201)
    opened(page, "empty")
    page.get_by_role("button", name="Book the trade").click()
    page.get_by_label("Rate to book").select_option("ticket")
    page.get_by_label("Trade id").fill("PAR")
    assert deal(page)["Charge"] == page.locator("#charge").inner_text()
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_have_text("Booked PAR in empty.")

    page.get_by_label("Fixed rate").fill("3.1%")
    page.locator("#terms summary").click()
    page.get_by_label("Widen client spread by").fill("60bp")
    page.get_by_role("button", name="Book the trade").click()
    page.get_by_label("Trade id").fill("TYPED")
    assert "spread +60 bp" in deal(page)["Not booked"]
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_have_text("Booked TYPED in empty.")
    par = priced(client, include=["trades"])["after"]["trades"][-1]["fixed_rate"]
    dates = {"start": "2026-07-02", "maturity": "2036-07-02"}
    assert ok(client.get("/v1/netting-sets/empty"))["trades"] == [
        swap("PAR", **dates, fixed_rate=pytest.approx(par, rel=1e-12)),
        swap("TYPED", **dates, fixed_rate=0.031),
    ]

    settled(page)
    page.locator("#trade-type").select_option("No new trade")
    page.locator("#unwind summary").click()
    page.locator("#trades input").first.check()
    page.get_by_role("button", name="Book the trade").click()
    page.locator("#book-confirm").click()
    expect(page.locator("#notice")).to_have_text("Unwound PAR in empty.")


def test_a_stale_quote_is_not_booked(page, client):
    path, market = copy_of_acme(client, "moving"), demo.market()
    ok(client.put("/v1/markets/moving", json=market), 201)
    opened(page, "moving", "moving")
    book, held = page.get_by_role("button", name="Book the trade"), []
    page.route("**/v1/what-if", lambda route: held.append(route), times=1)
    with page.expect_request("**/v1/what-if"):
        page.get_by_label("Notional").fill("11m")
    expect(book).to_be_disabled()
    held[0].continue_()
    settled(page)

    ok(client.post(f"{path}/trades", json=swap("BEFORE-THE-CLICK")), 201)
    book.click()
    expect(page.locator("#problem")).to_contain_text("Nothing was booked: the netting set has changed")
    market["credit"]["ACME"]["recovery"] = 0.3
    for what, write in (
        ("netting set", lambda: ok(client.delete(f"{path}/trades/BEFORE-THE-CLICK"), 204)),
        ("market", lambda: ok(client.put("/v1/markets/moving", json=market))),
    ):
        book.click()
        deal(page)
        write()
        page.locator("#book-confirm").click()
        expect(page.locator("#book-dialog")).to_be_hidden()
        expect(page.locator("#problem")).to_contain_text(f"Nothing was booked: the {what} has changed")
    assert ok(client.get(path)) == demo.netting_sets()["demo-acme"]


def test_a_booking_whose_reply_is_lost_is_stored_once(page, client):
    path = copy_of_acme(client, "lost-reply")
    opened(page, "lost-reply")
    page.get_by_role("button", name="Book the trade").click()
    deal(page)

    def lose_the_reply(route):
        sent = route.request
        ok(client.post(sent.url, content=sent.post_data, headers=sent.headers), 201)
        route.abort()

    page.route("**/changes?*", lose_the_reply, times=1)
    page.locator("#book-confirm").click()
    expect(page.locator("#book-problem")).to_contain_text("It may have been booked")
    page.locator("#book-confirm").click()
    expect(page.locator("#notice")).to_contain_text("Booked T-")
    assert len(ok(client.get(path))["trades"]) == 5


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("market=demo-eod&netting-set=<b>acme", "no netting set \u201c<b>acme\u201d"),
        ("market=eod&netting-set=demo-acme", "no market \u201ceod\u201d"),
        ("market=demo-eod&netting_set=demo-pension", "has netting_set but no netting-set"),
    ],
)
def test_a_wrong_link_prices_nothing(page, client, link, words):
    asked = []
    page.on("request", lambda sent: sent.method == "POST" and asked.append(sent.url))
    page.goto(f"/?{link}")
    expect(page.locator("#problem")).to_contain_text(words)
    expect_no_figures(page)
    assert asked == []
    page.locator("#market").select_option("demo-eod")
    page.locator("#netting-set").select_option("demo-agency")
    expect_charge(page, priced(client, netting_set="demo-agency"))
    assert page.url.endswith("/?market=demo-eod&netting-set=demo-agency")


def test_a_failed_price_leaves_no_figures(page, client):
    path = copy_of_acme(client, "going")
    opened(page, "going")
    page.route("**/v1/what-if", lambda route: route.abort(), times=1)
    page.get_by_role("tab", name="CVA by period").click()
    expect(page.locator("#problem")).to_contain_text("cannot be reached")
    expect(page.locator("#chart svg")).to_have_count(0)
    expect(page.locator("#charge")).to_contain_text("EUR")
    ok(client.delete(path), 204)
    page.get_by_label("Notional").fill("11m")
    expect(page.locator("#problem")).to_contain_text("no netting set going")
    expect_no_figures(page)


def test_a_set_that_changed_in_the_store_is_read_again(page, client):
    path = copy_of_acme(client, "shared")
    opened(page, "shared")
    ok(client.delete(f"{path}/trades/BOND-SWAP"), 204)
    page.get_by_label("Notional").fill("11m")
    expect(page.locator("#notice")).to_contain_text("The netting set had changed")
    expect(page.locator("#trade-count")).to_have_text("0 of 3 trades")

    settled(page)
    ok(client.delete(f"{path}/trades/RESET-FRA"), 204)
    page.locator("#unwind summary").click()
    page.get_by_label("RESET-FRA").click()
    expect(page.locator("#notice")).to_contain_text("not unwound: RESET-FRA")
    expect_charge(page, priced(client, netting_set="shared", add=[TICKET | {"notional": 11e6}]))


def test_terms_are_never_floored_or_filled_in_unseen(page, client):
    opened(page, "demo-agency")
    page.locator("#terms summary").click()
    page.locator("#csa-kind").select_option("Bank posts")
    for name, text, words, good in (
        ("Widen client spread by", "-500bp", "below zero", ""),
        ("Widen client spread by", "par", "Write a number", ""),
        ("Bank minimum transfer", "", "0 for none", "0"),
    ):
        page.get_by_label(name).fill(text)
        expect(page.get_by_label(name)).to_have_accessible_description(re.compile(words))
        expect_no_figures(page)
        page.get_by_label(name).fill(good)
        settled(page)


def test_a_change_that_no_rate_pays_for_still_has_a_charge(page, client):
    opened(page)
    page.get_by_label("Notional").fill("1k")
    page.locator("#unwind summary").click()
    page.get_by_label("LOAN-HEDGE").check()
    expect_charge(page, priced(client, add=[TICKET | {"notional": 1e3}], remove=["LOAN-HEDGE"]))
    expect(page.locator("#break-even-note")).to_have_text("No rate pays for this change")


def test_a_kept_widening_follows_the_market(page, client):
    market = demo.market()
    acme = market["credit"]["ACME"] = {"recovery": 0.5, "hazard_rates": {"5Y": 0.08}}
    ok(client.put("/v1/markets/wider", json=market), 201)
    opened(page)
    page.locator("#terms summary").click()
    page.get_by_label("Widen client spread by").fill("50bp")
    page.get_by_role("button", name="Add to comparison").click()
    page.locator("#market").select_option("wider")
    answer = priced(client, market="wider", credit={"ACME": acme | {"hazard_rates": {"5Y": 0.09}}})
    expect(page.locator("#comparison tr.key td")).to_have_text([written(answer["incremental"]["charge"])])


def drop(page, text):
    script = "text => { const data = new DataTransfer(); data.items.add(new File([text], 'blotter.csv')); return data }"
    page.dispatch_event("main", "drop", {"dataTransfer": page.evaluate_handle(script, text)})


def test_a_dropped_file_is_imported_if_it_prices_and_shows_what_it_left_out(page, client):
    ok(client.put("/v1/netting-sets/filed", json=netting_set([])), 201)
    opened(page, "filed")
    drop(page, (ROOT / "examples/files/blotter.csv").read_text())
    expect(page.locator("#preview")).to_contain_text("IRS-101Swap pay 25m 2.75%")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#trade-count")).to_have_text("0 of 4 trades")

    drop(page, "id,type,index,direction,notional,rate,maturity\nA,swap,ESTR,pay,1m,2%,5Y\nB,swap,TONA,pay,1m,2%,5Y\n")
    expect(page.locator("#preview")).to_contain_text("B cannot be priced on demo-eod")
    expect(page.get_by_role("button", name="Import", exact=True)).to_be_disabled()
    page.get_by_label("Trades that cannot be priced").select_option("Leave them out")
    expect(page.locator("#preview tr.bad")).to_have_text([re.compile("BLeft out: B cannot be priced")])
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#notice")).to_have_text("Imported 1 trade from blotter.csv. Left out 1: B.")


def test_every_type_of_trade_has_a_ticket_that_prices_as_it_would_be_booked(page, client):
    credit = world()["credit"]
    ok(client.put("/v1/markets/world", json=world(credit=credit | {"REF": credit["ACME"]})), 201)
    ok(client.put("/v1/netting-sets/none-yet", json=netting_set([])), 201)
    opened(page, "none-yet", "world")
    typed = {
        "Strike": "80",
        "Fixed price": "75",
        "Maturity": "2Y",
        "Names": "BANK, ACME",
    }
    types = page.locator("#trade-type option").evaluate_all(
        "options => options.map(each => each.value).filter(Boolean)"
    )
    for kind in types:
        page.locator("#trade-type").select_option(kind)
        own = typed | {"cap": {"Strike": "3%"}, "floor": {"Strike": "2%"}}.get(kind, {})
        for name, text in own.items():
            for each in page.locator("#ticket-fields").get_by_label(name, exact=True).all():
                each.fill(text)
        expect(page.locator("#headline.stale"), kind).to_have_count(0)
        page.get_by_role("button", name="Book the trade").click()
        if page.get_by_label("Rate to book").is_visible():
            page.get_by_label("Rate to book").select_option("ticket")
        shown = deal(page)
        assert shown["Charge"] == page.locator("#charge").inner_text() and "par" not in shown.values(), kind
        page.keyboard.press("Escape")
        expect(page.locator("#book-dialog")).to_be_hidden()
    assert {"multi_leg", "fx_swap", "ndf", "swaption"} < set(types) and len(types) >= 18


def fill(leg, terms):
    for name, text in terms.items():
        if (given := leg.get_by_label(name, exact=True).first).is_hidden():
            leg.locator("details", has=leg.page.get_by_label(name, exact=True)).locator("summary").click()
        given.select_option(text) if given.evaluate("input => input.tagName") == "SELECT" else given.fill(text)


def test_a_trade_of_legs_is_typed_and_booked_at_the_break_even_of_its_par_leg(page, client):
    path = copy_of_acme(client, "legs")
    opened(page, "legs")
    page.locator("#trade-type").select_option("Multi-leg")
    legs = page.locator(".leg")
    fill(legs.nth(0), {"Rate": "2.5%", "Notional": "20m; 2029-07-02: 12m", "Maturity": "5Y3M", "Roll": "IMM"})
    page.get_by_role("button", name="Add a leg").click()
    fill(legs.nth(2), {"Side": "receive", "Index": "EUR-ESTR", "Spread": "par", "Lookback": "x"})
    expect(legs.nth(2).get_by_label("Lookback")).to_have_accessible_description(re.compile("Write a number"))
    fill(legs.nth(2), {"Lookback": "2", "Maturity": "5Y"})
    page.get_by_role("button", name="Remove leg 2").click()
    fill(legs.nth(0), {"Maturity": "6Y"})

    both = {"currency": "EUR", "notional": {"initial": [2e7], "steps": {"2029-07-02": 1.2e7}}}
    fixed = both | {"type": "fixed", "side": "pay", "rate": 0.025, "day_count": "30/360"}
    fixed["schedule"] = {"maturity": "6Y", "frequency": "1Y", "roll": "imm"}
    floating = both | {"type": "floating", "side": "receive", "index": "EUR-ESTR", "spread": "par", "lookback": 2}
    floating["schedule"] = {"maturity": "5Y"}
    quote = priced(client, add=[{"id": "NEW", "type": "multi_leg", "legs": [fixed, floating]}], include=["break_even"])
    spread = round(quote["break_even"]["fixed_rate"], 6)
    expect_charge(page, quote)
    expect(page.locator("#break-even")).to_have_text(f"{1e4 * spread:.2f} bp")
    expect(page.locator("#break-even-note")).to_contain_text("Leg 2")

    page.get_by_role("button", name="Book the trade").click()
    shown = deal(page)
    assert shown["Leg 1"].startswith("Pay 2.5% on EUR 20m in steps") and "12,000,000 from 2029-07-02" in shown["Leg 1"]
    page.get_by_label("Trade id").fill("IRS/2026 A&B")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_have_text("Booked IRS/2026 A&B in legs.")
    fixed["schedule"] |= {"start": "2026-07-02", "maturity": "2032-07-02"}
    floating |= {"spread": spread, "schedule": {"start": "2026-07-02", "maturity": "2031-07-02"}}
    assert ok(client.get(path))["trades"][-1]["legs"] == [fixed, floating]
    expect(page.locator("#trades")).to_contain_text("Multi-leg: pay 2.5% on EUR 20m in steps to 2032-07-02; receive")


def test_a_swaption_may_be_on_legs(page, client):
    opened(page)
    page.locator("#trade-type").select_option("swaption")
    settled(page)
    on_a_swap = page.locator("#charge").inner_text()
    page.get_by_label("Underlying").select_option("Multi-leg")
    expect(page.locator(".leg")).to_have_count(2)
    settled(page)
    assert page.locator("#charge").inner_text() == on_a_swap
    page.get_by_role("button", name="Book the trade").click()
    assert re.match(r"Pay [\d.]+% on EUR 10m", deal(page)["Leg 1"])


def test_the_flows_of_the_ticket_or_of_a_booked_trade_are_listed_and_downloaded(page, client):
    opened(page)
    page.locator("#trade-type").select_option("NDF")
    page.get_by_role("tab", name="Cash flows").click()
    expect(page.locator("#flows-table tbody tr")).to_have_count(3)
    page.get_by_label("Flows of").select_option("BOND-SWAP")
    answer = ok(
        client.post("/v1/xva", json={"market": "demo-eod", "netting_set": "demo-acme", "include": ["cash_flows"]})
    )
    flows = sorted(
        (each for each in answer["cash_flows"] if each["trade"] == "BOND-SWAP"), key=itemgetter("payment_date")
    )
    npvs = [each["npv"] for each in flows]
    expect(page.locator("#flows-table td:last-child")).to_have_text([*map(written, npvs), written(sum(npvs))])
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as CSV").click()
    assert download.value.path().read_text().count("BOND-SWAP") == len(flows)


def test_it_asks_for_a_key_when_the_service_needs_one(page, desk):
    key = xva("keys", "create", "trader", "--scope", "price", "--data-dir", desk[2]).stdout
    eventually(lambda: desk[0].get("/v1/markets").status_code == 401)
    page.goto("/")
    for text, reason in (("wrong", "needs a key"), (key.strip(), "unknown or revoked")):
        expect(page.locator("#key-reason")).to_contain_text(reason)
        page.get_by_label("API key or token").fill(text)
        page.keyboard.press("Enter")
    settled(page)
