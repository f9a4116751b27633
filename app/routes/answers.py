"""Past answers: what was asked and answered, the inputs as they then stood, and the same question asked again."""

import json
from datetime import datetime
from typing import Any

from fastapi import APIRouter, Request, Response

from app.problems import documented
from app.routes import jobs
from app.routes.common import JSON, Id, backend
from engine.spec import Market, NettingSet
from engine.spec.base import Result
from workers.jobs import audit

router = APIRouter(prefix="/v1/answers", tags=["audit"], responses=documented(404, 422, 503))


class Answer(Result):
    id: str
    kind: str
    """The kind of request, such as `what-if`, `xva`, `comparison`, `portfolio`, `run` or `calibration`."""
    answered_at: datetime
    caller: str | None
    """The key or the token's subject that asked."""
    request_id: str | None
    engine: str
    """The engine's version, with a digest of its code and its libraries."""
    request: dict[str, Any] | None
    """The request as it was priced, with a funding set or a counterparty replaced by its netting sets."""
    markets: dict[str, str]
    """The digest of each stored market that it read, by id."""
    netting_sets: dict[str, str]
    """The digest of each stored netting set that it read, by id."""
    result: jobs.AnyResult


class AnswerInputs(Result):
    markets: dict[str, Market]
    netting_sets: dict[str, NettingSet]


@router.get("/{id}", summary="Read a past answer", response_model=Answer)
async def get_answer(id: Id, request: Request) -> Response:
    """Its id is the `Answer-Id` header that came with it, or its job's id."""
    record = await audit.read(backend(request).state, id)
    message = record.message
    fields = record.model_dump(mode="json", exclude={"format", "message"}) | {
        **message.model_dump(include={"kind", "caller", "request_id"}),
        "request": json.loads(message.request or "null"),
        "markets": {version.id: version.digest for version in message.markets().values()},
        "netting_sets": {version.id: version.digest for version in message.netting_sets},
    }
    return Response(json.dumps(fields), media_type=JSON)


@router.get(
    "/{id}/inputs",
    summary="Read what a past answer was priced from",
    response_model=AnswerInputs,
    responses=documented(409),
)
async def get_answer_inputs(id: Id, request: Request) -> Response:
    """The stored markets and netting sets as they were then."""
    message, store = (await audit.read(backend(request).state, id)).message, backend(request).store
    markets = [
        b'"%b":%b' % (version.id.encode(), await store.market_json(version)) for version in message.markets().values()
    ]
    sets = [
        b'"%b":%b' % (version.id.encode(), await store.netting_set_json(version)) for version in message.netting_sets
    ]
    return Response(b'{"markets":{%b},"netting_sets":{%b}}' % (b",".join(markets), b",".join(sets)), media_type=JSON)


@router.post(
    "/{id}/replay",
    summary="Price a past answer again",
    response_model=jobs.AnyResult,
    responses=jobs.ANSWERED | documented(409),
)
async def replay_answer(id: Id, request: Request, prefer: jobs.Prefer = None) -> Response:
    """Prices the versions that the answer read, whatever is stored now. The same `engine` gives the same numbers."""
    message = (await audit.read(backend(request).state, id)).message
    return await jobs.run(request, message, "long", jobs.wait_seconds(prefer))
