"""Explanations, replications and the terms beyond plain netting, over HTTP and from the store."""

import pytest

from tests.builders import inputs
from tests.builders.inputs import FUNDING, GRID, market, netting_set, request, swap
from tests.builders.ratings import STEPPED, TRADES, rated_market
from tests.builders.structured import CHOICE, MOVING, STRUCTURED, WITH_A_THIRD_NAME
from tests.builders.unmodelled import external, fitting, notional_proxy, npv_proxy
from tests.builders.world import world
from tests.service.tools import ok, problem

SETTINGS = {"paths": 256, "grid": GRID}


def test_an_explanation_of_stored_markets_can_be_exported_and_replayed(client):
    previous, current, held = market(), market(shift=0.001), netting_set([swap()])
    for path, body in (("markets/before", previous), ("markets/after", current), ("netting-sets/explained", held)):
        ok(client.put(f"/v1/{path}", json=body), 201)
    body = {"market": "after", "previous_market": "before", "netting_set": "explained", "settings": SETTINGS}
    reply = client.post("/v1/explanations", json=body)
    answer, audit = ok(reply), f"/v1/answers/{reply.headers['Answer-Id']}"
    own = inputs.explain(request([swap()], None, current, **SETTINGS), previous_market=previous)
    assert answer["causes"]["rates"]["cva"] == own.causes.rates.cva > 0
    assert answer["current"]["provenance"]["market"] != answer["previous"]["provenance"]["market"]
    assert ok(client.post("/v1/explanations", json=body | {"previous_market": previous})) == answer

    ok(client.put("/v1/markets/before", json=current))
    assert ok(client.post(f"{audit}/replay")) == answer
    assert ok(client.get(audit))["markets"].keys() == {"before", "after"}
    assert ok(client.get(f"{audit}/inputs"))["markets"]["before"] == previous
    assert '"residual"' in client.post("/v1/exports?format=csv", json=answer).text
    missing = problem(client.post("/v1/explanations", json=body | {"previous_market": "nowhere"}), 404)
    assert missing["errors"][0]["pointer"] == "/previous_market"


def test_a_fitted_trade_can_be_booked_beside_proxies(client):
    ok(client.put("/v1/markets/fitted", json=market()), 201)
    ok(client.put("/v1/netting-sets/exotics", json=netting_set([npv_proxy(), notional_proxy()])), 201)
    fit = ok(client.post("/v1/replications", json=fitting() | {"market": "fitted"}))
    ok(client.post("/v1/netting-sets/exotics/trades", json=fit["trade"]), 201)
    body = {"market": "fitted", "netting_set": "exotics", "settings": SETTINGS, "remove": ["P"]}
    answer = ok(client.post("/v1/what-if", json=body))
    assert answer["before"]["unmodelled"]["trades"] == ["P", "N", "EXOTIC"]
    assert answer["after"]["unmodelled"]["share_of_cva"] == pytest.approx(1)
    assert answer["after"]["npv"] == pytest.approx(fit["trade"]["desk_npv"])
    twins = fitting() | {"instruments": [swap(), swap("TWIN")]}
    refusal = problem(client.post("/v1/replications", json=twins), 422)
    assert refusal["errors"][0]["pointer"] == "/instruments/1"


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("choice", request([swap()], {"bank": {}, "eligible_currencies": ["USD"]}, world(collateral_rates=CHOICE))),
        ("moving", request([swap()], None, market(funding=FUNDING | {"model": MOVING}))),
        ("structured", request(STRUCTURED, None, WITH_A_THIRD_NAME)),
        ("external", request([swap()], None, None, external(correlation=0.3))),
        ("rated", request(TRADES, STEPPED, rated_market(), {"termination_triggers": {"bank": "B"}})),
        ("isda", request([swap()], None, None, {"close_out": "isda_1992"})),
    ],
)
def test_what_is_stored_prices_as_it_does_in_process(client, name, body):
    ok(client.put(f"/v1/markets/{name}", json=body["market"]), 201)
    ok(client.put(f"/v1/netting-sets/{name}", json=body["netting_set"]), 201)
    stored = {"market": name, "netting_set": name, "settings": SETTINGS, "include": ["discounting"]}
    own = inputs.value(body | {"settings": SETTINGS}, "discounting")
    assert ok(client.post("/v1/xva", json=stored)) == own.model_dump(mode="json", exclude_none=True)
    assert own.cva > 0
