"""Things that go wrong, on real processes with Debian's redis-server."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count

import pytest
from redis import Redis

from benchmarks import books
from benchmarks.service import XVA, running
from tests.builders.http_requests import AT_ONCE, as_json, slow_request, stored
from tests.builders.inputs import GRID, mixed_book, netting_set, request, swap, value, what_if
from tests.service.tools import eventually, free_port, job_after, ok, pool_of, problem, program

_seeds = count(1000)


class Deployment:
    """Two gateways and a worker, which know only the servers' URLs."""

    def __init__(self, stack, folder):
        self._stack, self._folder, self.ports, self.servers = stack, folder, {}, {}
        for role in ("state", "cache"):
            self.ports[role] = free_port()
            self.start(role)
        environment = {
            "XVA_REDIS_URL": f"redis://127.0.0.1:{self.ports['state']}",
            "XVA_CACHE_URL": f"redis://127.0.0.1:{self.ports['cache']}",
            "XVA_JOB_SECONDS": "12",
            "XVA_MOST_QUEUED": "6",
            "XVA_AUDIT_HOURS": "0.0005",
        }
        self.worker = stack.enter_context(running(XVA, "worker", "--workers", "2", environment=environment))
        gateways = [
            stack.enter_context(running(XVA, "gateway", "--port", "0", environment=environment)) for _ in range(2)
        ]
        self.client, self.other = (stack.enter_context(gateway.client()) for gateway in gateways)
        self.cache = stack.enter_context(Redis(port=self.ports["cache"]))

    def start(self, role):
        durable = ("--appendonly", "yes", "--appendfsync", "always", "--dir", self._folder) if role == "state" else ()
        command = (
            program("redis-server"),
            "--bind",
            "127.0.0.1",
            "--port",
            str(self.ports[role]),
            "--save",
            "",
            *durable,
        )
        self.servers[role] = self._stack.enter_context(running(*command))
        self.servers[role].wait_for("Ready to accept")

    def wait_until_ready(self):
        eventually(lambda: self.client.get("/readyz").json() == {"status": "ok", "quick_workers": 2, "long_workers": 2})

    def assert_prices_right(self, seed=None):
        body = request(mixed_book(), grid=GRID, paths=64, seed=seed or next(_seeds))
        for headers in ({"Prefer": "wait=60"}, AT_ONCE):
            reply = self.client.post("/v1/xva", json=body, headers=headers)
            found = (
                job_after(self.other, reply.headers["Location"], "succeeded", "failed")["result"]
                if reply.status_code == 202
                else ok(reply)
            )
            assert found == as_json(value(body))

    def builds(self, stage):
        line = f'xva_cache_lookups_total{{outcome="built",stage="{stage}"}} '
        return next(
            (
                float(each.removeprefix(line))
                for each in self.client.get("/metrics").text.splitlines()
                if each.startswith(line)
            ),
            0,
        )


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    with ExitStack() as stack:
        yield Deployment(stack, str(tmp_path_factory.mktemp("state")))


@pytest.fixture
def parts(deployment):
    deployment.wait_until_ready()
    return deployment


def endless(seed):
    return books.request(400) | {"settings": {"paths": 262_144, "seed": seed}}


def kill_pool(parts, queue):
    for pid in pool_of(parts.worker, queue):
        os.kill(pid, signal.SIGKILL)


def test_cold_requests_at_once_build_each_entry_once(parts):
    body = books.request(450) | {"settings": books.settings() | {"seed": next(_seeds)}}

    def price(number):
        reply = (parts.client, parts.other)[number % 2].post(
            "/v1/xva", json=body, headers=AT_ONCE if number < 2 else {"Prefer": "wait=60"}
        )
        return job_after(parts.client, reply.headers["Location"], "succeeded")["result"] if number < 2 else ok(reply)

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(price, range(4))
    assert others == [first] * 3
    time.sleep(2.5)
    assert [parts.builds(stage) for stage in ("trade-valuations", "npv-cube", "random-numbers")] == [1, 1, 1]


def test_a_job_whose_worker_is_killed_is_retried_to_the_same_numbers(parts):
    body = books.request(1500) | {"settings": books.settings() | {"seed": next(_seeds)}}
    location = parts.client.post("/v1/xva", json=body, headers=AT_ONCE).headers["Location"]
    job_after(parts.client, location, "running")
    kill_pool(parts, "long")
    assert job_after(parts.client, location, "succeeded", "failed")["result"] == as_json(value(body))


def test_a_what_if_whose_worker_is_killed_is_still_answered(parts):
    body = books.request(450) | {"settings": {"seed": next(_seeds)}, "add": [swap("NEW")]}
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(parts.client.post, "/v1/what-if", json=body, headers={"Prefer": "wait=60"})
        eventually(lambda: parts.cache.keys("xva:cache:*:claim"))
        kill_pool(parts, "quick")
        assert ok(reply.result()) == as_json(what_if(body))


def test_retries_are_bounded(parts):
    location = parts.client.post("/v1/xva", json=endless(1), headers=AT_ONCE).headers["Location"]
    state, record = Redis(port=parts.ports["state"]), "xva:job:" + location.rpartition("/")[2]
    for losses in range(3):
        job_after(parts.client, location, "running")
        kill_pool(parts, "long")
        eventually(lambda losses=losses: int(state.hget(record, "losses") or 0) > losses)
    error = job_after(parts.client, location, "failed")["error"]
    assert error["status"] == 500 and "3 times" in error["detail"]


