"""Blotters, quotes and ORE's XML in; spreadsheets out."""

import csv
import io
import json
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from app import demo
from tests.builders.credit_world import cds, index, tranche
from tests.builders.inputs import (
    GRID,
    TWO_WAY,
    basis_swap,
    cap,
    figures,
    fra,
    netting_set,
    option_book,
    request,
    swap,
    swaption,
    value,
)
from tests.builders.world import asset_book, cross_currency_swap, exchange, on_asset, world
from tests.service.tools import ROOT, ok, problem, xva

FILES = ROOT / "examples/files"
TRADES = [
    swap("A", notional=12_500_000, fixed_rate=0.0275, start="2026-07-14", maturity="2036-04-03"),
    swap(
        "B",
        index="EUR-ESTR",
        direction="receive_fixed",
        notional=500_000,
        fixed_rate=-0.0005,
        start="2026-09-21",
        maturity="5Y",
    ),
]
HEADER = "id,type,index,direction,notional,fixed_rate,start,maturity\n"
CLEAN = (
    HEADER
    + "A,swap,EUR-EURIBOR-6M,pay_fixed,12500000,0.0275,2026-07-14,2036-04-03\n"
    + "B,swap,EUR-ESTR,receive_fixed,500000,-0.0005,2026-09-21,5Y\n"
)
GERMAN = (
    "Gesch\u00e4fte per 30.06.2026;;;\r\n\r\n"
    "Trade ID;Product;Index;Pay/Rec;Nominal;Fixed Rate;Start Date;End Date;;\r\n"
    "A;IRS;Euribor 6M;Pay Fixed;12.500.000,00;2,75%;14.07.2026;03.04.2036;;\r\n;;;;;;;\r\n"
    " B ;OIS;\u20acSTR;Rec;500.000;-0,05\u00a0%;21.09.2026;5 years;;\r\n"
)
SAVED = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "german": GERMAN.encode("cp1252"),
    "declared delimiter": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "american": b"Maturity,Start,Rate (%),NOTIONAL,Side,Index,Type,ID\n"
    b'4/3/2036,7/14/26,2.75,"12,500,000",payer,eur-euribor-6m,Swap,A\n'
    b'5y,"Sep 21, 2026",(0.05),"500,000",RECEIVE FIXED,ESTR,SWAP,B\n',
    "a data frame": b",id,type,index,direction,notional,fixed_rate,start,maturity\n"
    b"0,A,swap,EUR-EURIBOR-6M,pay_fixed,1.25e7,275bp,14-Jul-2026,49768\n"
    b"1,B,swap,EUR-ESTR,receive_fixed,500k,-5e-04,2026-09-21 00:00:00,5Y\n",
}


def post(client, content, path="netting-sets/imported", **options):
    return client.post(f"/v1/{path}/imports", content=content, params=options, headers={"Content-Type": "text/csv"})


def read(client, content, **options):
    return ok(post(client, content, "netting-sets/dry", dry_run=True, counterparty="ACME", **options))["trades"]


def refusal(client, content, **options):
    return problem(post(client, content, "netting-sets/dry", dry_run=True, counterparty="ACME", **options), 422)[
        "errors"
    ]


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet["F3"].number_format = "0.00%"
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(client, name):
    assert read(client, SAVED[name]) == TRADES
    problem(client.get("/v1/netting-sets/dry"), 404)


def test_a_workbook_reads_the_same(client):
    rows = [
        ["Blotter"],
        ["Id", "Type", "Index", "Direction", "Notional", "Fixed rate %", "Start", "Maturity"],
        ["A", "swap", "EUR-EURIBOR-6M", "pay_fixed", 12_500_000, 0.0275, datetime(2026, 7, 14), 49768],
        ["B", "swap", "EUR-ESTR", "receive_fixed", "500000", -0.05, date(2026, 9, 21), "5Y"],
    ]
    assert read(client, workbook(Notes=[["Read me"]], Trades=rows)) == TRADES
    assert "option sheet" in refusal(client, workbook(Old=rows[:3], New=rows))[0]["detail"]
    assert read(client, workbook(Old=rows[:3], New=rows), sheet="Old") == TRADES[:1]
    assert "damaged" in refusal(client, workbook(Trades=rows)[:900])[0]["detail"]


def test_every_kind_of_trade_has_its_columns(client):
    def flat(node, path=""):
        if isinstance(node, dict):
            return {name: cell for key, each in node.items() for name, cell in flat(each, f"{path} {key}").items()}
        return (
            flat(node[0], path)
            if path == " fees"
            else {path: ";".join(map(str, node)) if isinstance(node, list) else node}
        )

    trades = [
        *asset_book(),
        *(each | ({"fees": each["fees"][:1]} if "fees" in each else {}) for each in option_book()),
        swap(notional=[2e6, 1e6]),
        cds(spread=0.01),
        index(),
        tranche(),
    ]
    rows, text = [flat(each) for each in trades], io.StringIO()
    writer = csv.DictWriter(text, dict.fromkeys(name for row in rows for name in row))
    writer.writeheader()
    writer.writerows(rows)
    assert read(client, text.getvalue()) == trades


