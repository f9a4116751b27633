"""One file with the trades of many netting sets."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response

from app.bodies import JsonRoute
from app.files.books import TradeOptions, read_book
from app.files.owners import Directory
from app.files.reports import Reading
from app.problems import documented
from app.routes import bookings
from app.routes.common import backend, expected
from app.routes.netting_sets import NettingSetSummary
from engine.spec import Csa, Notice, Trade
from engine.spec.agreements.netting_set import MOST_NETTING_SETS, NettingTerms
from engine.spec.base import Result
from workers.problems import refused
from workers.store.imports import TradeChanges
from workers.store.resources import Booked, Store
from workers.store.versions import NettingSetVersion

router = APIRouter(prefix="/v1", tags=["files"], route_class=JsonRoute, responses=documented(413, 415, 422, 503))
_MOST_NAMED = 20


class SetImport(Result):
    """What a file holds for one netting set."""

    id: str
    counterparty: str
    is_new: bool
    count: int
    """How many trades were read."""
    trades: list[Trade] | None = None
    """The trades as they were read. Present in a dry run."""
    csa: Csa | None = None
    """From ORE's netting set definitions."""
    unsupported: dict[str, str]
    """The trades that `skip_unsupported` left out, each with the reason."""
    changes: TradeChanges | None = None
    """Present with `replace`."""
    netting_set: NettingSetSummary | None = None
    """As it now stands, unless this was a dry run."""


class BookImport(Result):
    dry_run: bool
    reading: Reading
    count: int
    """How many trades were read, over all the netting sets."""
    netting_sets: list[SetImport]
    unsupported: dict[str, str]
    """The trades that `skip_unsupported` left out, and whose netting set cannot be told."""
    not_in_file: list[str] | None = None
    """With `replace`: the stored sets that have trades, and that the file does not name. They stay as they are."""
    warnings: list[Notice]
    """What was read, but may not be what the file meant."""


async def _moved(
    store: Store, others: list[NettingSetVersion], booked: Mapping[str, Booked], directory: Directory
) -> list[Notice]:
    """A trade that has moved out of a set which the file no longer names is still in that set."""
    added, twice = defaultdict[str, list[str]](list), list[str]()
    for set_id, each in booked.items():
        added[directory.counterparties[set_id]] += each.changes.added if each.changes else ()
    for version in others:
        held = await store.held_of(version, added.get(directory.counterparties[version.id], []))
        twice += (f"{trade_id} in {version.id}" for trade_id in held)
    names = ", ".join(twice[:_MOST_NAMED]) + " and others" * (len(twice) > _MOST_NAMED)
    detail = f"Added trades are also in sets of their counterparty that the file does not name: {names}."
    return [Notice(code="may_be_booked_twice", detail=f"{detail} Cancel any that has moved.")] if twice else []


@router.post(
    "/imports",
    summary="Book a file of many netting sets' trades",
    status_code=201,
    response_model_exclude_none=True,
    response_model_exclude_unset=True,
    responses={200: {"model": BookImport, "description": "A dry run."}, **documented(404, 409, 412, 504)},
    openapi_extra=bookings.UPLOAD,
)
async def import_book(
    options: Annotated[TradeOptions, Query()],
    request: Request,
    response: Response,
    if_match: Annotated[
        str | None, Header(description="Write only if each stored set in the file has one of these `ETag`s.")
    ] = None,
) -> BookImport:
    """Each trade goes to the netting set that it names, or to its counterparty's only one. All is booked, or none."""
    content, store = await bookings.uploaded(request), backend(request).store
    mapping, stored = await bookings.mapping_for(store, options), await store.versions(NettingSetVersion)
    directory = Directory({each.id: NettingTerms.model_validate_json(each.terms).counterparty for each in stored})
    book = await asyncio.to_thread(read_book, content, options, mapping, directory)
    bookings.check_supported(options, book.unsupported, *(part.unsupported for part in book.parts.values()))
    parts = {
        set_id: part
        for set_id, part in book.parts.items()
        if part.booking.trades or part.terms or part.unsupported or options.replace
    }
    if len(parts) > MOST_NETTING_SETS:
        raise refused(413, f"The file has over {MOST_NETTING_SETS} netting sets. Split it.")
    targets = {
        set_id: (directory.counterparties[set_id], None if set_id in directory.new else expected(if_match))
        for set_id in parts
    }
    trades = [trade for part in parts.values() for trade in part.booking.trades]
    warnings = book.warnings + ([] if options.market else await bookings.names_that_no_market_has(store, trades))
    booked = await bookings.book(request, parts, targets, options, book.unsupported)
    if new := [set_id for set_id, each in booked.items() if each.is_new]:
        names = ", ".join(new[:_MOST_NAMED]) + " and others" * (len(new) > _MOST_NAMED)
        detail = (
            f"These netting sets are new, and have no CSA: {names}. Check that none is a stored one by another name."
        )
        warnings.append(Notice(code="new_netting_set", detail=detail))
    if options.replace:
        warnings += await _moved(store, [each for each in stored if each.id not in parts], booked, directory)
    sets = []
    for set_id, part in parts.items():
        summary = NettingSetSummary.of(booked[set_id].version)
        shown: dict[str, Any] = {"trades": part.booking.trades} if options.dry_run else {"netting_set": summary}
        sets.append(
            SetImport(
                id=set_id,
                counterparty=summary.counterparty,
                is_new=booked[set_id].is_new,
                count=len(part.booking.trades),
                unsupported=part.unsupported,
                changes=booked[set_id].changes,
                **part.terms,
                **shown,
            )
        )
    response.status_code = 200 if options.dry_run else 201
    return BookImport(
        dry_run=options.dry_run,
        reading=book.reading,
        count=sum(each.count for each in sets),
        netting_sets=sets,
        unsupported=book.unsupported,
        not_in_file=[each.id for each in stored if each.trade_count and each.id not in parts]
        if options.replace
        else None,
        warnings=warnings,
    )
