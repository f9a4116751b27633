"""Is the service alive, ready, and quick?"""

from typing import Literal

from fastapi import APIRouter, Request, Response

from app.problems import documented
from app.routes import jobs
from app.routes.common import backend
from engine.spec.base import Result
from workers.jobs.messages import JobMessage
from workers.problems import refused

router = APIRouter(tags=["health"])


class Health(Result):
    status: Literal["ok"] = "ok"


class Readiness(Health):
    quick_workers: int
    """Processes that are ready for what-ifs."""
    long_workers: int
    """Processes that are ready for long jobs."""


@router.get("/healthz", summary="Check that the gateway is alive")
async def get_health() -> Health:
    return Health()


@router.get("/readyz", summary="Check that the service can price", responses=documented(503))
async def get_readiness(request: Request) -> Readiness:
    """Ready means that the store takes writes, and each queue has a worker with its kernels compiled."""
    await backend(request).check_takes_writes()
    processes = await backend(request).ready_processes()
    if idle := [queue for queue, count in processes.items() if not count]:
        raise refused(503, f"No worker is ready on the {' or '.join(idle)} queue. Wait for one, or run `xva worker`.")
    return Readiness(quick_workers=processes["quick"], long_workers=processes["long"])


@router.post("/v1/ping", summary="Run an empty job", response_model=Health, responses=documented(503))
async def ping_worker(request: Request) -> Response:
    """It goes through the queue and a worker as a what-if does, so its time is the overhead of every what-if."""
    _, end = await backend(request).attempt(JobMessage(kind="ping"), "quick", jobs.DEFAULT_WAIT_SECONDS)
    if end is None or end.status != "succeeded":
        raise refused(503, f"No worker answered in {jobs.DEFAULT_WAIT_SECONDS} seconds. Check /readyz.")
    return Response(Health().model_dump_json(), media_type="application/json")