def test_what_is_ambiguous_is_refused_with_its_place_and_the_option(client):
    dates = HEADER + "A,swap,EUR-ESTR,pay_fixed,1m,2%,03/04/2027,5Y"
    (error,) = refusal(client, dates)
    assert (
        error["pointer"] == "/rows/2/start"
        and 'Row 2, column "start"' in error["detail"]
        and "date_order" in error["detail"]
    )
    assert [read(client, dates, date_order=order)[0]["start"] for order in ("dmy", "mdy")] == [
        "2027-04-03",
        "2027-03-04",
    ]
    numbers = (HEADER + "A,swap,EUR-ESTR,pay_fixed,500.000,par,1Y,5Y").replace(",", ";")
    assert "option decimal" in refusal(client, numbers)[0]["detail"]
    assert [read(client, numbers, decimal=mark)[0]["notional"] for mark in ("comma", "point")] == [500_000, 500]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("0.0275", "2.75"), "write 0.0275"),
        (CLEAN.replace("maturity", "maturty"), "If it is maturity"),
        (CLEAN.replace("B,swap", "A,swap"), "row 2 too"),
        (CLEAN.replace("12500000", "12,500,000"), "no heading"),
        (CLEAN.replace("2026-07-14", "2026-02-30"), "not a day"),
        (CLEAN.replace("A,swap", "A,fx_forward"), "A fx_forward has no index"),
        (CLEAN.replace("maturity", "maturity,cpty").replace("5Y", "5Y,OTHER"), "is for ACME"),
        (CLEAN.replace("maturity", "maturity,ccy").replace("5Y", "5Y,USD"), "this currency"),
        (CLEAN.replace("12500000", "NaN"), "notional is required"),
        (HEADER, "nothing under the header"),
        ("\x00\x01\x02 \xff", "is a header"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><Portfolio>&b;</Portfolio>', "entities"),
    ],
)
def test_a_bad_file_is_refused_with_its_cure(client, content, words):
    assert any(words in each["detail"] for each in refusal(client, content))


def test_an_upload_is_bounded_in_its_unpacked_size(client):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(201 * 2**20))
    problem(post(client, packed.getvalue(), counterparty="ACME"), 413)


def test_a_blotter_is_booked_whole_or_not_at_all(client, url):
    problem(post(client, CLEAN), 404)
    ok(client.put("/v1/netting-sets/imported", json=netting_set([TRADES[1]])), 201)
    assert problem(post(client, CLEAN), 409)["errors"][0]["pointer"] == "/rows/3"
    ok(client.delete("/v1/netting-sets/imported/trades/B"), 204)
    wider = CLEAN.replace("maturity", "maturity,Region,Remarks").replace("5Y", "5Y,north,checked")
    assert problem(post(client, wider), 422)["errors"][0]["pointer"] == "/rows/1/Region"
    booked = post(client, wider, ignore_columns="region")
    assert ok(booked, 201)["reading"]["ignored_columns"] == ["Region", "Remarks"]
    stored = client.get("/v1/netting-sets/imported")
    assert stored.json()["trades"] == TRADES and stored.headers["ETag"] == booked.headers["ETag"]
    assert "now has 6" in xva("import", FILES / "blotter.csv", "--netting-set", "imported", "--url", url).stdout
    again = xva("import", FILES / "blotter.csv", "--netting-set", "imported", "--url", url, "--dry-run")
    assert again.returncode == 1 and "Row 2: IRS-101 is booked already" in again.stderr
    ok(client.delete("/v1/netting-sets/imported/trades/FRA-103"), 204)


def test_quotes_and_fixings_are_written_into_a_market(client, url):
    ok(client.put("/v1/markets/imported", json=demo.market()), 201)
    assert "Stored 5 values" in xva("import", FILES / "quotes.csv", "--market", "imported", "--url", url).stdout
    fixings = "Index;Date;Rate (%)\nEuribor 3M;01.07.2026;2,125\n"
    assert "Give its type" in problem(post(client, fixings, "markets/imported"), 422)["detail"]
    ok(post(client, fixings, "markets/imported", as_of="2026-07-01"))
    refused = problem(
        post(client, "curve,tenor,zero rate\nEUR-ESTR,2Y,0.03\nEUR-ESTR,7Y,2.5\n", "markets/imported"), 422
    )
    assert refused["errors"][0]["pointer"] == "/rows/3" and "write 0.025" in refused["detail"]

    expected = demo.market() | {"as_of": "2026-07-01"}
    expected["curves"]["EUR-ESTR"]["zero_rates"]["5Y"], expected["credit"]["ACME"]["hazard_rates"]["5Y"] = (
        0.0241,
        0.0265,
    )
    expected["curves"]["EUR-EURIBOR-6M"]["zero_rates"]["10Y"] = 0.0292
    expected["fixings"].setdefault("EUR-EURIBOR-6M", {})["2026-06-29"] = 0.0221
    expected["fixings"].setdefault("EUR-EURIBOR-3M", {}).update({"2026-06-05": 0.0208, "2026-07-01": 0.02125})
    assert ok(client.get("/v1/markets/imported")) == expected


