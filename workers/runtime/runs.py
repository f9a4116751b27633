"""A whole-book run: a job that sends its netting sets out as a Celery group of parts, and collects them.

Each part is a job with a record, so it is retried and cancelled like any other. The run holds no process while they
work. It is sent again by the last part to end, or else by the sweep: a chord's callback would be lost with its worker.
"""

from collections.abc import Iterator, Sequence

from engine.pricing import Part, collect
from engine.spec.requests.runs import RunRequest
from workers.jobs import queues
from workers.jobs.lease import Lease
from workers.problems import Problem, RefusedError
from workers.runtime.context import WorkerContext
from workers.store.versions import NettingSetVersion

_MOST_SETS_IN_A_PART, _MOST_TRADES_IN_A_PART = 10, 1000
"""Parts take a second or two, so another long job soon finds a free process."""
_OPEN = b"queued", b"running"


def advance(context: WorkerContext, lease: Lease) -> str | None:
    """The run's result, or None while parts are left."""
    part_ids = _part_ids(lease)
    statuses = context.jobs.fields(part_ids, "status")
    if None in statuses:
        parts_by_id = dict(zip(part_ids, _part_messages(lease), strict=True))
        queues.send_parts(context.celery, context.jobs.open_parts(lease.job_id, lease.message.caller, parts_by_id))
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


def wait_for_parts(context: WorkerContext, lease: Lease, message_json: str) -> None:
    context.jobs.release(lease.job_id, lease.token, "running")
    # A part that ended while the run was held could not wake it.
    statuses = context.jobs.fields(_part_ids(lease), "status")
    if b"failed" in statuses or not any(status in _OPEN for status in statuses):
        queues.send_job(context.celery, lease.job_id, message_json, "long")


def value_part(context: WorkerContext, lease: Lease) -> str:
    message = lease.message
    sources = context.stored.sources(
        message.netting_sets, lease.before_long_work, _MOST_TRADES_IN_A_PART, market=message.market
    )
    settings = RunRequest.model_validate_json(message.request).settings
    return context.pricer.value_part(settings, sources, lease).model_dump_json(exclude_none=True)


def _part_ids(lease: Lease) -> list[str]:
    return [f"{lease.job_id}.{number}" for number, _ in enumerate(_parts(lease.message.netting_sets))]


def _part_messages(lease: Lease) -> Iterator[str]:
    request = (
        RunRequest.model_validate_json(lease.message.request).model_copy(update={"netting_sets": None}).canonical_json()
    )
    for versions in _parts(lease.message.netting_sets):
        changes = {"netting_sets": versions, "request": request, "parent": lease.job_id}
        yield lease.message.model_copy(update=changes).model_dump_json()


def _parts(versions: Sequence[NettingSetVersion]) -> Iterator[list[NettingSetVersion]]:
    """The largest first, so that no worker is left with one at the end."""
    part: list[NettingSetVersion] = []
    for version in sorted(versions, key=lambda version: -version.trade_count):
        if len(part) == _MOST_SETS_IN_A_PART or sum(member.trade_count for member in part) >= _MOST_TRADES_IN_A_PART:
            yield part
            part = []
        part.append(version)
    yield part
