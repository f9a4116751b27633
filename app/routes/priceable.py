"""The option `market` of the routes that write trades: one trade that cannot be priced would stop its set's quotes."""

import asyncio
import json
import time
from collections.abc import Sequence
from typing import Annotated

from fastapi import Query, Request

from app.faults import fault
from app.files.reports import MOST_FAULTS
from app.routes.common import backend
from engine.spec import NettingSet, Settings, Trade, XvaRequest
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.base import NAME_PATTERN
from engine.spec.errors import Path
from workers.jobs.messages import JobMessage
from workers.jobs.queues import Queue
from workers.jobs.routing import message_for, queue_for
from workers.problems import Problem, RefusedError, refused
from workers.runtime.trade_checks import TradeCheck, UnpriceableTrade

CheckedOn = Annotated[
    str | None,
    Query(
        pattern=NAME_PATTERN,
        description="The id of a stored market. Nothing is stored if a trade cannot be priced on it.",
    ),
]
_FEWEST_PATHS = 16
_MOST_QUICK_TRADES = 20
_FIRST_WAIT_SECONDS, _POLL_SECONDS, _MOST_QUEUED_SECONDS = 10, 0.2, 60


async def check_priceable(
    request: Request,
    market_id: str | None,
    terms: NettingTerms,
    trades: Sequence[Trade],
    pointers: Sequence[Path] | None = None,
) -> None:
    """Refuse every trade that cannot be priced, at its JSON pointer in the request: by default, under `trades`."""
    if market_id and (failed := await unpriceable(request, market_id, terms, trades)):
        faults = [
            fault(
                (*(pointers[trade.position] if pointers else ("trades", trade.position)), *trade.field),
                f"Trade {trades[trade.position].id} cannot be priced on {market_id}. {trade.detail}",
            )
            for trade in failed[:MOST_FAULTS]
        ]
        raise RefusedError(Problem.of_faults(faults))


async def unpriceable(
    request: Request, market_id: str, terms: NettingTerms, trades: Sequence[Trade]
) -> list[UnpriceableTrade]:
    """A worker prices them under `terms`, apart from the trades that are booked already."""
    netting_set = _for_the_linear_method(terms).model_copy(update={"trades": list(trades)})
    asked = XvaRequest.model_construct(
        market=market_id, netting_set=netting_set, settings=Settings(paths=_FEWEST_PATHS)
    )
    service = backend(request)
    message = await message_for(service.store, "trade-check", asked, service.config.job_memory_mb)
    queue = queue_for(asked, message) if len(trades) <= _MOST_QUICK_TRADES else "long"
    return TradeCheck.model_validate_json(await result_of(request, message, queue, market_id)).unpriceable


async def result_of(request: Request, message: JobMessage, queue: Queue, market_id: str) -> bytes:
    """Of a job that a write waits for, however long it runs."""
    service = backend(request)
    message = message.model_copy(update={"caller": request.state.caller, "request_id": request.state.request_id})
    deadline = time.monotonic() + _MOST_QUEUED_SECONDS
    job_id, job = await service.submit(message, queue, _FIRST_WAIT_SECONDS)
    while job is None or job.status in ("queued", "running", "cancelled"):
        if job and job.status == "running":
            deadline = time.monotonic() + _MOST_QUEUED_SECONDS
        elif time.monotonic() > deadline or (job and job.status == "cancelled"):
            await service.jobs.cancel(job_id)
            raise refused(503, f"No worker priced the trades on {market_id}, so nothing is stored. Try again shortly.")
        await asyncio.sleep(_POLL_SECONDS)
        job = await service.jobs.read(job_id)
    if job.status == "failed":
        problem = Problem.model_validate_json(job.body or b"")
        detail = f"The netting set cannot be priced on {market_id}, so nothing is stored. {problem.detail}"
        raise RefusedError(problem.model_copy(update={"detail": detail}))
    return job.body or b""


def _for_the_linear_method(terms: NettingTerms) -> NettingSet:
    """With no trades, and without the terms that only the nonlinear method takes. They bear on no one trade."""
    fields = json.loads(terms.without_history().canonical_json())
    fields.pop("close_out", None)
    for csa in filter(None, (fields.get("csa"), *fields.get("collateral_groups", {}).values())):
        csa.pop("follows", None)
    return NettingSet.model_validate(fields)
