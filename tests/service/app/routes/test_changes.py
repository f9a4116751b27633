"""Booking a whole change: what is stored is what the what-if priced, or nothing is."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.builders.inputs import fra, netting_set, swap, swaption
from tests.builders.world import asset_book, cross_currency_swap, world
from tests.service.tools import ok, problem

SETTINGS = {"paths": 256, "grid": ["6M", "1Y", "3Y", "6Y", "11Y"]}
CSA = {"counterparty": {"threshold": 1e5}, "bank": {}}
BOOK = [swap("A"), swap("B", direction="receive_fixed", maturity="7Y"), swap("C", maturity="3Y")]


def stored(client, trades=BOOK, **terms):
    path = f"/v1/netting-sets/{uuid4().hex}"
    ok(client.put(path, json=netting_set(trades) | terms), 201)
    return path


def priced(client, route, path, market=None, **fields):
    request = {"market": market or world(), "netting_set": path.rpartition("/")[2], "settings": SETTINGS}
    return ok(client.post(route, json=request | fields, headers={"Prefer": "wait=120"}))


@pytest.mark.parametrize(
    ("terms", "change", "ids"),
    [
        ({}, {"add": [swap("D")]}, "ABCD"),
        ({}, {"remove": ["C", "A"]}, "B"),
        ({}, {"add": [swap("A", notional=3e7), swap("D")], "remove": ["A", "B"], "csa": CSA}, "CAD"),
        ({"csa": CSA}, {"csa": None}, "ABC"),
        ({"csa": CSA}, {"add": [swap("D", collateral_group="new")], "collateral_groups": {"new": None}}, "ABCD"),
    ],
)
def test_the_booked_set_is_the_what_ifs_after(client, terms, change, ids):
    path = stored(client, **terms)
    quote = priced(client, "/v1/what-if", path, **change)
    version = {"If-Match": f'"{quote["before"]["provenance"]["netting_set"]}"'}
    dry = ok(client.post(f"{path}/changes?dry_run=true", json=change, headers=version))
    assert dry == {"dry_run": True, "added": change.get("add", []), "removed": change.get("remove", [])}

    reply = client.post(f"{path}/changes", json=change, headers=version)
    assert ok(reply, 201)["netting_set"]["trade_count"] == len(ids)
    read = client.get(path)
    assert [trade["id"] for trade in read.json()["trades"]] == list(ids)
    assert read.headers["ETag"] == reply.headers["ETag"]
    booked = priced(client, "/v1/xva", path)
    for figure in ("npv", "cva", "dva", "charge"):
        assert booked[figure] == pytest.approx(quote["after"][figure], rel=1e-5)
    assert booked["charge"] != pytest.approx(quote["before"]["charge"], rel=1e-3)
    problem(client.post(f"{path}/changes", json=change, headers=version), 412)
    ok(client.delete(f"{path}/trades/{ids[-1]}"), 204)
    assert [trade["id"] for trade in ok(client.get(path))["trades"]] == list(ids[:-1])


@pytest.mark.parametrize(
    ("terms", "fault", "status", "pointer"),
    [
        ({}, {"remove": ["A", "Z"]}, 409, "/remove/1"),
        ({}, {"add": [swap("D"), swap("B")]}, 409, "/add/1/id"),
        ({}, {"add": [swap("D", collateral_group="lost")]}, 422, "/add/0/collateral_group"),
        ({}, {"credit": {"ACME": {"recovery": 0.4, "hazard_rates": {"5Y": 0.05}}}}, 422, "/credit"),
        ({}, {"include": ["break_even"]}, 422, "/include"),
        ({"netting": "none"}, {}, 422, "/csa"),
        (
            {"collateral_groups": dict.fromkeys(f"G{number}" for number in range(20))},
            {"collateral_groups": {"one-more": None}},
            422,
            "/collateral_groups",
        ),
    ],
)
def test_one_fault_stores_none_of_the_change(client, terms, fault, status, pointer):
    path = stored(client, **terms)
    before = client.get(path)
    change = {"add": [swap("D")], "remove": ["A"], "csa": CSA} | fault
    assert problem(client.post(f"{path}/changes", json=change), status)["errors"][0]["pointer"] == pointer
    after = client.get(path)
    assert (after.content, after.headers["ETag"]) == (before.content, before.headers["ETag"])


def test_a_change_needs_a_netting_set_and_something_to_do(client):
    problem(client.post("/v1/netting-sets/absent/changes", json={"add": [swap()]}), 404)
    assert "changes nothing" in problem(client.post(f"{stored(client)}/changes", json={"add": []}), 422)["detail"]
    problem(client.post(f"{stored(client)}/changes?dryrun=true", json={"remove": ["A"]}), 422)


def test_a_repeated_change_is_booked_once(client):
    path, headers = stored(client), {"Idempotency-Key": uuid4().hex}
    headers["If-Match"] = client.get(path).headers["ETag"]
    first, second = (
        client.post(f"{path}/changes", json={"add": [swap("D")], "remove": ["A"]}, headers=headers) for _ in range(2)
    )
    assert ok(first, 201) == ok(second, 201) and second.headers["Idempotent-Replayed"] == "true"
    assert client.get(path).headers["ETag"] == first.headers["ETag"]


def test_of_rival_changes_that_unwind_one_trade_just_one_is_booked(client):
    path = stored(client)

    def replace_a(number):
        return client.post(f"{path}/changes", json={"add": [swap(f"N{number}")], "remove": ["A"]}).status_code

    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(replace_a, range(8)))
    assert sorted(statuses) == [201] + [409] * 7
    assert [trade["id"] for trade in ok(client.get(path))["trades"]] == ["B", "C", f"N{statuses.index(201)}"]


def test_a_trade_that_the_market_cannot_price_stops_the_change(client):
    path, market = stored(client), uuid4().hex
    ok(client.put(f"/v1/markets/{market}", json=world()), 201)
    change = {"add": [swap("D"), swap("YEN", index="JPY-TONA")], "remove": ["A"]}
    (error,) = problem(client.post(f"{path}/changes?market={market}", json=change), 422)["errors"]
    assert error["pointer"] == "/add/1/index" and "YEN cannot be priced" in error["detail"]
    problem(client.post(f"{path}/changes?market=absent", json=change), 404)
    assert "option market" in problem(client.post(f"{path}/changes?fix_dates=true", json=change), 422)["detail"]
    assert ok(client.get(path))["trades"] == BOOK

    ok(client.post(f"{path}/changes", json=change), 201)
    ok(client.post(f"{path}/changes?market={market}", json={"remove": ["YEN"]}), 201)


def test_fixed_dates_are_those_that_were_priced_over_holidays_too(client):
    christmas_eve, market = world(as_of="2026-12-24", fixings={"HICP": {"2026-09-01": 131.0}}), uuid4().hex
    christmas_eve["credit"] |= {"REF": christmas_eve["credit"]["ACME"]}
    ok(client.put(f"/v1/markets/{market}", json=christmas_eve), 201)
    sterling = {"currency": "GBP", "notional": 9e6, "fixed_rate": 0.04, "day_count": "ACT/365F", "frequency": "1Y"}
    protection = {"type": "cds", "protection": "buy", "name": "REF", "currency": "EUR", "notional": 1e7}
    legs = {"receive": {"index": "GBP-SONIA", "spread": 0.001}, "pay": {"index": "GBP-SONIA", "frequency": "6M"}}
    trades = [
        swap("SPOT"),
        cross_currency_swap("JOINT", start="0D") | {"pay": sterling},
        {"id": "CDS", **protection, "spread": 0.01, "start": "0D", "maturity": "5Y"},
        swap("EXTRAS", start="2M", prepayment_rates={"2Y": 0.1, "9Y": 0.2}, fees=[{"date": "1Y", "amount": 5e4}]),
        swap("CALLABLE", maturity="4Y", call={"holder": "bank", "dates": ["1Y", "2Y"]}),
        fra("FRA"),
        fra("LONG-FRA", maturity="4M"),
        {"id": "BASIS", "type": "basis_swap", "notional": 1e7, "maturity": "3Y", **legs},
        {"id": "PROXY", "type": "npv_proxy", "desk_npv": 1e5, "maturity": "3Y"},
        {"id": "MIX", "type": "replicated", "portfolio": [{"weight": 2, "trade": swaption()}]},
        *(trade for trade in asset_book() if trade["type"] != "cross_currency_swap"),
    ]
    path = stored(client, [])
    quoted = priced(client, "/v1/what-if", path, market, add=trades, include=["trades"])["after"]
    added = ok(client.post(f"{path}/changes?market={market}&fix_dates=true", json={"add": trades}), 201)["added"]
    assert ok(client.get(path))["trades"] == added
    assert set(re.findall(r'"(\w+)": \[?"\d+[DWMY]"|"\d+[DWMY]":', json.dumps(added))) == {"frequency"}
    # TARGET is shut on the 25th, and London on the 28th too. A five-year CDS ends on an IMM date.
    assert [(trade["start"], trade["maturity"]) for trade in added[:3]] == [
        ("2026-12-29", "2036-12-29"),
        ("2026-12-30", "2031-12-30"),
        ("2026-12-24", "2031-12-20"),
    ]
    booked = priced(client, "/v1/xva", path, market, include=["trades"])
    assert booked["trades"] == quoted["trades"]
    assert booked["charge"] == pytest.approx(quoted["charge"], rel=1e-5)
