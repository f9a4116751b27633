"""Runs one job, from its message to its outcome. Running it twice does no harm."""

import logging
from contextlib import nullcontext
from functools import partial

from redis import RedisError

from engine.pricing import LongWorkError
from engine.spec import InputError, XvaRequest
from engine.spec.requests.pricing import Change, NettingSetRequest
from workers import logs
from workers.cache.warming import WarmTarget
from workers.jobs import queues
from workers.jobs.lease import Lease, LeaseLostError, TooLongForThisQueueError
from workers.jobs.messages import MOST_QUICK_TRADES, REQUESTS, JobMessage
from workers.problems import Problem, RefusedError
from workers.runtime import runs
from workers.runtime.context import WorkerContext
from workers.runtime.trade_checks import check_trades
from workers.runtime.trade_dates import with_dates

_SLOW_SECONDS = 0.2
_log = logging.getLogger(__name__)


def run_job(context: WorkerContext, job_id: str, message_json: str) -> None:
    try:
        message = JobMessage.model_validate_json(message_json)
    except ValueError:
        context.jobs.fail(
            job_id, None, Problem.of(500, "This worker cannot read the job. Upgrade it to the gateway's release.")
        )
        return
    context.lease = lease = Lease(context.jobs, context.queue, context.job_seconds, job_id, message, message_json)
    try:
        with logs.about(request_id=message.request_id, job_id=job_id):
            _run(context, lease, message_json)
    except RedisError as error:
        # Its lease runs out, and it is sent again once the server is back.
        _log.warning("Left a job, as the state server failed: %s", error, extra={"job_id": job_id})
    finally:
        context.lease = None


def _run(context: WorkerContext, lease: Lease, message_json: str) -> None:
    job_id, message, arrays = lease.job_id, lease.message, context.shared_arrays
    # A stored book on the long queue is the exception: the next what-if looks for its values in the cache.
    can_save_later = context.queue == "quick" or not message.netting_sets
    try:
        with arrays.saving_afterwards() if can_save_later else nullcontext(), arrays.waiting_with(lease.while_waiting):
            try:
                result, target = _answer(context, message, lease)
            finally:
                lease.end()
            if result is None:
                runs.wait_for_parts(context, lease, message_json)
                return
            context.jobs.succeed(job_id, message, message_json, result, round(lease.seconds, 5))
    except LeaseLostError:
        pass
    except (TooLongForThisQueueError, LongWorkError):
        context.jobs.release(job_id, lease.token, "queued")
        queues.send_job(context.celery, job_id, message_json, "long")
    except InputError as error:
        context.jobs.fail(job_id, message, Problem.of_input(error))
    except RefusedError as refusal:
        context.jobs.fail(job_id, message, refusal.problem)
    except RedisError:
        raise
    except Exception:
        _log.exception("A job failed")
        context.jobs.fail(
            job_id, message, Problem.of(500, f"The worker failed. Its log has the cause, under job {job_id}.")
        )
    else:
        if lease.seconds > _SLOW_SECONDS:
            _log.info("A job succeeded", extra={"kind": message.kind, "seconds": round(lease.seconds, 3)})
        if target:
            context.warmer.note(target)


def _answer(context: WorkerContext, message: JobMessage, lease: Lease) -> tuple[str | None, WarmTarget | None]:
    lease(0.0)
    if message.kind == "ping":
        return "{}", None
    if message.kind == "calibration":
        assert message.market
        return context.pricer.calibrate(context.stored.market(message.market), lease).model_dump_json(), None
    if message.kind == "trade-dates":
        assert message.market
        change = Change.model_validate_json(message.request)
        return with_dates(change, context.stored.market(message.market).load()).canonical_json(), None
    if message.kind == "run":
        return runs.value_part(context, lease) if message.parent else runs.advance(context, lease), None
    request = REQUESTS[message.kind].model_validate_json(message.request)
    # The gateway gives a version record for each one that the request names by id.
    markets = {"market": message.market, "previous_market": message.previous_market}
    sources = context.stored.sources(message.netting_sets, lease.before_long_work, MOST_QUICK_TRADES, **markets)
    answer = partial(context.pricer.answer, sources=sources, progress=lease, must_be_quick=context.queue == "quick")
    if message.kind == "trade-check":
        assert isinstance(request, XvaRequest)
        return check_trades(request, answer, lease).model_dump_json(), None
    result = answer(request).model_dump_json(exclude_none=True)
    if message.market and isinstance(request, NettingSetRequest) and isinstance(request.netting_set, str):
        return result, WarmTarget(market=message.market, netting_set=message.netting_sets[0], settings=request.settings)
    return result, None
