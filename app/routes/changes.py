"""Books what a what-if priced: new trades, unwinds and CSAs, in one transaction."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Request, Response

from app import demo
from app.bodies import JsonRoute
from app.problems import documented
from app.routes.common import WITH_ETAG, Id, IfMatch, backend, etag, expected
from app.routes.netting_sets import NettingSetSummary
from app.routes.priceable import check_priceable, result_of
from engine.spec import InputError, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.base import Name, Result, Spec
from engine.spec.requests.pricing import Change
from workers.jobs.messages import MOST_QUICK_TRADES, JobMessage
from workers.jobs.queues import Queue
from workers.problems import refused
from workers.store.versions import MarketVersion

router = APIRouter(prefix="/v1/netting-sets", tags=["netting sets"], route_class=JsonRoute)
_EXAMPLES = {
    "restructure": {
        "summary": "Replace a swap of demo-pension (after `xva demo`)",
        "value": {"add": [demo.what_if()["add"][0] | {"id": "REPLACEMENT"}], "remove": ["CURVE-10Y"]},
    }
}


class ChangeOptions(Spec):
    market: Name | None = None
    """The id of a stored market. Nothing is stored if a new trade or CSA cannot be priced on it."""
    fix_dates: bool = False
    """Replace the added trades' tenors and spot starts by the dates that they mean on `market`. `par` stays."""
    dry_run: bool = False
    """Check the change and show it, but store nothing."""


class BookedChange(Result):
    dry_run: bool
    added: list[Trade]
    """The new trades, as they are stored."""
    removed: list[str]
    netting_set: NettingSetSummary | None = None
    """As it now stands, unless this was a dry run."""


def _check_can_be_booked(change: Change) -> None:
    if change.credit:
        detail = (
            "Credit curves belong to the market, and cannot be booked. Leave this out, or store a market with them."
        )
        raise InputError(detail, "credit")
    if not (change.add or change.remove or change.replaces_csa or change.collateral_groups):
        raise InputError("This changes nothing. Give add, remove, csa or collateral_groups.")


async def _with_dates(request: Request, change: Change, market_id: str) -> Change:
    """A worker has the calendars."""
    market = await backend(request).store.version(MarketVersion, market_id)
    message = JobMessage(kind="trade-dates", request=change.canonical_json(), market=market)
    queue: Queue = "quick" if len(change.add) <= MOST_QUICK_TRADES else "long"
    return Change.model_validate_json(await result_of(request, message, queue, market_id))


@router.post(
    "/{id}/changes",
    summary="Book a change",
    status_code=201,
    response_model_exclude_unset=True,
    responses={
        200: {"model": BookedChange, "description": "A dry run."},
        201: WITH_ETAG,
        **documented(404, 409, 412, 413, 415, 422, 503, 504),
    },
)
async def book_change(
    id: Id,
    change: Annotated[Change, Body(openapi_examples=_EXAMPLES)],
    options: Annotated[ChangeOptions, Query()],
    request: Request,
    response: Response,
    if_match: IfMatch = None,
) -> BookedChange:
    """A what-if's `add`, `remove`, `csa` and `collateral_groups`. All of it is stored, or none.

    Send the what-if's `before.provenance.netting_set` as `If-Match`, and it is booked only in the set that was priced.
    """
    _check_can_be_booked(change)
    store = backend(request).store
    if options.market:
        planned = await store.book_change(id, change, expected(if_match), dry_run=True)
        pointers = [("add", number) for number in range(len(change.add))]
        terms = NettingTerms.model_validate_json(planned.terms)
        await check_priceable(request, options.market, terms, change.add, pointers)
        if options.fix_dates and change.add:
            change = await _with_dates(request, change, options.market)
    elif options.fix_dates:
        raise refused(422, "fix_dates counts from a market's as_of. Give the option market too.")
    version = await store.book_change(id, change, expected(if_match), dry_run=options.dry_run)
    if options.dry_run:
        response.status_code = 200
        return BookedChange(dry_run=True, added=change.add, removed=change.remove)
    await backend(request).warm(version)
    response.headers.update(etag(version))
    return BookedChange(
        dry_run=False, added=change.add, removed=change.remove, netting_set=NettingSetSummary.of(version)
    )
