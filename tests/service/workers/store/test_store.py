"""Stored markets and netting sets."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.builders.inputs import GRID, TWO_WAY, market, mixed_book, netting_set, request, swap, value
from tests.service.tools import ROOT, ok, problem

RESOURCES = [
    ("/v1/markets", market(), market(shift=0.001)),
    ("/v1/netting-sets", netting_set(mixed_book(), TWO_WAY), netting_set([])),
]
each_resource = pytest.mark.parametrize(("collection", "first", "second"), RESOURCES, ids=["market", "netting set"])


@each_resource
def test_life_of_a_resource(client, collection, first, second):
    path = f"{collection}/life.1"
    problem(client.get(path), 404)
    created = client.put(path, json=first)
    assert ok(created, 201) in ok(client.get(collection))["items"]
    read = client.get(path)
    assert (ok(read), read.headers["ETag"]) == (first, created.headers["ETag"])
    replaced = client.put(path, json=second)
    assert f'"{ok(replaced)["digest"]}"' == replaced.headers["ETag"] != created.headers["ETag"]
    assert ok(client.get(path)) == second
    ok(client.delete(path), 204)
    problem(client.delete(path), 404)
    assert "life.1" not in client.get(collection).text


@each_resource
def test_if_match_guards_every_write(client, collection, first, second):
    path = f"{collection}/guarded"
    problem(client.put(path, json=first, headers={"If-Match": "*"}), 412)
    tag = client.put(path, json=first).headers["ETag"]
    for stale in ('"other"', f"W/{tag}"):
        problem(client.put(path, json=second, headers={"If-Match": stale}), 412)
        problem(client.delete(path, headers={"If-Match": stale}), 412)
    problem(client.put(path, json=second | {"extra": 1}), 422)
    assert ok(client.get(path)) == first
    ok(client.put(path, json=second, headers={"If-Match": f'"other", {tag}'}))
    ok(client.delete(path, headers={"If-Match": "*"}), 204)


def test_a_market_that_is_put_back_does_not_expire(client, state_server):
    for version in (market(), market(shift=0.001), market(), market()):
        digest = client.put("/v1/markets/back", json=version).json()["digest"]
    assert state_server.ttl(f"xva:market-body:back:{digest}") == -1


def test_booking_and_cancelling(client):
    path, trades = "/v1/netting-sets/booked", [swap("A"), swap("B", maturity="3Y"), swap("C")]
    empty = client.put(path, json={"counterparty": "ACME"}).headers["ETag"]
    for trade in trades:
        booked = client.post(f"{path}/trades", json=trade)
    assert ok(booked, 201)["trade_count"] == 3
    assert booked.headers["ETag"] == client.put("/v1/netting-sets/whole", json=netting_set(trades)).headers["ETag"]

    assert problem(client.post(f"{path}/trades", json=swap("B")), 409)["errors"][0]["pointer"] == "/id"
    assert (
        problem(client.post(f"{path}/trades", json=swap("D", notional=0)), 422)["errors"][0]["pointer"] == "/notional"
    )
    problem(client.post(f"{path}/trades", json=swap("D"), headers={"If-Match": empty}), 412)
    problem(client.delete(f"{path}/trades/A", headers={"If-Match": empty}), 412)
    problem(client.delete(f"{path}/trades/Z"), 404)
    problem(client.post("/v1/netting-sets/absent/trades", json=swap()), 404)
    assert ok(client.get(path))["trades"] == trades

    cancelled = client.delete(f"{path}/trades/A", headers={"If-Match": booked.headers["ETag"]})
    assert (cancelled.status_code, cancelled.headers["ETag"]) == (204, client.get(path).headers["ETag"])
    ok(client.delete(f"{path}/trades/C"), 204)
    ok(client.post(f"{path}/trades", json=trades[0]), 201)
    assert ok(client.get(path))["trades"] == [trades[1], trades[0]]


def test_concurrent_bookings_lose_no_trade(client):
    ok(client.put("/v1/netting-sets/busy", json=netting_set([])), 201)
    ids = [f"T{number % 30}" for number in range(40)]
    with ThreadPoolExecutor(10) as pool:
        statuses = list(
            pool.map(lambda id: client.post("/v1/netting-sets/busy/trades", json=swap(id)).status_code, ids)
        )
    assert sorted(statuses) == [201] * 30 + [409] * 10
    assert sorted(trade["id"] for trade in ok(client.get("/v1/netting-sets/busy"))["trades"]) == sorted(set(ids))


@pytest.mark.parametrize("id", ["a:b", "-a", "a%20b", "a%0A", "x" * 65])
def test_an_id_that_could_reach_another_key_is_refused(client, id):
    assert "letters, digits" in problem(client.put(f"/v1/markets/{id}", json=market()), 422)["detail"]


def test_format_1_opens_whole(client, state_server):
    """The fixture holds Redis commands that recreate what format 1 stored, and the documents that were stored."""
    fixture = json.loads((ROOT / "tests/data/format-1.json").read_text())
    for command in fixture["commands"]:
        state_server.execute_command(*command)
    assert ok(client.get("/v1/markets/format-1")) == fixture["market"]
    assert ok(client.get("/v1/netting-sets/format-1")) == fixture["netting_set"]
    ok(client.post("/v1/netting-sets/format-1/trades", json=swap("LATER")), 201)
    ok(client.delete("/v1/netting-sets/format-1/trades/SPOT"), 204)
    trades = [*fixture["netting_set"]["trades"][1:], swap("LATER")]
    expected = request(trades, fixture["netting_set"]["csa"], fixture["market"], grid=GRID, paths=64)
    found = ok(client.post("/v1/xva", json=expected | {"market": "format-1", "netting_set": "format-1"}))
    assert found["cva"] == value(expected).cva


def test_a_later_format_is_neither_misread_nor_overwritten(client, state_server):
    state_server.set("xva:market:future", '{"format": 99}')
    assert "Upgrade" in problem(client.get("/v1/markets/future"), 500)["detail"]
    problem(client.put("/v1/markets/future", json=market()), 500)
    assert state_server.getdel("xva:market:future") == b'{"format": 99}'
