"""A whole book in one file, a nightly replacement, stored mappings, and a set's export."""

import io
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import openpyxl
import pytest

from app import demo
from app.access import is_write, scopes_for
from tests.builders.inputs import TWO_WAY, netting_set, request, swap
from tests.service.tools import ok, problem, xva
from workers.store import backup

HEADER = "Client,Netting set,Status,id,type,index,direction,notional,rate,start,maturity"
ORE_TRADE = """<Trade id="{id}"><TradeType>FxForward</TradeType><Envelope><CounterParty>{client}</CounterParty>
<NettingSetId>{set}</NettingSetId><AdditionalFields><status>{status}</status></AdditionalFields></Envelope>
<FxForwardData><ValueDate>2027-06-29</ValueDate><BoughtCurrency>USD</BoughtCurrency><BoughtAmount>12</BoughtAmount>
<SoldCurrency>EUR</SoldCurrency><SoldAmount>10</SoldAmount></FxForwardData></Trade>"""


@pytest.fixture
def names(client):
    """Three ids of this test's own."""
    own = [f"b{uuid4().hex}" for _ in range(3)]
    yield own
    for name in own:
        client.delete(f"/v1/netting-sets/{name}")


def row(set_id, id, client="ACME", status="live", index="ESTR", notional="1m"):
    return f"{client},{set_id},{status},{id},swap,{index},pay,{notional},2%,2027-07-14,5Y"


def post(client, rows, path="/v1/imports", headers=None, **options):
    content = rows if isinstance(rows, str) else "\n".join([HEADER, *rows])
    return client.post(path, content=content, params=options, headers=headers)


def held(client, name):
    reply = client.get(f"/v1/netting-sets/{name}")
    return None if reply.status_code == 404 else [trade["id"] for trade in ok(reply)["trades"]]


def test_each_trade_goes_to_its_own_set(client, names):
    old, new, gone = names
    ok(client.put(f"/v1/netting-sets/{old}", json=netting_set([swap("X")], TWO_WAY)), 201)
    rows = [
        row(old, "A", "Acme"),
        row(new, "A", "Newco GmbH"),
        row(old, "B", status="void"),
        row(gone, "C", status="void"),
    ]
    dry = ok(post(client, rows, dry_run=True))
    assert [(each["id"], each["is_new"], len(each["trades"])) for each in dry["netting_sets"]] == [
        (old, False, 1),
        (new, True, 1),
    ]
    assert [held(client, name) for name in names] == [["X"], None, None]
    report = ok(post(client, rows), 201)
    assert [held(client, name) for name in names] == [["X", "A"], ["A"], None]
    assert [(each["counterparty"], each["netting_set"]["has_csa"]) for each in report["netting_sets"]] == [
        ("ACME", True),
        ("Newco GmbH", False),
    ]
    assert [part["id"] for part in report["reading"]["left_out"]] == ["B", "C"]
    assert [warning["code"] for warning in report["warnings"]] == ["new_netting_set"]


def test_a_fault_in_one_set_stores_nothing_in_any(client, names):
    first, second, new = names
    ok(client.put("/v1/markets/books", json=demo.market()), 201)
    for name in (first, second):
        ok(client.put(f"/v1/netting-sets/{name}", json=netting_set([swap("X")])), 201)
    good = [row(first, "A"), row(new, "B")]
    for bad, status, options in (
        (row(second, "X"), 409, {}),
        (row(second, "C", "OTHER"), 422, {}),
        (row("", "C"), 422, {}),
        (row(second, "C", index="NOSUCH"), 422, {"market": "books"}),
    ):
        assert problem(post(client, [*good, bad], **options), status)["errors"][0]["pointer"].startswith("/rows/4")
    stale = {"If-Match": client.get(f"/v1/netting-sets/{first}").headers["ETag"][::-1]}
    problem(post(client, good, headers=stale), 412)
    assert [held(client, name) for name in names] == [["X"], ["X"], None]
    ok(client.delete("/v1/markets/books"), 204)


def test_a_client_alone_means_its_only_set(client, names):
    first, second, other = names
    ok(client.put(f"/v1/netting-sets/{first}", json={"counterparty": f"{first} S.A."}), 201)
    ok(post(client, [row("", "A", f"{first.upper()} SA"), row("", "B", other)]), 201)
    assert [held(client, name) for name in names] == [["A"], None, ["B"]]
    ok(client.put(f"/v1/netting-sets/{second}", json={"counterparty": f"{first} S.A."}), 201)
    assert "has the netting sets" in problem(post(client, [row("", "C", f"{first} S.A.")]), 422)["detail"]


