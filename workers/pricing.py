"""Runs one job, from its order to its outcome. Running it twice does no harm."""

import logging
from contextlib import nullcontext
from functools import partial

from redis import RedisError

from engine.pricing import LongWorkError
from engine.spec import InputError, XvaRequest
from engine.spec.requests.pricing import Change, NettingSetRequest
from workers import logs, queues, runs
from workers.context import WorkerContext
from workers.holding import Hold, NotOursError, TooLongForThisQueueError
from workers.orders import MOST_QUICK_TRADES, REQUESTS, Order
from workers.problems import Problem, RefusedError
from workers.trade_checks import check_trades
from workers.trade_dates import with_dates
from workers.warming import Use, Warmer

_SLOW_SECONDS = 0.2
_log = logging.getLogger(__name__)


def run_job(context: WorkerContext, warmer: Warmer, job_id: str, order_json: str) -> None:
    try:
        order = Order.model_validate_json(order_json)
    except ValueError:
        context.jobs.fail(
            job_id, None, Problem.of(500, "This worker cannot read the job. Upgrade it to the gateway's release.")
        )
        return
    context.hold = hold = Hold(context.jobs, context.queue, context.job_seconds, job_id, order, order_json)
    try:
        with logs.about(request_id=order.request_id, job_id=job_id):
            _run(context, warmer, hold, order_json)
    except RedisError as error:
        # Its lease runs out, and it is sent again once the server is back.
        _log.warning("Left a job, as the state server failed: %s", error, extra={"job_id": job_id})
    finally:
        context.hold = None


def _run(context: WorkerContext, warmer: Warmer, hold: Hold, order_json: str) -> None:
    job_id, order, arrays = hold.job_id, hold.order, context.shared_arrays
    # A stored book on the long queue is the exception: the next what-if looks for its values in the cache.
    can_save_later = context.queue == "quick" or not order.netting_sets
    try:
        with arrays.saving_afterwards() if can_save_later else nullcontext(), arrays.waiting_with(hold.while_waiting):
            try:
                result, use = _answer(context, order, hold)
            finally:
                hold.let_go()
            if result is None:
                runs.wait_for_parts(context, hold, order_json)
                return
            context.jobs.succeed(job_id, order, order_json, result, round(hold.seconds, 5))
    except NotOursError:
        pass
    except (TooLongForThisQueueError, LongWorkError):
        context.jobs.release(job_id, hold.token, "queued")
        queues.send_order(context.celery, job_id, order_json, "long")
    except InputError as error:
        context.jobs.fail(job_id, order, Problem.of_input(error))
    except RefusedError as refusal:
        context.jobs.fail(job_id, order, refusal.problem)
    except RedisError:
        raise
    except Exception:
        _log.exception("A job failed")
        context.jobs.fail(
            job_id, order, Problem.of(500, f"The worker failed. Its log has the cause, under job {job_id}.")
        )
    else:
        if hold.seconds > _SLOW_SECONDS:
            _log.info("A job succeeded", extra={"kind": order.kind, "seconds": round(hold.seconds, 3)})
        if use:
            warmer.note(use)


def _answer(context: WorkerContext, order: Order, hold: Hold) -> tuple[str | None, Use | None]:
    hold(0.0)
    if order.kind == "ping":
        return "{}", None
    if order.kind == "calibration":
        assert order.market
        return context.pricer.calibrate(context.stored.market(order.market), hold).model_dump_json(), None
    if order.kind == "trade-dates":
        assert order.market
        change = Change.model_validate_json(order.request)
        return with_dates(change, context.stored.market(order.market).load()).as_given(), None
    if order.kind == "run":
        return runs.value_part(context, hold) if order.parent else runs.advance(context, hold), None
    request = REQUESTS[order.kind].model_validate_json(order.request)
    # The gateway gives a head for each one that the request names by id.
    markets = {"market": order.market, "previous_market": order.previous_market}
    sources = context.stored.sources(order.netting_sets, hold.before_long_work, MOST_QUICK_TRADES, **markets)
    answer = partial(context.pricer.answer, sources=sources, progress=hold, must_be_quick=context.queue == "quick")
    if order.kind == "trade-check":
        assert isinstance(request, XvaRequest)
        return check_trades(request, answer, hold).model_dump_json(), None
    result = answer(request).model_dump_json(exclude_none=True)
    if order.market and isinstance(request, NettingSetRequest) and isinstance(request.netting_set, str):
        return result, Use(market=order.market, netting_set=order.netting_sets[0], settings=request.settings)
    return result, None
