"""Times the service over HTTP, as a client sees it."""

import gc
import json
import re
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx

from benchmarks import books
from benchmarks.service import Running, serving

Json = dict[str, Any]
Call = Callable[[int], tuple[str, Json | None]]
"""The route and body of call number n."""

CSA = {
    "counterparty": {"threshold": 1_000_000, "minimum_transfer": 100_000},
    "bank": {"threshold": 0, "minimum_transfer": 100_000},
}
EMPTY_BETWEEN = "empty job, alternating with what-ifs"
_HEADERS = {"Content-Type": "application/json", "Prefer": "wait=600"}
_FIRST_NEW_TRADE = 500_000
_ROUND = 50
_COLD_RUNS = 3


@dataclass(frozen=True)
class Latency:
    median: float
    p99: float


@dataclass(frozen=True)
class ColdRun:
    seconds: float
    worker_megabytes: float
    answer: Json


def timed(client: httpx.Client, route: str, body: Json | None) -> tuple[float, Json]:
    content = None if body is None else json.dumps(body).encode()
    started = time.perf_counter()
    reply = client.post(route, content=content, headers=_HEADERS)
    seconds = time.perf_counter() - started
    if reply.status_code != 200:
        raise RuntimeError(f"{route} answered {reply.status_code}: {reply.text[:500]}")
    return seconds, reply.json()


def empty_job(_: int) -> tuple[str, None]:
    return "/v1/ping", None


def adding(
    set_id: str, settings: Json, trade: Callable[[int], Json] = books.swap, market: str = "eod", **more: Any
) -> Call:
    """A what-if that adds a trade that no earlier call has."""
    return lambda number: (
        "/v1/what-if",
        {"market": market, "netting_set": set_id, "add": [trade(_FIRST_NEW_TRADE + number)], "settings": settings}
        | more,
    )


def warm_latencies(
    markets: dict[str, Json],
    netting_sets: dict[str, Json],
    calls: dict[str, Call],
    paired: str | None,
    count: int,
    funding_sets: dict[str, Json] | None = None,
) -> dict[str, Latency]:
    """The kinds of call take turns in short rounds, so that a change in the machine's load falls on all alike.

    An empty job follows each call of the `paired` kind, under the name `EMPTY_BETWEEN`. Those meet the machine as a
    what-if does. Empty jobs that run back to back are quicker, since they never leave the processor's caches.
    """
    samples: dict[str, list[float]] = {name: [] for name in [*calls, *([EMPTY_BETWEEN] if paired else [])]}
    with serving("--workers", "1") as (service, client):
        for market_id, market in markets.items():
            client.put(f"/v1/markets/{market_id}", json=market).raise_for_status()
        for set_id, netting_set in netting_sets.items():
            client.put(f"/v1/netting-sets/{set_id}", json=netting_set).raise_for_status()
        for set_id, funding_set in (funding_sets or {}).items():
            client.put(f"/v1/funding-sets/{set_id}", json=funding_set).raise_for_status()
        for number in (-1, -2):
            wait_until_idle(service)
            for call in calls.values():
                timed(client, *call(number))
        gc.collect()
        gc.freeze()
        for first in range(0, count, _ROUND):
            for name, call in calls.items():
                for number in range(first, first + _ROUND):
                    samples[name].append(timed(client, *call(number))[0])
                    if name == paired:
                        samples[EMPTY_BETWEEN].append(timed(client, *empty_job(number))[0])
    return {
        name: Latency(statistics.median(times), statistics.quantiles(times, n=100)[98])
        for name, times in samples.items()
    }


def cold_valuation(request: Json) -> ColdRun:
    """The median of runs that are each the first request to a new service, with everything in the request."""
    runs = []
    for _ in range(_COLD_RUNS):
        with serving("--workers", "1") as (service, client):
            seconds, answer = timed(client, "/v1/xva", request)
            runs.append(ColdRun(seconds, max(megabytes(pid, "VmHWM") for pid in workers_of(service)), answer))
    return sorted(runs, key=lambda run: run.seconds)[_COLD_RUNS // 2]


def workers_of(service: Running) -> list[int]:
    return [pid for pid, command in service.descendants().items() if "workers.node" in command]


def megabytes(pid: int, field: str) -> float:
    """`VmRSS` is what a process holds now, and `VmHWM` the most that it has."""
    (kilobytes,) = re.findall(rf"{field}:\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes) / 1000


def wait_until_idle(service: Running) -> None:
    """Storing starts background work, which would share the cores with what is measured."""

    def ticks() -> int:
        fields = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in workers_of(service))
        return sum(int(row[11]) + int(row[12]) for row in fields)

    earlier = -100
    while (now := ticks()) - earlier > 3:
        earlier = now
        time.sleep(0.5)
