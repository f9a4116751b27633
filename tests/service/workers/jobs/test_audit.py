"""Past answers, repeated requests, whole-book runs, and what operators see."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks import books
from tests.builders.http_requests import AT_ONCE, SETTINGS, as_json, stored
from tests.builders.inputs import market, netting_set, portfolio, request, swap, value
from tests.service.tools import eventually, job_after, ok, problem, xva


def test_an_answer_replays_after_its_inputs_were_overwritten_and_deleted(client, state_server):
    body = request([swap()], **SETTINGS)
    asked = stored(client, "audited", body) | {"add": [swap("NEW", fixed_rate="par")]}
    reply = client.post("/v1/what-if", json=asked, headers={"X-Request-Id": "call-17"})
    path = f"/v1/answers/{reply.headers['Answer-Id']}"
    ok(client.post("/v1/netting-sets/audited/trades", json=swap("LATER")), 201)
    ok(client.put("/v1/markets/audited", json=market(shift=0.01)))
    ok(client.delete("/v1/netting-sets/audited"), 204)

    kept = ok(client.get(path))
    assert (kept["kind"], kept["request"], kept["result"], kept["request_id"]) == (
        "what-if",
        asked,
        reply.json(),
        "call-17",
    )
    assert kept["markets"] == {"audited": reply.json()["before"]["provenance"]["market"]}
    assert ok(client.get(f"{path}/inputs")) == {
        "markets": {"audited": body["market"]},
        "netting_sets": {"audited": body["netting_set"]},
    }
    again = client.post(f"{path}/replay")
    assert ok(again) == reply.json() and again.headers["Answer-Id"] != reply.headers["Answer-Id"]
    (trades,) = state_server.keys("xva:trades:audited:*")
    assert state_server.ttl(trades) > state_server.ttl("xva:answer:" + reply.headers["Answer-Id"]) > 167 * 3600
    problem(client.get("/v1/answers/nothing"), 404)


def test_a_jobs_id_is_its_answers(client):
    job = job_after(
        client,
        client.post("/v1/xva", json=request([swap()], **SETTINGS), headers=AT_ONCE).headers["Location"],
        "succeeded",
    )
    assert ok(client.get(f"/v1/answers/{job['id']}"))["result"] == job["result"]


def test_a_repeated_post_is_done_once(client):
    ok(client.put("/v1/netting-sets/once", json=netting_set([])), 201)

    def book(key, trade):
        return client.post("/v1/netting-sets/once/trades", json=trade, headers={"Idempotency-Key": key})

    problem(book('a b"c', swap(notional=-1)), 422)
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda _: book('a b"c', swap()), range(8)))
    (first,) = (each for each in replies if each.is_success and "Idempotent-Replayed" not in each.headers)
    assert all(each.is_success or (each.status_code == 409 and each.headers["Retry-After"]) for each in replies)
    ok(client.delete("/v1/netting-sets/once/trades/T1"), 204)
    again = book('a b"c', swap())
    assert (ok(again, 201), again.headers["ETag"]) == (first.json(), first.headers["ETag"])
    assert ok(client.get("/v1/netting-sets/once"))["trades"] == []
    assert "another request" in problem(book('a b"c', swap("OTHER")), 422)["detail"]
    problem(book("x" * 256, swap()), 422)

    for headers, name in (
        ({"Idempotency-Key": "now"}, "Answer-Id"),
        (AT_ONCE | {"Idempotency-Key": "later"}, "Location"),
    ):
        assert (
            len(
                {
                    client.post("/v1/xva", json=request([swap()], **SETTINGS), headers=headers).headers[name]
                    for _ in range(2)
                }
            )
            == 1
        )


@pytest.fixture(scope="module")
def book(service):
    sets = {
        f"run-{number:02}": netting_set([books.swap(5 * number + each) for each in range(5)]) for number in range(25)
    }
    for set_id, each in sets.items():
        service[1].put(f"/v1/netting-sets/{set_id}", json=each)
    service[1].put("/v1/markets/run", json=books.market())
    return sets


def test_a_run_values_every_set_and_adds_them_up(client, book):
    started = client.post("/v1/runs", json={"market": "run", "netting_sets": list(book), "settings": SETTINGS})
    job = job_after(client, started.headers["Location"], "succeeded", "failed")
    run, inline = job["result"], {"market": books.market(), "settings": SETTINGS}
    whole = as_json(portfolio(inline | {"netting_sets": list(book.values())}))
    assert ok(started, 202) and [row["id"] for row in run["netting_sets"]] == list(book)
    assert run["netting_sets"][7]["figures"]["cva"] == value(inline | {"netting_set": book["run-07"]}).cva
    assert (run["total"]["cva"], run["total"]["npv"]) == pytest.approx((whole["cva"], whole["npv"]))
    assert run["total"]["standard_errors"] == pytest.approx(whole["standard_errors"])
    assert ok(client.post(f"/v1/answers/{job['id']}/replay", headers={"Prefer": "wait=60"})) == run


def test_the_command_shows_a_run_and_one_bad_set_spoils_only_the_total(client, url, book, tmp_path):
    ok(client.put("/v1/netting-sets/run-bad", json=netting_set([swap(index="USD-SOFR")])), 201)
    (tmp_path / "settings.json").write_text(json.dumps(SETTINGS))
    command = "run", "run", "--url", url, "--settings", tmp_path / "settings.json", "--netting-set", "run-00"
    good, mixed = xva(*command), xva(*command, "--netting-set", "run-bad")
    assert good.returncode == 0 and "Valuing" in good.stderr and re.search(r"run-00 .*\nTotal ", good.stdout)
    assert mixed.returncode == 1 and "Total" not in mixed.stdout
    assert re.search(r"run-00 .*\nrun-bad failed: /netting_set/trades/0/index", mixed.stdout)


def test_a_run_reports_progress_and_can_be_cancelled(client, book, state_server):
    location = client.post(
        "/v1/runs", json={"market": "run", "netting_sets": list(book), "settings": {"seed": 9}}
    ).headers["Location"]
    eventually(lambda: 0 < ok(client.get(location))["progress"] < 1)
    assert ok(client.delete(location))["status"] == "cancelled"
    eventually(lambda: not state_server.zcard("xva:open-jobs"))


def test_a_run_on_a_market_that_cannot_be_built_fails_whole(client, book):
    ok(
        client.put(
            "/v1/markets/unfit",
            json=market() | {"curves": market()["curves"] | {"EUR-ESTR": {"swap_rates": {"1Y": 0.4, "13M": -0.09}}}},
        ),
        201,
    )
    location = client.post("/v1/runs", json={"market": "unfit", "netting_sets": list(book)}).headers["Location"]
    assert job_after(client, location, "failed", "succeeded")["error"]["errors"][0]["pointer"].startswith(
        "/market/curves"
    )
    problem(client.post("/v1/runs", json={"market": "run", "netting_sets": ["nowhere"]}), 404)


def test_a_request_can_be_followed_through_header_log_and_metrics(client, data_dir):
    reply = client.post("/v1/xva", json=request([swap()], **SETTINGS), headers={"X-Request-Id": "trace-me"})
    assert reply.headers["X-Request-Id"] == "trace-me"
    assert re.fullmatch(r"queue;dur=[\d.]+, price;dur=[\d.]+, total;dur=[\d.]+", reply.headers["Server-Timing"])
    assert re.fullmatch(
        "[0-9a-f]{32}", client.get("/v1/%0Aforged", headers={"X-Request-Id": 'a"b'}).headers["X-Request-Id"]
    )

    def logged():
        lines = map(json.loads, (data_dir / "service.log").read_text().splitlines())
        return [line for line in lines if line.get("request_id") == "trace-me" and line["logger"] == "app.requests"]

    (line,) = eventually(logged)
    assert (line["path"], line["status"], line["job_id"]) == ("/v1/xva", 200, reply.headers["Answer-Id"])

    def samples(name):
        return [
            each.labels
            for family in text_string_to_metric_families(client.get("/metrics").text)
            for each in family.samples
            if each.name == name
        ]

    assert {"method": "POST", "route": "/v1/xva", "status": "200"} in samples("xva_request_seconds_count")
    assert {"queue": "quick"} in samples("xva_queue_depth")
    eventually(lambda: {"stage": "paths", "outcome": "memory"} in samples("xva_cache_lookups_total"))
