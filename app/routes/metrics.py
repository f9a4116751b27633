"""Metrics for Prometheus. Latency is this gateway's own; the rest is the whole service's."""

from collections.abc import Iterable
from contextlib import suppress

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError

from app.observing import LATENCY
from app.problems import documented
from app.routes.common import backend
from workers.cache import counts

router = APIRouter(tags=["health"])


class _Collected(Collector):
    def __init__(self, *families: Metric) -> None:
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


@router.get("/metrics", summary="Read the metrics", response_class=PlainTextResponse, responses=documented(503))
async def get_metrics(request: Request) -> Response:
    depths = GaugeMetricFamily("xva_queue_depth", "Messages waiting.", labels=["queue"])
    for name, depth in (await backend(request).queue_depths()).items():
        depths.add_metric([name], depth)
    workers = GaugeMetricFamily("xva_ready_workers", "Processes that are ready.", labels=["queue"])
    for queue, count in (await backend(request).ready_processes()).items():
        workers.add_metric([queue], count)
    lookups = CounterMetricFamily(
        "xva_cache_lookups", "By where an entry was: memory, shared or built.", labels=["stage", "outcome"]
    )
    is_up = False
    with suppress(RedisError):
        for labels, count in await counts.read(backend(request).cache):
            lookups.add_metric(labels, count)
        is_up = True
    cache = GaugeMetricFamily("xva_cache_up", "Whether the cache server answers.", is_up)
    text = generate_latest(_Collected(*LATENCY.collect(), depths, workers, lookups, cache))
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