def test_a_full_queue_refuses_jobs_can_be_cancelled_and_one_runs_out_of_time(parts):
    held = [parts.client.post("/v1/xva", json=endless(seed), headers=AT_ONCE).headers["Location"] for seed in (2, 3)]
    for location in held:
        job_after(parts.client, location, "running")
    small = request([swap()], grid=GRID, paths=64)
    waiting = [parts.client.post("/v1/xva", json=small, headers=AT_ONCE).headers["Location"] for _ in range(6)]
    refused = parts.other.post("/v1/xva", json=small, headers=AT_ONCE)
    assert "queue" in problem(refused, 503)["detail"] and refused.headers["Retry-After"]
    assert 'xva_queue_depth{queue="long"} 6.0' in parts.client.get("/metrics").text
    ok(parts.client.post("/v1/xva", json=small))

    assert [ok(parts.other.delete(each))["status"] for each in (waiting[0], held[0])] == ["cancelled"] * 2
    assert (
        job_after(parts.client, waiting[-1], "succeeded") and ok(parts.client.get(waiting[0]))["status"] == "cancelled"
    )
    error = job_after(parts.client, held[1], "failed")["error"]
    assert error["status"] == 504 and "XVA_JOB_SECONDS" in error["detail"]


def test_bookings_at_once_through_two_gateways_lose_no_trade(parts):
    client = parts.client
    ok(client.put("/v1/netting-sets/busy", json=netting_set([swap(f"OLD-{number}") for number in range(10)])), 201)

    def write(number):
        client = (parts.client, parts.other)[number % 3 % 2]
        if number % 10:
            return client.post("/v1/netting-sets/busy/trades", json=swap(f"T{number}")).status_code
        return client.delete(f"/v1/netting-sets/busy/trades/OLD-{number // 10}").status_code

    with ThreadPoolExecutor(16) as pool:
        assert set(pool.map(write, range(100))) == {201, 204}
    booked = [trade["id"] for trade in ok(client.get("/v1/netting-sets/busy"))["trades"]]
    assert sorted(booked) == sorted(f"T{number}" for number in range(100) if number % 10)


def test_an_answer_is_kept_for_the_configured_time(parts):
    answer_id = parts.client.post("/v1/xva", json=request([swap()], grid=GRID, paths=64)).headers["Answer-Id"]
    ok(parts.other.get(f"/v1/answers/{answer_id}"))
    eventually(lambda: parts.other.get(f"/v1/answers/{answer_id}").status_code == 404, 10)


def test_the_state_server_goes_and_comes_back(parts):
    by_id = stored(parts.client, "steady", request([swap()], grid=GRID, paths=64))
    expected = ok(parts.client.post("/v1/xva", json=by_id))
    location = parts.client.post("/v1/xva", json=slow_request(next(_seeds)), headers=AT_ONCE).headers["Location"]
    job_after(parts.client, location, "running")
    parts.servers["state"].process.kill()
    parts.servers["state"].process.wait()
    for reply in (
        parts.client.post("/v1/xva", json=by_id),
        parts.client.get("/readyz"),
        parts.client.post("/v1/netting-sets/steady/trades", json=swap("B")),
    ):
        assert problem(reply, 503) and reply.headers["Retry-After"]
    ok(parts.client.get("/healthz"))
    parts.start("state")
    parts.wait_until_ready()
    assert ok(parts.client.post("/v1/xva", json=by_id, headers={"Prefer": "wait=60"})) == expected
    assert job_after(parts.client, location, "succeeded", "failed")["result"]["cva"] > 0


def test_a_cache_that_is_flushed_corrupt_full_hung_or_down_is_only_slower(parts):
    parts.cache.flushall()
    parts.assert_prices_right(7)
    for number, name in enumerate(parts.cache.keys("xva:cache:*")):
        if number % 3 == 0:
            parts.cache.setrange(name, parts.cache.strlen(name) - 70, "wrong")
        elif number % 3 == 1:
            parts.cache.set(name, parts.cache.getrange(name, 0, 99))
        else:
            parts.cache.delete(name)
            parts.cache.rpush(name, "a list")
    # So that no process has the entries in its own memory.
    for queue in ("quick", "long"):
        kill_pool(parts, queue)
    eventually(lambda: not parts.client.get("/readyz").is_success)
    parts.wait_until_ready()
    parts.assert_prices_right(7)

    parts.cache.config_set("maxmemory", 1)
    parts.assert_prices_right()
    server = parts.servers["cache"].process
    server.send_signal(signal.SIGSTOP)
    parts.assert_prices_right()
    server.kill()
    parts.assert_prices_right()
    assert "xva_cache_up 0.0" in parts.client.get("/metrics").text


def test_a_worker_told_to_stop_finishes_its_job_first(parts):
    location = parts.client.post("/v1/xva", json=slow_request(next(_seeds)), headers=AT_ONCE).headers["Location"]
    job_after(parts.client, location, "running")
    parts.worker.process.terminate()
    assert parts.worker.process.wait(60) == 0
    assert ok(parts.client.get(location))["status"] == "succeeded"
    assert "No worker" in problem(parts.client.get("/readyz"), 503)["detail"]