def test_a_nightly_file_replaces_trades_and_says_what_changed(client, names, url):
    main, emptied, absent = names
    ok(post(client, [*(row(main, id) for id in "ABCDE"), row(emptied, "F"), row(absent, "G")]), 201)
    night = [row(main, "N"), row(main, "B", notional="2m"), row(main, "A"), row(main, "C", status="matured")]
    night += [row(main, "E", notional="lots"), row(emptied, "F", status="cancelled")]
    problem(post(client, night, replace=True), 422)
    problem(post(client, night, replace=True, status="lvie"), 422)
    report = ok(post(client, night, replace=True, skip_unsupported=True), 201)
    changes = {"added": ["N"], "changed": {"B": ["notional"]}, "gone": ["C", "D"], "unchanged": 2}
    assert report["netting_sets"][0]["changes"] == changes and absent in report["not_in_file"]
    assert [held(client, name) for name in names] == [list("ABEN"), [], ["G"]]
    again = ok(post(client, night, f"/v1/netting-sets/{main}/imports", replace=True, skip_unsupported=True), 201)
    assert again["netting_set"] == report["netting_sets"][0]["netting_set"] and again["changes"]["unchanged"] == 4
    ok(client.delete(f"/v1/netting-sets/{main}/trades/E"), 204)
    content = "\n".join([HEADER, row(main, "A", status="pending"), row(main, "B")])
    run = xva("import", "-", "--whole-book", "--replace", "--status", "pending", "--url", url, input=content)
    assert "0 added, 0 changed, 2 gone" in run.stdout and "Gone N" in run.stdout and held(client, main) == ["A"]
    assert xva("import", "-", "--whole-book", "--url", url, input=content).stderr.startswith('Row 2, column "Status"')


def test_books_that_cross_are_each_whole(client, names):
    def send(number):
        order = names if number % 2 else names[::-1]
        return post(client, [row(name, f"T{number}") for name in order], replace=True).status_code

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(send, range(12))) == {201}
    assert len({tuple(held(client, name)) for name in names}) == 1


def test_an_ore_portfolio_and_its_definitions(client, names):
    first, second, unknown = names
    trades = [("A", "ACME", first, "live"), ("B", "Newco", second, "live"), ("C", "ACME", first, "cancelled")]
    members = (ORE_TRADE.format(id=id, client=party, set=name, status=status) for id, party, name, status in trades)
    portfolio = f"<Portfolio>{''.join(members)}</Portfolio>"
    assert [part["id"] for part in ok(post(client, portfolio), 201)["reading"]["left_out"]] == ["C"]
    assert [held(client, name) for name in names] == [["A"], ["B"], None]
    ok(post(client, portfolio, f"/v1/netting-sets/{first}/imports", status="cancelled"), 201)
    assert held(client, first) == ["A", "C"]
    members = (
        f"<NettingSet><NettingSetId>{name}</NettingSetId><ActiveCSAFlag>false</ActiveCSAFlag></NettingSet>"
        for name in names
    )
    definitions = f"<NettingSetDefinitions>{''.join(members)}</NettingSetDefinitions>"
    problem(post(client, definitions, replace=True), 422)
    report = ok(post(client, definitions), 201)
    assert unknown in report["reading"]["left_out"][0]["reason"] and held(client, first) == ["A", "C"]


def test_an_fpml_file_goes_by_its_counterparties(client, names):
    def trade(other):
        def payment(tag, payer, receiver, currency):
            parties = f'<payerPartyReference href="{payer}"/><receiverPartyReference href="{receiver}"/>'
            amount = f"<paymentAmount><currency>{currency}</currency><amount>10</amount></paymentAmount>"
            return f"<{tag}>{parties}{amount}</{tag}>"

        header = f'<partyTradeIdentifier><partyReference href="us"/><tradeId>T/{other}</tradeId></partyTradeIdentifier>'
        legs = payment("exchangedCurrency1", "us", other, "EUR") + payment("exchangedCurrency2", other, "us", "USD")
        product = f"<fxSingleLeg>{legs}<valueDate>2027-06-29</valueDate></fxSingleLeg>"
        return f"<trade><tradeHeader>{header}</tradeHeader>{product}</trade>"

    parties = "".join(
        f'<party id="{id}"><partyId>{name}</partyId></party>' for id, name in zip(("a", "b", "us"), names, strict=True)
    )
    content = f'<dataDocument xmlns="http://www.fpml.org/FpML-5/confirmation">{trade("a")}{trade("b")}{parties}</dataDocument>'
    ok(post(client, content, party="us", status="live"), 201)
    assert [held(client, name) for name in names] == [["T/a"], ["T/b"], None]
    report = ok(post(client, content, f"/v1/netting-sets/{names[1]}/imports", party="us", replace=True), 201)
    assert report["changes"]["unchanged"] == report["count"] == 1 and report["reading"]["left_out"][0]["id"] == "T/a"


