"""The service under load: many clients, a long day, and a run over a whole book."""

import json
import os
import random
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from http.client import HTTPConnection
from itertools import count

import httpx

from benchmarks import books
from benchmarks.measure import (
    CSA,
    Call,
    Json,
    adding,
    cold_valuation,
    empty_job,
    megabytes,
    timed,
    wait_until_idle,
    workers_of,
)
from benchmarks.report import Report
from benchmarks.service import Running, serving

_CLIENTS, _LOAD_SECONDS = 16, 60
_WHAT_IFS, _MARKET_UPDATES = 10_000, 50
_COUNTERPARTIES, _TRADES = 1600, 100_000
_IDLE_CALLS, _PAUSE_SECONDS = 400, 0.1
_WHAT_IF = adding("100", books.settings())
_HEADERS, _TLS = {"Content-Type": "application/json"}, httpx.create_ssl_context()
_Post = Callable[[str, bytes], int]


def measure_service(report: Report) -> None:
    _measure_throughput(report)
    _measure_memory(report)
    _measure_run(report)


def _store_and_warm(service: Running, client: httpx.Client, market: Json) -> None:
    client.put("/v1/netting-sets/100", json=books.netting_set(100) | {"csa": CSA}).raise_for_status()
    client.put("/v1/markets/eod", json=market).raise_for_status()
    for number in range(-4, 0):
        timed(client, *_WHAT_IF(number))
        wait_until_idle(service)


def _measure_throughput(report: Report) -> None:
    # One more process than cores, since each waits for the disk and for its next job.
    with serving("--workers", str((os.cpu_count() or 1) + 1)) as (service, client):
        _store_and_warm(service, client, books.market())
        # Half of the empty jobs come before and half after, so that a drift in the machine's speed cancels.
        turns = (empty_job, _LOAD_SECONDS / 2), (_WHAT_IF, _LOAD_SECONDS), (empty_job, _LOAD_SECONDS / 2)
        early, what_ifs, late = (_hammer(_with_httpx, client.base_url, *turn) for turn in turns)
        empty = (early[0] + late[0]) / 2, early[1] + late[1]
        bare = [
            _hammer(_with_bare_client, client.base_url, call, _LOAD_SECONDS / 6)[0] for call in (empty_job, _WHAT_IF)
        ]
    for name, (rate, errors) in (("empty jobs", empty), ("what-ifs", what_ifs)):
        report.figure(f"{_CLIENTS} clients for a minute, {name}", f"{rate:.0f} a second, {errors} errors")
    report.figure(
        "the same with the standard library's lighter client",
        f"{bare[0]:.0f} empty jobs or {bare[1]:.0f} what-ifs a second",
    )
    report.at_most(f"errors with {_CLIENTS} clients", what_ifs[1], 0)
    report.at_most("their empty jobs a second / their what-ifs", empty[0] / what_ifs[0], 3)


@contextmanager
def _with_httpx(url: httpx.URL) -> Iterator[_Post]:
    with httpx.Client(base_url=url, timeout=60, trust_env=False, verify=_TLS) as client:
        yield lambda route, content: client.post(route, content=content, headers=_HEADERS).status_code


@contextmanager
def _with_bare_client(url: httpx.URL) -> Iterator[_Post]:
    def post(route: str, content: bytes) -> int:
        connection.request("POST", route, content, _HEADERS)
        reply = connection.getresponse()
        reply.read()
        return reply.status

    with closing(HTTPConnection(url.host, url.port)) as connection:
        yield post


def _hammer(
    connect: Callable[[httpx.URL], AbstractContextManager[_Post]], url: httpx.URL, call: Call, seconds: float
) -> tuple[float, int]:
    """Answers a second, and errors."""
    numbers, deadline = count(), time.monotonic() + seconds

    def work(_: int) -> list[int]:
        statuses = []
        with connect(url) as post:
            while time.monotonic() < deadline:
                route, body = call(next(numbers))
                statuses.append(post(route, json.dumps(body).encode() if body else b""))
        return statuses

    with ThreadPoolExecutor(_CLIENTS) as pool:
        statuses = [status for some in pool.map(work, range(_CLIENTS)) for status in some]
    return statuses.count(200) / seconds, len(statuses) - statuses.count(200)


