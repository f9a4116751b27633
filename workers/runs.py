"""A whole-book run: a job that sends its netting sets out as a Celery group of parts, and collects them.

Each part is a job with a record, so it is retried and cancelled like any other. The run holds no process while they
work. It is sent again by the last part to end, or else by the sweep: a chord's callback would be lost with its worker.
"""

from collections.abc import Iterator, Sequence

from engine.pricing import Part, collect
from engine.spec.requests.runs import RunRequest
from workers import queues
from workers.context import WorkerContext
from workers.holding import Hold
from workers.problems import Problem, RefusedError
from workers.records import NettingSetHead

_MOST_SETS_IN_A_PART, _MOST_TRADES_IN_A_PART = 10, 1000
"""Parts take a second or two, so another long job soon finds a free process."""
_OPEN = b"queued", b"running"


def advance(context: WorkerContext, hold: Hold) -> str | None:
    """The run's result, or None while parts are left."""
    part_ids = _part_ids(hold)
    statuses = context.jobs.fields(part_ids, "status")
    if None in statuses:
        parts_by_id = dict(zip(part_ids, _orders(hold), strict=True))
        queues.send_parts(context.celery, context.jobs.open_parts(hold.job_id, hold.order.caller, parts_by_id))
        return None
    if b"failed" in statuses:
        (body,) = context.jobs.fields([part_ids[statuses.index(b"failed")]], "body")
        raise RefusedError(Problem.model_validate_json(body or b""))
    if b"cancelled" in statuses:
        raise RefusedError(Problem.of(409, "A part of this run was cancelled. Start the run again."))
    if any(status in _OPEN for status in statuses):
        return None
    parts = [Part.model_validate_json(body or b"") for body in context.jobs.fields(part_ids, "body")]
    return collect(parts).model_dump_json(exclude_none=True)


def wait_for_parts(context: WorkerContext, hold: Hold, order_json: str) -> None:
    context.jobs.release(hold.job_id, hold.token, "running")
    # A part that ended while the run was held could not wake it.
    statuses = context.jobs.fields(_part_ids(hold), "status")
    if b"failed" in statuses or not any(status in _OPEN for status in statuses):
        queues.send_order(context.celery, hold.job_id, order_json, "long")


def value_part(context: WorkerContext, hold: Hold) -> str:
    order = hold.order
    sources = context.stored.sources(
        order.netting_sets, hold.before_long_work, _MOST_TRADES_IN_A_PART, market=order.market
    )
    settings = RunRequest.model_validate_json(order.request).settings
    return context.pricer.value_part(settings, sources, hold).model_dump_json(exclude_none=True)


def _part_ids(hold: Hold) -> list[str]:
    return [f"{hold.job_id}.{number}" for number, _ in enumerate(_parts(hold.order.netting_sets))]


def _orders(hold: Hold) -> Iterator[str]:
    request = RunRequest.model_validate_json(hold.order.request).model_copy(update={"netting_sets": None}).as_given()
    for heads in _parts(hold.order.netting_sets):
        changes = {"netting_sets": heads, "request": request, "parent": hold.job_id}
        yield hold.order.model_copy(update=changes).model_dump_json()


def _parts(heads: Sequence[NettingSetHead]) -> Iterator[list[NettingSetHead]]:
    """The largest first, so that no worker is left with one at the end."""
    part: list[NettingSetHead] = []
    for head in sorted(heads, key=lambda head: -head.trade_count):
        if len(part) == _MOST_SETS_IN_A_PART or sum(each.trade_count for each in part) >= _MOST_TRADES_IN_A_PART:
            yield part
            part = []
        part.append(head)
    yield part