def test_a_mapping_is_stored_used_and_backed_up(client, names, state_server, tmp_path):
    path, mapping = f"/v1/column-mappings/{names[0]}", {"columns": {"Nr": "id"}, "values": {"status": {"V": "live"}}}
    assert problem(client.put(path, json={"columns": {"Nr": "maturty"}}), 422)["errors"][0]["pointer"] == "/columns/Nr"
    content = f"{HEADER.replace(',id,', ',Nr,')}\n{row(names[0], 'A', status='V')}"
    problem(post(client, content, mapping=names[0]), 404)
    ok(client.put(path, json=mapping), 201)
    assert ok(post(client, content, mapping=names[0]), 201)["count"] == 1
    backup.back_up(state_server, saved := io.BytesIO())
    (entry,) = (
        each
        for each in backup._read(io.BytesIO(saved.getvalue()))
        if names[0] in each.get("head", "") and each["kind"] == "column-mapping"
    )
    ok(client.delete(path), 204)
    with state_server.pipeline() as pipe:
        backup._write(pipe, entry)
        pipe.execute()
    assert ok(client.get(path)) == mapping and names[0] in [
        each["id"] for each in ok(client.get("/v1/column-mappings"))["items"]
    ]


def test_only_the_scope_book_writes():
    for method, path in (
        ("POST", "/v1/imports"),
        ("PUT", "/v1/column-mappings/m"),
        ("DELETE", "/v1/netting-sets/s/trades/A/B"),
    ):
        assert scopes_for(method, path) == ("book", "admin") and is_write(method, path)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_sets_export_replaces_it_with_no_change(client, names, url, tmp_path, kind):
    trades = [
        trade | {"id": f"{name}/{trade['id']}"}
        for name, each in demo.netting_sets().items()
        for trade in each["trades"]
    ]
    trades = [{key: value for key, value in trade.items() if key != "collateral_group"} for trade in trades]
    ok(client.put(f"/v1/netting-sets/{names[0]}", json=netting_set(trades)), 201)
    file = tmp_path / f"set.{kind}"
    assert xva("export", file, "--netting-set", names[0], "--url", url).returncode == 0
    report = ok(client.post(f"/v1/netting-sets/{names[0]}/imports?replace=true", content=file.read_bytes()), 201)
    assert report["changes"] == {"added": [], "changed": {}, "gone": [], "unchanged": len(trades)}


def test_cash_flows_are_a_sheet(client):
    answer = ok(client.post("/v1/xva", json=request([swap()], grid=["11Y"], paths=16) | {"include": ["cash_flows"]}))
    book = openpyxl.load_workbook(io.BytesIO(client.post("/v1/exports?format=xlsx", json=answer).content))
    header, *rows = book["cash_flows"].values
    assert header[:4] == ("part", "trade", "leg", "type") and len(rows) == len(answer["cash_flows"])
    assert sum(cells[header.index("npv")] for cells in rows) == pytest.approx(answer["npv"])


def test_a_trade_that_moves_out_of_a_set_which_the_file_leaves_out_is_warned_of(client, names):
    kept, left, _ = names
    ok(post(client, [row(kept, "STAYS"), row(left, "MOVES")]), 201)
    codes = [
        {each["code"] for each in ok(post(client, [row(kept, name)], replace=True, dry_run=True))["warnings"]}
        for name in ("MOVES", "NEW")
    ]
    assert ["may_be_booked_twice" in each for each in codes] == [True, False]


def test_a_row_for_this_set_but_another_client_is_refused_and_not_dropped(client, names):
    name = names[0]
    ok(post(client, [row(name, "A"), row(name, "B")]), 201)
    rows = [row(name, "A"), row(name, "B", "Other plc")]
    assert (
        "Yet it names" in problem(post(client, rows, f"/v1/netting-sets/{name}/imports", replace=True), 422)["detail"]
    )
    assert held(client, name) == ["A", "B"]
