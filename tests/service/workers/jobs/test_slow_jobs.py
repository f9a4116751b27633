"""No slow job holds up the quotes behind it. The slow trades are those of the untidy case slow-what-if."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from redis import Redis

from app import demo
from benchmarks import books
from benchmarks.service import serving
from engine.spec import ComparisonRequest, WhatIfRequest
from tests.builders.inputs import GRID, request, swap, value
from tests.service.tools import ROOT, eventually, ok, pool_of
from workers.jobs.messages import JobMessage
from workers.jobs.routing import queue_for

AVERAGED = [
    swap(f"W{day}", index="EUR-ESTR", maturity="30Y", averaging="arithmetic", floating_frequency="1M", start=f"{day}D")
    for day in range(1, 101)
]
INLINE = {"market": demo.market(), "netting_set": demo.netting_sets()["demo-acme"]}


def copies(trade, count):
    return [trade | {"id": f"C{number}"} for number in range(count)]


CAP = {"type": "cap", "position": "long", "index": "EUR-ESTR", "notional": 1e6, "strike": 0.03, "maturity": "30Y"}
CALLABLE = swap(maturity="30Y", call={"holder": "bank", "dates": [f"{year}Y" for year in range(1, 29)]})


@pytest.mark.parametrize(
    ("trades", "queue"),
    [
        (AVERAGED[:1], "quick"),
        (AVERAGED, "long"),
        (copies(CAP, 2), "quick"),
        (copies(CAP, 40), "long"),
        (copies(CALLABLE, 2), "quick"),
        (copies(CALLABLE, 40), "long"),
        (books.request(100)["netting_set"]["trades"], "quick"),
        (copies(swap(maturity="30Y", floating_frequency="1W"), 100), "long"),
    ],
)
def test_the_queue_follows_what_the_trades_cost_not_how_many_they_are(trades, queue):
    assert queue_for(WhatIfRequest.model_validate(INLINE | {"add": trades}), JobMessage(kind="what-if")) == queue


def test_each_alternative_of_a_comparison_counts():
    ladder = [{"name": trade["id"], "add": [trade]} for trade in AVERAGED[:20]]
    assert (
        queue_for(ComparisonRequest.model_validate(INLINE | {"alternatives": ladder}), JobMessage(kind="xva")) == "long"
    )


SLOW_STEP = """
import sys

if "workers.node" in sys.orig_argv:
    from engine.pricing import Pricer

    def answer(pricer, request, *, progress, answer=Pricer.answer, **options):
        is_quick = "quick" in sys.orig_argv
        while is_quick and request.settings.seed in (404, 405):
            sum(range(1000)) if request.settings.seed == 404 else progress(0.0)
        return answer(pricer, request, progress=progress, **options)

    Pricer.answer = answer
"""


@pytest.fixture(scope="module")
def one_quick_process(tmp_path_factory):
    """On the quick queue, a job with the seed 404 never reaches a checkpoint, and one with 405 reaches nothing else."""
    folder = tmp_path_factory.mktemp("slow")
    (folder / "sitecustomize.py").write_text(SLOW_STEP)
    environment = {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    with (
        serving("--workers", "1", "--data-dir", str(folder), environment=environment) as (service, client),
        Redis.from_url((folder / "lock").read_text()) as server,
    ):
        yield service, client, server


@pytest.mark.parametrize(("seed", "keeps_its_process"), [(405, True), (404, False)])
def test_a_slow_job_gives_way_to_a_quote_and_is_answered_from_the_long_queue(
    one_quick_process, seed, keeps_its_process
):
    service, client, server = one_quick_process
    quote, slow = (request([swap()], grid=GRID, paths=64, seed=seed) for seed in (1, seed))
    processes = pool_of(service, "quick")
    with ThreadPoolExecutor() as pool:
        slow_reply = pool.submit(client.post, "/v1/xva", json=slow)
        eventually(lambda: server.zcard("xva:open-jobs"))
        assert ok(client.post("/v1/xva", json=quote, headers={"Prefer": "wait=30"}))["cva"] == value(quote).cva
        assert ok(slow_reply.result())["cva"] == value(slow).cva
    assert (pool_of(service, "quick") == processes) == keeps_its_process
    assert "Traceback" not in service.log.read_text()