def _measure_memory(report: Report) -> None:
    """A worker's cache fills up to its bound by design, so that is set low enough to be reached early."""
    with serving("--workers", "1", environment={"XVA_WORKER_MEMORY_MB": "128"}) as (service, client):
        _store_and_warm(service, client, books.market())
        sizes, each_market = [], _WHAT_IFS // _MARKET_UPDATES
        for update in range(_MARKET_UPDATES):
            market = books.market()
            market["models"]["EUR"]["volatility"] += 1e-6 * (update % 5)
            market["curves"][books.DISCOUNT_CURVE]["zero_rates"]["5Y"] += 1e-6 * update
            client.put("/v1/markets/eod", json=market).raise_for_status()
            for number in range(each_market):
                timed(client, *_WHAT_IF(update * each_market + number))
            sizes.append(max(megabytes(pid, "VmRSS") for pid in workers_of(service)))
    early, late = statistics.mean(sizes[10:20]), statistics.mean(sizes[-10:])
    report.figure(
        f"a worker over {_WHAT_IFS:,} what-ifs and {_MARKET_UPDATES} markets, with a 128 MB cache",
        f"{early:.0f} MB in the second fifth, {late:.0f} MB in the last",
    )
    report.at_most("a worker's memory, last fifth / second", late / early, 1.1)


def _measure_run(report: Report) -> None:
    draw, market = random.Random(0), books.market()
    weights = [draw.lognormvariate(0, 1.2) for _ in range(_COUNTERPARTIES)]
    sizes = [1] * _COUNTERPARTIES
    for number in draw.choices(range(_COUNTERPARTIES), weights, k=_TRADES - _COUNTERPARTIES):
        sizes[number] += 1
    market["credit"] |= {f"CLIENT-{number}": market["credit"][books.COUNTERPARTY] for number in range(_COUNTERPARTIES)}
    with serving("--workers", "1") as (service, client):
        trades = map(books.swap, count())
        for number, size in enumerate(sizes):
            held = {"counterparty": f"CLIENT-{number}", "trades": [next(trades) for _ in range(size)]}
            client.put(
                f"/v1/netting-sets/set-{number}", json=held | ({"csa": CSA} if number % 2 else {})
            ).raise_for_status()
        _store_and_warm(service, client, market)
        numbers = count()

        def ask() -> float:
            time.sleep(_PAUSE_SECONDS)
            return timed(client, *_WHAT_IF(next(numbers)))[0]

        idle, busy, started = [ask() for _ in range(_IDLE_CALLS)], [], time.monotonic()
        run = {"market": "eod", "netting_sets": [f"set-{number}" for number in range(_COUNTERPARTIES)]}
        location = client.post("/v1/runs", json=run | {"settings": books.settings()}).headers["Location"]
        while (job := client.get(location).json())["status"] in ("queued", "running"):
            busy += [ask() for _ in range(10)]
        seconds = time.monotonic() - started
        if job["status"] != "succeeded" or job["result"]["failed_count"]:
            raise RuntimeError(f"The run did not price every set: {str(job)[:500]}")
        peak = max(megabytes(pid, "VmHWM") for pid in workers_of(service))
        (state,) = (
            megabytes(pid, "VmHWM") for pid, command in service.descendants().items() if "state.sock" in command
        )
    report.figure(
        f"a run of {_TRADES:,} trades with {_COUNTERPARTIES:,} counterparties, on two processes",
        f"{seconds:.0f} s; at most {peak:.0f} MB a worker, and {state:.0f} MB in the state server",
    )
    idle_p99, busy_p99 = (statistics.quantiles(times, n=100)[98] for times in (idle, busy))
    report.figure(
        "what-ifs ten a second: before the run; during it",
        f"{1000 * idle_p99:.1f} ms p99; {1000 * busy_p99:.1f} ms p99",
    )
    report.at_most("what-if p99, during a whole-book run / idle", busy_p99 / idle_p99, 3)

    many = cold_valuation(books.request(100) | {"settings": {"paths": 100_000}})
    report.figure(
        "100 swaps on 100,000 paths and the default grid",
        f"{many.seconds:.1f} s, {many.worker_megabytes:.0f} MB a worker",
    )