def test_ores_files_price_as_the_same_trades_written_our_way(client):
    for name in ("portfolio.xml", "netting.xml"):
        ok(post(client, (FILES / name).read_bytes(), "netting-sets/ore-imported"), 201)
    dates, fixed = (
        {"start": "2027-07-14", "maturity": "2032-07-14"},
        {"fixed_rate": 0.025, "day_count": "30/360", "frequency": "1Y"},
    )
    ours = [
        swap("SWAP", **dates),
        swaption("BERMUDAN", ["2027-07-12", "2028-07-12"], position="short", **dates),
        cap("FLOOR", type="floor", strike=0.02, notional=5e6, **dates),
        fra("FRA", direction="receive_fixed", start="2027-03-15"),
        basis_swap("BASIS", **dates),
        cross_currency_swap("XCCY", fixed, dates["start"]),
        exchange("FORWARD", maturity="2029-06-29"),
        exchange("PUT", "fx_option", ("EUR", 1e7), ("USD", 1.2e7), position="long", expiry="2028-06-30"),
        on_asset(
            "SHARES",
            "equity_option",
            "SX5E",
            position="long",
            option="call",
            quantity=100,
            strike=5500,
            expiry="2028-06-16",
        ),
        on_asset("OIL", "commodity_swap", "BRENT", direction="pay_fixed", quantity=1000, fixed_price=75, **dates),
    ]
    theirs = TWO_WAY["counterparty"] | {"independent_amount": 0}
    csa = TWO_WAY | {"counterparty": theirs, "net_independent_amount": 10_000}
    body = request(ours, csa, world(), grid=GRID, paths=64)
    found, expected = ok(client.post("/v1/xva", json=body | {"netting_set": "ore-imported"})), figures(value(body))
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)


def test_what_ore_has_and_we_do_not_is_listed_by_id(client):
    text = (FILES / "portfolio.xml").read_text().replace("EquityOption", "EquityBarrierOption")
    text = text.replace("<EndOfMonth/>", "<FirstDate>1999-01-14</FirstDate>", 1).replace(
        "<Caps/>", "<Caps><Cap>high</Cap></Caps>"
    )
    assert [each["pointer"] for each in refusal(client, text)] == ["/trades/SWAP", "/trades/FLOOR", "/trades/SHARES"]
    found = ok(post(client, text, "netting-sets/partly", skip_unsupported=True), 201)
    assert found["count"] == 7 and "FirstDate" in found["unsupported"]["SWAP"]
    assert "ore_netting_set" in refusal(client, text.replace("ACME-ISDA", "OTHER", 1))[0]["detail"]


def test_answers_download_with_their_numbers_and_no_formula(client):
    body = request([swap("E1")], grid=GRID, paths=64) | {"add": [cap()], "include": ["profile", "allocation"]}
    answer = ok(client.post("/v1/what-if", json=body))
    answer["after"]["allocation"][0]["id"] = text = '=HYPERLINK("x");@SUM(1)\x01'

    def table(name):
        reply = client.post("/v1/exports", json=answer, params={"table": name})
        return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"))))

    assert [(row["part"], float(row["cva"])) for row in table("results")] == [
        (part, answer[part]["cva"]) for part in ("before", "after", "incremental")
    ]
    assert [float(row["pfe"]) for row in table("profile") if row["part"] == "after"] == answer["after"]["profile"][
        "pfe"
    ]
    assert table("allocation")[1]["id"] == "'=HYPERLINK(\"x\");'@SUM(1)\ufffd"
    book = openpyxl.load_workbook(io.BytesIO(client.post("/v1/exports?format=xlsx", json=answer).content))
    cell = book["allocation"]["B3"]
    assert book.sheetnames == ["results", "profile", "allocation"] and (cell.data_type, cell.value) == (
        "s",
        text[:-1] + "\ufffd",
    )
    assert book["profile"]["B2"].value == datetime(2026, 6, 30)
    assert "include" in problem(client.post("/v1/exports?table=periods", json=answer), 422)["detail"]
    assert json.loads(client.post("/v1/exports", json={}).content)["status"] == 422
