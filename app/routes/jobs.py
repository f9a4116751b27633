"""Jobs: how a request waits for one, and how a client follows or cancels one that outlasted the wait."""

import json
import re
import time
from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response

from app.access import check_may_cancel_job, check_may_read_job
from app.problems import documented, respond
from app.routes.common import JSON, Id, backend
from engine.spec import Calibration, Comparison, Explanation, MarketNeeds, Portfolio, Replication, Valuation, WhatIf
from engine.spec.base import Result
from engine.spec.requests.runs import Run
from workers.jobs.board import JobState, Status
from workers.jobs.messages import JobMessage
from workers.jobs.queues import Queue
from workers.jobs.scripts import KEPT_SECONDS
from workers.problems import Problem, refused

DEFAULT_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 10, 600

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=documented(404, 422, 503))
Prefer = Annotated[
    list[str] | None,
    Header(
        description=f"RFC 7240. `wait=N` waits N seconds for the answer (default {DEFAULT_WAIT_SECONDS}, "
        f"at most {LONGEST_WAIT_SECONDS}); `respond-async` gives the job at once."
    ),
]
AnyResult = WhatIf | Valuation | Comparison | Portfolio | Explanation | Replication | Run | Calibration | MarketNeeds


class Job(Result):
    id: str
    status: Status
    progress: float
    """From 0 to 1."""
    result: AnyResult | None
    """The answer, once the job has succeeded."""
    error: Problem | None
    """The problem, if it failed."""


ANSWERED: dict[int | str, dict[str, Any]] = {
    200: {"headers": {"Answer-Id": {"description": "Its id under `/v1/answers`.", "schema": {"type": "string"}}}},
    **documented(504),
    202: {
        "model": Job,
        "description": "Not done within the wait. Follow the job at `Location`.",
        "headers": {"Location": {"description": "The job.", "schema": {"type": "string"}}},
    },
}


def wait_seconds(prefer: list[str] | None) -> int:
    """As the RFC asks, a preference that is not understood is ignored, and a wait bounds `respond-async`."""
    preferences = [item.partition(";")[0].strip().lower() for header in prefer or () for item in header.split(",")]
    for preference in preferences:
        if match := re.fullmatch(r'wait\s*=\s*"?([0-9]{1,18})"?', preference):
            return min(int(match[1]), LONGEST_WAIT_SECONDS)
    return 0 if "respond-async" in preferences else DEFAULT_WAIT_SECONDS


async def run(request: Request, message: JobMessage, queue: Queue, seconds: int) -> Response:
    """The job's answer or its problem, or else a 202. A worker's JSON is passed on without being parsed."""
    message = message.model_copy(update={"caller": request.state.caller, "request_id": request.state.request_id})
    started = time.perf_counter()
    job_id, end = await backend(request).submit(message, queue, seconds)
    request.state.job_id = job_id
    if end is None or end.status == "cancelled":
        return _described(job_id, await _read(request, job_id), 202, {"Location": f"/v1/jobs/{job_id}"})
    if end.status == "failed":
        return respond(Problem.model_validate_json(end.body or b""))
    queued = max(time.perf_counter() - started - end.worker_seconds, 0.0)
    request.state.timings = {"queue": queued, "price": end.worker_seconds}
    return Response(
        end.body, media_type=JSON, headers={"Answer-Id": job_id} if backend(request).config.audit_hours else None
    )


async def _read(request: Request, job_id: str) -> JobState:
    job = await backend(request).jobs.read(job_id)
    if job is None:
        raise refused(404, f"There is no job {job_id}. A job is kept for {KEPT_SECONDS // 3600} hours.")
    return job


def _described(job_id: str, job: JobState, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    result, error = (job.body if job.body and job.status == ending else b"null" for ending in ("succeeded", "failed"))
    opening = json.dumps({"id": job_id, "status": job.status, "progress": job.progress})[:-1].encode()
    return Response(b'%b, "result": %b, "error": %b}' % (opening, result, error), status, headers, JSON)


@router.get("/{id}", summary="Follow a job", response_model=Job)
async def get_job(id: Id, request: Request) -> Response:
    """The key must have a scope that could have asked for the job."""
    job = await _read(request, id)
    check_may_read_job(request.state.scopes, job)
    return _described(id, job)


@router.delete("/{id}", summary="Cancel a job", response_model=Job)
async def cancel_job(id: Id, request: Request) -> Response:
    """A job that has ended stays as it is. The answer is the job as it now stands.

    Only the caller that started a job may cancel it, or an admin.
    """
    check_may_cancel_job(request.state.caller, request.state.scopes, await _read(request, id))
    await backend(request).jobs.cancel(id)
    return _described(id, await _read(request, id))
