"""Pricing over HTTP, through real workers."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from app.routes.jobs import wait_seconds
from benchmarks import books
from tests.builders.http_requests import AT_ONCE, SETTINGS, as_json, slow_request, stored
from tests.builders.inputs import (
    TWO_WAY,
    cap,
    market,
    mixed_book,
    netting_set,
    option_book,
    request,
    swap,
    value,
    what_if,
)
from tests.builders.quoted import RATES, quoted_model, report, with_credit
from tests.builders.world import asset_book, world
from tests.service.tools import eventually, job_after, ok, problem
from workers.cache.warming import WarmTarget
from workers.jobs.queues import presence_channel


def test_stored_inline_and_library_answers_are_the_same(client):
    body, change = (
        request(mixed_book(), TWO_WAY, **SETTINGS),
        {"add": [swap("NEW", fixed_rate="par")], "remove": ["FRA"]},
    )
    include = ["profile", "trades", "standalone"]
    expected = as_json(what_if(body, *include, **change))
    by_id = stored(client, "same", body)
    for each in (body, by_id, by_id | {"market": body["market"]}):
        assert ok(client.post("/v1/what-if", json=each | change | {"include": include})) == expected
    valuation = ok(client.post("/v1/xva", json=by_id))
    assert valuation == as_json(value(body))
    assert f'"{valuation["provenance"]["market"]}"' == client.get("/v1/markets/same").headers["ETag"]
    assert ok(client.get("/v1/netting-sets/same")) == body["netting_set"]


def test_answers_do_not_depend_on_order_worker_or_cache(client, cache_server):
    bodies = [
        request(mixed_book(), csa, market(as_of=as_of), seed=77, **SETTINGS) | {"add": [swap("NEW")]}
        for csa in (None, TWO_WAY)
        for as_of in (date(2026, 6, 30), date(2025, 12, 31), date(2026, 3, 8))
    ]
    expected = [as_json(what_if(body)) for body in bodies]
    by_id = [stored(client, f"order-{number}", body) for number, body in enumerate(bodies)]

    def price(number):
        if number % 11 == 0:
            cache_server.flushall()
        if number % 3:
            return ok(client.post("/v1/what-if", json=by_id[number * 5 % 6]))
        # This goes to the long queue's processes.
        location = client.post("/v1/what-if", json=by_id[number * 5 % 6], headers=AT_ONCE).headers["Location"]
        return job_after(client, location, "succeeded", "failed")["result"]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(price, range(48))) == [expected[number * 5 % 6] for number in range(48)]


def test_every_write_shows_in_the_next_answer(client):
    by_id = stored(client, "fresh", request([swap()], **SETTINGS))
    proposed = ok(client.post("/v1/what-if", json=by_id | {"add": [swap("NEW", maturity="4Y")]}))
    ok(client.post("/v1/netting-sets/fresh/trades", json=swap("NEW", maturity="4Y")), 201)
    booked = ok(client.post("/v1/xva", json=by_id))
    assert booked["cva"] == pytest.approx(proposed["after"]["cva"], rel=1e-5)
    assert booked["provenance"] == proposed["after"]["provenance"]
    ok(client.delete("/v1/netting-sets/fresh/trades/NEW"), 204)
    assert ok(client.post("/v1/xva", json=by_id)) == proposed["before"]
    ok(client.put("/v1/markets/fresh", json=market(shift=0.002)))
    assert ok(client.post("/v1/xva", json=by_id)) == as_json(
        value(request([swap()], on=market(shift=0.002), **SETTINGS))
    )


def test_writes_warm_the_next_what_if(client, state_server, cache_server):
    """The book is too large for a quick worker to value. With its trades hidden, only the cache can answer."""
    by_id = stored(client, "warmed", books.request(600) | {"settings": SETTINGS})
    ok(client.post("/v1/xva", json=by_id))
    eventually(lambda: cache_server.exists("xva:recent:uses:warmed"))
    changed = books.market() | {"models": {"EUR": {"type": "hull_white", "mean_reversion": 0.02, "volatility": 0.01}}}

    def write_and_wait_until_warm(method, path, body):
        # By pattern, or this would count as a worker that is ready.
        with state_server.pubsub() as heard:
            heard.psubscribe(presence_channel(state_server, "quick"))
            assert heard.get_message(timeout=30)["type"] == "psubscribe"
            assert client.request(method, path, json=body).is_success
            wanted = [
                client.get(f"/v1/{kind}/warmed").headers["ETag"].strip('"') for kind in ("markets", "netting-sets")
            ]
            while message := heard.get_message(timeout=120):
                use = WarmTarget.model_validate_json(message["data"])
                if use.netting_set and [use.market.digest, use.netting_set.digest] == wanted:
                    return
        pytest.fail("Nothing was warmed.")

    for method, path, body in (
        ("POST", "/v1/netting-sets/warmed/trades", books.swap(600)),
        ("DELETE", "/v1/netting-sets/warmed/trades/swap-3", None),
        ("PUT", "/v1/netting-sets/warmed", books.netting_set(700) | {"csa": TWO_WAY}),
        ("PUT", "/v1/markets/warmed", changed),
    ):
        write_and_wait_until_warm(method, path, body)
        (trades,) = (key for key in state_server.keys("xva:trades:warmed:*") if state_server.ttl(key) == -1)
        state_server.rename(trades, "hidden")
        try:
            assert ok(client.post("/v1/what-if", json=by_id | {"add": [books.swap(9000)]}))["incremental"]["cva"]
        finally:
            state_server.rename("hidden", trades)
    assert {key.split(b":")[3] for key in cache_server.keys("xva:cache:*")} >= {b"random-numbers", b"npv-cube"}


def test_a_market_of_quotes_shows_its_calibration_and_prices_options(client, cache_server):
    quoted = with_credit() | {"models": {"EUR": quoted_model(), "USD": quoted_model(index="USD-SOFR")}}
    quoted["curves"] |= {"EUR-ESTR": {"swap_rates": RATES}, "USD-SOFR": {"swap_rates": RATES}}
    quoted["discounting"] = {"EUR": "EUR-ESTR", "USD": "USD-SOFR"}
    body = request(option_book(), TWO_WAY, quoted, **SETTINGS)
    by_id = stored(client, "quoted", body)
    found = ok(client.get("/v1/markets/quoted/calibration"))
    assert found == json.loads(report(quoted).model_dump_json())
    assert [
        len(found[part][name]["quotes"])
        for part, name in (("curves", "USD-SOFR"), ("models", "USD"), ("credit", "ACME"))
    ] == [7, 16, 5]
    eventually(lambda: cache_server.keys("xva:cache:*:calibration:*"))

    change = {"add": [cap("NEW", desk_npv=150_000)], "remove": ["BERMUDAN"]}
    for calibration in ("global", "portfolio"):
        change["settings"] = SETTINGS | {"calibration": calibration}
        answer = ok(client.post("/v1/what-if", json=by_id | change | {"include": ["trades", "diagnostics"]}))
        assert answer == as_json(what_if(body, "trades", "diagnostics", **change))

    stored(client, "quoted", body | {"market": with_credit(spreads={"1Y": 0.1, "2Y": 0.01})})
    assert problem(client.get("/v1/markets/quoted/calibration"), 422)["errors"][0]["pointer"].endswith("cds_spreads/2Y")
    problem(client.get("/v1/markets/nowhere/calibration"), 404)


def test_a_stored_set_in_several_currencies(client):
    body = request(asset_book()[1:], TWO_WAY | {"currency": "GBP"}, world(), **SETTINGS)
    by_id, change = stored(client, "world", body), {"add": asset_book()[:1], "remove": ["RESETTING"]}
    assert ok(client.get("/v1/netting-sets/world")) == body["netting_set"]
    answer = ok(client.post("/v1/what-if", json=by_id | change | {"include": ["trades", "diagnostics", "profile"]}))
    assert answer == as_json(what_if(body, "trades", "diagnostics", "profile", **change))
    assert len(ok(client.get("/v1/markets/world/calibration"))["volatilities"]["equity:SPX"]) == 2


def test_unknown_ids_are_404(client):
    by_id = stored(client, "known", request([], **SETTINGS))
    for field in ("market", "netting_set"):
        found = problem(client.post("/v1/what-if", json=by_id | {field: "nowhere"}), 404)
        assert found["errors"][0]["pointer"] == f"/{field}" and "nowhere" in found["detail"]
    problem(client.get("/v1/jobs/nowhere"), 404)
    problem(client.delete("/v1/jobs/nowhere"), 404)
    problem(client.get("/v1/nowhere"), 404)
    problem(client.get("/v1/what-if"), 405)


def test_a_job_can_be_followed_to_its_result_or_its_problem(client):
    body = request([swap()], **SETTINGS)
    accepted = client.post("/v1/xva", json=body, headers=AT_ONCE)
    location = accepted.headers["Location"]
    assert location == f"/v1/jobs/{ok(accepted, 202)['id']}"
    job = job_after(client, location, "succeeded")
    assert (job["progress"], job["result"], job["error"]) == (1, as_json(value(body)), None)
    assert ok(client.delete(location)) == job

    failing = client.post("/v1/what-if", json=body | {"remove": ["T9"]}, headers=AT_ONCE)
    job = job_after(client, failing.headers["Location"], "failed")
    assert (job["result"], job["error"]["status"], job["error"]["errors"][0]["pointer"]) == (None, 422, "/remove/0")


def test_long_jobs_hold_up_no_what_if_and_can_be_cancelled(client):
    body = request([swap()], **SETTINGS)
    by_id = stored(client, "pinned", body)
    first = client.post("/v1/xva", json=slow_request(1), headers={"Prefer": "wait=1"})
    ok(first, 202)
    slow = [first, *(client.post("/v1/xva", json=slow_request(seed), headers=AT_ONCE) for seed in (2, 3, 4))]
    slow = [reply.headers["Location"] for reply in slow]
    behind = client.post("/v1/xva", json=by_id, headers=AT_ONCE).headers["Location"]

    ok(client.post("/v1/what-if", json=by_id))
    ok(client.put("/v1/netting-sets/pinned", json=netting_set([])))
    assert ok(client.get(behind))["status"] == "queued"
    eventually(lambda: 0 < ok(client.get(slow[2]))["progress"] < 1)
    assert [ok(client.delete(location))["status"] for location in slow[2:]] == ["cancelled"] * 2

    # It prices what was stored when it was accepted.
    assert job_after(client, behind, "succeeded")["result"] == as_json(value(body))
    assert job_after(client, slow[0], "succeeded")["result"]["cva"] > 0
    assert [(job["status"], job["result"]) for job in (ok(client.get(each)) for each in slow[2:])] == [
        ("cancelled", None)
    ] * 2


@pytest.mark.parametrize(
    ("prefer", "seconds"),
    [
        (None, 10),
        (["respond-async"], 0),
        (["Wait = 3"], 3),
        (["respond-async, wait=5"], 5),
        (["handling=lenient", 'wait="2"; x=y'], 2),
        (["wait=99999"], 600),
        (["wait=-1"], 10),
    ],
)
def test_prefer(prefer, seconds):
    assert wait_seconds(prefer) == seconds
