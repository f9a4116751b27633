"""Runs one job, from its order to its outcome. Running it twice does no harm."""

import logging
import time
from contextlib import nullcontext
from typing import Any

from engine.pricing.answers import answer
from engine.pricing.market_report import calibration_report
from engine.spec import InputError
from engine.spec.requests import NettingSetRequest
from workers import queues
from workers.context import WorkerContext
from workers.orders import MOST_QUICK_TRADES, REQUESTS, Order
from workers.problems import Problem, RefusedError
from workers.warming import Use, Warmer

_REPORT_EVERY_SECONDS = 0.2
_log = logging.getLogger(__name__)


class _CancelledError(Exception):
    pass


class _TooLongForThisQueueError(Exception):
    pass


class _Progress:
    """Reports now and then, which is also when a running job learns that it was cancelled."""

    def __init__(self, context: WorkerContext, job_id: str) -> None:
        self._jobs, self._job_id, self._done = context.jobs, job_id, 0.0
        self._next_report = time.monotonic() + (_REPORT_EVERY_SECONDS if context.queue == "quick" else 0)

    def __call__(self, done: float) -> None:
        self._done = max(self._done, done)
        if time.monotonic() >= self._next_report:
            if not self._jobs.report(self._job_id, self._done):
                raise _CancelledError
            self._next_report = time.monotonic() + _REPORT_EVERY_SECONDS


def run_job(context: WorkerContext, warmer: Warmer, job_id: str, order_json: str) -> None:
    try:
        order = Order.model_validate_json(order_json)
        # A stored book on the long queue is the exception: the next what-if looks for its values in the cache.
        can_save_later = context.queue == "quick" or not order.netting_sets
        with context.shared_arrays.saving_afterwards() if can_save_later else nullcontext():
            result, use = _answer(context, order, _Progress(context, job_id))
            context.jobs.finish(job_id, "succeeded", result)
    except _CancelledError:
        pass
    except _TooLongForThisQueueError:
        queues.send_order(context.celery, job_id, order_json, "long")
    except InputError as error:
        fail(context, job_id, Problem.of_input(error))
    except RefusedError as refusal:
        fail(context, job_id, refusal.problem)
    except Exception:
        _log.exception("Job %s failed", job_id)
        fail(context, job_id, Problem.of(500, f"The worker failed. Its log has the cause, under job {job_id}."))
    else:
        if use:
            warmer.note(use)


def fail(context: WorkerContext, job_id: str, problem: Problem) -> None:
    context.jobs.finish(job_id, "failed", problem.model_dump_json(exclude_none=True))


def _answer(context: WorkerContext, order: Order, progress: _Progress) -> tuple[str, Use | None]:
    progress(0.0)
    if order.kind == "ping":
        return "{}", None
    if order.kind == "calibration":
        assert order.market
        return calibration_report(context.stages, context.stored.market(order.market), progress).model_dump_json(), None
    return _price(context, order, progress)


def _price(context: WorkerContext, order: Order, progress: _Progress) -> tuple[str, Use | None]:
    def before_long_work() -> None:
        if context.queue == "quick":
            raise _TooLongForThisQueueError

    request = REQUESTS[order.kind].model_validate_json(order.request)
    # The gateway gives a head for each one that the request names by id.
    market: Any = order.market or request.market
    simulation = context.simulation(market, request.settings, progress)
    library = context.library(simulation, order.netting_sets, before_long_work, MOST_QUICK_TRADES)
    result = answer(library, request).model_dump_json(exclude_none=True)
    if order.market and isinstance(request, NettingSetRequest) and isinstance(request.netting_set, str):
        return result, Use(market=order.market, netting_set=order.netting_sets[0], settings=request.settings)
    return result, None
