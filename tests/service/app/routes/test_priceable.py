"""The option `market`: a trade that cannot be priced is refused by name, and nothing is stored."""

import pytest

from app import demo
from tests.builders.inputs import netting_set, swap
from tests.service.tools import ok, problem, xva

ON_MARKET = {"market": "checked-on"}
UNKNOWN_INDEX = swap("TYPO", index="EUR-NOSUCH-6M")
MISSING_FIXING = swap("SEASONED", start="2019-02-13", maturity="2031-02-13", index="EUR-ESTR")
BLOTTER = (
    "id,type,index,direction,notional,rate,start,maturity\n"
    "A,swap,ESTR,pay,1m,2%,,5Y\n"
    "TYPO,swap,EUR-NOSUCH-6M,pay,1m,2%,,5Y\n"
    "B,swap,ESTR,rec,1m,2%,,7Y\n"
    "SEASONED,swap,ESTR,pay,1m,2%,2019-02-13,2031-02-13\n"
)


@pytest.fixture
def stored(client, request):
    """The path of an empty netting set."""
    assert client.put("/v1/markets/checked-on", json=demo.market()).is_success
    path = f"/v1/netting-sets/{request.node.name[-40:].strip('_')}"
    ok(client.put(path, json={"counterparty": "ACME"}), 201)
    yield path
    client.delete(path)


def ids_in(client, path):
    return [trade["id"] for trade in ok(client.get(path))["trades"]]


def test_a_booking_is_refused_at_its_field(client, stored):
    (error,) = problem(client.post(f"{stored}/trades", json=UNKNOWN_INDEX, params=ON_MARKET), 422)["errors"]
    assert error["pointer"] == "/index" and "TYPO cannot be priced on checked-on" in error["detail"]
    problem(client.post(f"{stored}/trades", json=swap("A"), params={"market": "absent"}), 404)
    assert ids_in(client, stored) == []
    ok(client.post(f"{stored}/trades", json=UNKNOWN_INDEX), 201)
    ok(client.post(f"{stored}/trades", json=swap("A"), params=ON_MARKET), 201)
    assert ids_in(client, stored) == ["TYPO", "A"]


def test_storing_a_set_names_each_trade_that_fails(client, stored):
    trades = [swap("A"), UNKNOWN_INDEX, swap("B"), swap("C"), MISSING_FIXING]
    body = netting_set(trades) | {"counterparty": "ACME"}
    errors = problem(client.put(stored, json=body, params=ON_MARKET), 422)["errors"]
    assert [error["pointer"].split("/")[2] for error in errors] == ["1", "4"]
    assert "SEASONED" in errors[1]["detail"] and "fixing" in errors[1]["detail"]
    stranger = {"counterparty": "STRANGER", "trades": trades[:1]}
    assert "STRANGER" in problem(client.put(stored, json=stranger, params=ON_MARKET), 422)["detail"]
    assert ids_in(client, stored) == []


def test_terms_of_the_nonlinear_method_refuse_no_trade(client, stored):
    csa = {"counterparty": {"threshold": 0}, "follows": "pre_default"}
    body = {"counterparty": "ACME", "close_out": "pre_default", "csa": csa, "trades": [swap("A")]}
    ok(client.put(stored, json=body, params=ON_MARKET))


def test_an_import_is_refused_by_row_or_skips_and_lists(client, stored):
    for options in (ON_MARKET, ON_MARKET | {"dry_run": True}):
        errors = problem(client.post(f"{stored}/imports", content=BLOTTER, params=options), 422)["errors"]
        assert [error["detail"].split(" cannot")[0] for error in errors] == ["Row 3: TYPO", "Row 5: SEASONED"]
    assert ids_in(client, stored) == []
    report = ok(client.post(f"{stored}/imports", content=BLOTTER, params=ON_MARKET | {"skip_unsupported": True}), 201)
    assert (report["count"], list(report["unsupported"])) == (2, ["TYPO", "SEASONED"])
    assert ids_in(client, stored) == ["A", "B"]


def test_the_command_checks_on_its_market(client, url, stored):
    set_id = stored.rpartition("/")[2]
    run = xva("import", "-", "--netting-set", set_id, "--market", "checked-on", "--url", url, input=BLOTTER)
    assert run.returncode == 1 and "TYPO cannot be priced" in run.stderr and "SEASONED cannot" in run.stderr
    assert ids_in(client, stored) == []


def test_every_failure_of_a_long_list_is_found(client, stored):
    failing = {0: UNKNOWN_INDEX, 1: MISSING_FIXING, 249: MISSING_FIXING, 250: UNKNOWN_INDEX, 259: swap(maturity="80Y")}
    trades = [failing.get(position, swap(maturity="1Y")) | {"id": f"T{position}"} for position in range(260)]
    errors = problem(client.put(stored, json={"counterparty": "ACME", "trades": trades}, params=ON_MARKET), 422)[
        "errors"
    ]
    assert [int(error["pointer"].split("/")[2]) for error in errors] == list(failing)


def test_a_markets_own_index_is_not_taken_for_a_synonym(client, stored):
    own = {"currency": "EUR", "tenor": "3M", "day_count": "ACT/360", "calendar": "TARGET", "fixing_days": 2}
    given = demo.market() | {"as_of": "2026-07-01", "indices": {"STIBOR3M": own}}
    ok(client.put("/v1/markets/with-own-index", json=given), 201)
    rows = (
        "id,type,index,direction,notional,rate,maturity\nA,swap,STIBOR3M,pay,1m,2%,5Y\nB,swap,STIBOR6M,pay,1m,2%,5Y\n"
    )
    assert client.post(f"{stored}/imports", content=rows, headers={"Content-Type": "text/csv"}).is_success
    client.delete("/v1/markets/with-own-index")
    assert [trade["index"] for trade in ok(client.get(stored))["trades"]] == ["STIBOR3M", "SEK-STIBOR-6M"]
