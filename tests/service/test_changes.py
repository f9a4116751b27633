"""Booking a whole change: what is stored is what the what-if priced, or nothing is."""

from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.builders.inputs import netting_set, swap
from tests.builders.world import world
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
