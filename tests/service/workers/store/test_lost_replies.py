"""A real Redis behind a proxy that loses a reply, delays a request, or hangs."""

from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from redis import Redis

from benchmarks.service import XVA, running
from tests.builders.inputs import GRID, market, netting_set, request, swap
from tests.service.proxy import Proxy
from tests.service.tools import eventually, ok, problem, redis_server


@pytest.fixture(scope="module")
def parts():
    """A gateway with no workers."""
    with (
        redis_server() as port,
        Proxy(port) as proxy,
        running(XVA, "gateway", "--port", "0", environment={"XVA_REDIS_URL": f"redis://127.0.0.1:{proxy.port}"}) as run,
        run.client() as client,
        Redis(port=port) as server,
    ):
        yield client, proxy, server


@pytest.fixture
def path(parts):
    path = f"/v1/netting-sets/{uuid4().hex}"
    ok(parts[0].put(path, json=netting_set([swap("OLD")])), 201)
    return path


def trade_ids(client, path):
    return [trade["id"] for trade in ok(client.get(path))["trades"]]


@pytest.mark.parametrize("fault", ["reply", "request"])
def test_each_write_is_applied_once_and_answered_truly(parts, path, fault):
    client, proxy, _ = parts

    def write(method, url, status, body=None):
        version = client.get(path).headers["ETag"] if url.startswith(path) else None
        proxy.strike(fault, b"EXEC", b"xva:receipt:")
        reply = client.request(method, url, json=body, headers={"If-Match": version} if version else {})
        ok(reply, status)
        assert proxy.has_struck.is_set()
        return reply

    booked = write("POST", f"{path}/trades", 201, swap("NEW"))
    assert trade_ids(client, path) == ["OLD", "NEW"] and booked.headers["ETag"] == client.get(path).headers["ETag"]
    write("DELETE", f"{path}/trades/OLD", 204)
    assert trade_ids(client, path) == ["NEW"]
    write("PUT", path, 200, netting_set([swap("ONLY")]))
    assert trade_ids(client, path) == ["ONLY"]
    write("PUT", f"/v1/markets/{fault}", 201, market())
    write("PUT", f"/v1/funding-sets/{fault}", 201, {"netting_sets": [path.rpartition("/")[2]]})
    for url in (f"/v1/markets/{fault}", f"/v1/funding-sets/{fault}", path):
        write("DELETE", url, 204)
        problem(client.get(url), 404)


def test_a_booking_whose_reply_never_comes_is_confirmed(parts, path):
    client, proxy, _ = parts
    proxy.strike("silence", b"EXEC", b"xva:receipt:")
    assert ok(client.post(f"{path}/trades", json=swap("NEW"), timeout=20), 201)["trade_count"] == 2
    assert proxy.has_struck.is_set() and trade_ids(client, path) == ["OLD", "NEW"]


def test_a_transaction_that_arrives_after_its_repeat_does_nothing(parts, path):
    client, proxy, _ = parts
    proxy.strike("delay", b"EXEC", b"xva:receipt:")
    ok(client.post(f"{path}/trades", json=swap("NEW")), 201)
    proxy.may_deliver.set()
    assert proxy.has_delivered.wait(20) and trade_ids(client, path) == ["OLD", "NEW"]


def test_an_idempotency_key_and_a_job_outlast_a_lost_reply(parts, path):
    client, proxy, server = parts
    proxy.strike("reply", b"EXEC", b"xva:idempotency:")
    ok(client.post(f"{path}/trades", json=swap("NEW"), headers={"Idempotency-Key": "once"}), 201)
    assert proxy.has_struck.is_set()

    body, at_once = request([swap()], grid=GRID, paths=64), {"Prefer": "respond-async"}
    ok(client.post("/v1/xva", json=body, headers=at_once), 202)  # so that the server has the script
    proxy.strike("reply", b"EVALSHA")
    job = ok(client.post("/v1/xva", json=body, headers=at_once), 202)
    assert proxy.has_struck.is_set() and job["id"].encode() in server.lindex("xva:celery:long", 0)


def test_a_hung_store_gets_every_call_a_503_and_a_write_is_told_that_it_may_be_stored(parts, path):
    """Each call would otherwise wait a minute, which is past its timeout here."""
    client, proxy, server = parts
    body = request([swap()], grid=GRID, paths=64)

    def book(trade_id):
        return client.post(f"{path}/trades", json=swap(trade_id), headers={"Idempotency-Key": trade_id}, timeout=15)

    with ThreadPoolExecutor(16) as pool:
        waiting = pool.submit(client.post, "/v1/xva", json=body, timeout=25)
        eventually(lambda: server.llen("xva:celery:quick"))
        proxy.strike("hang", b"EXEC", b"xva:receipt:")
        try:
            writes = [pool.submit(book, "APPLIED")]
            assert proxy.has_struck.wait(10)
            writes += [pool.submit(book, f"BEHIND-{number}") for number in range(4)]
            reads = [pool.submit(client.get, url, timeout=15) for url in ("/readyz", "/metrics", path)]
            for call in (waiting, *reads, *writes):
                detail = problem(call.result(), 503)["detail"]
                assert "not answering" in detail and ("may have been stored" in detail) == (call in writes)
            problem(client.get("/readyz", timeout=15), 503)
            ok(client.get("/healthz"))
        finally:
            proxy.is_flowing.set()
    eventually(lambda: client.get(path).is_success)
    assert trade_ids(client, path) == ["OLD", "APPLIED"]
    repeat = client.post(f"{path}/trades", json=swap("APPLIED"))
    assert "that one succeeded" in problem(repeat, 409)["detail"]


def test_a_store_that_is_out_of_memory_says_so_and_is_still_read(parts, path):
    client, _, server = parts
    server.config_set("maxmemory", 1)
    try:
        for reply in (
            client.post(f"{path}/trades", json=swap("NEW")),
            client.post("/v1/xva", json=request([swap()], grid=GRID, paths=64)),
            client.get("/readyz"),
        ):
            assert problem(reply, 503)["detail"].startswith("The store's memory is full")
        assert trade_ids(client, path) == ["OLD"]
    finally:
        server.config_set("maxmemory", 0)
