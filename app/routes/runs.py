"""Runs over the whole book."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from app import demo
from app.bodies import JsonRoute
from app.problems import documented
from app.routes import jobs
from app.routes.common import backend
from engine.spec.requests.runs import RunRequest
from workers.jobs.routing import message_for_run

router = APIRouter(prefix="/v1", tags=["pricing"], route_class=JsonRoute)
_EXAMPLES = {
    "demo": {
        "summary": "The demo's netting sets (after `xva demo`)",
        "value": {"market": demo.MARKET_ID, **demo.funding_set()},
    }
}


@router.post(
    "/runs",
    summary="Value the whole book",
    status_code=202,
    response_model=jobs.Job,
    responses={202: jobs.ANSWERED[202], **documented(404, 413, 415, 422, 503)},
)
async def start_run(body: Annotated[RunRequest, Body(openapi_examples=_EXAMPLES)], request: Request) -> Response:
    """The job's result is a `Run`. Its parts go last on the long queue, so no what-if waits for them."""
    message = await message_for_run(backend(request).store, body, backend(request).config.job_memory_mb)
    return await jobs.run(request, message, "long", 0)
