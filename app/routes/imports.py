"""Files to import: blotters, quotes, FpML and ORE's XML."""

import asyncio
import json
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from app.bodies import JsonRoute
from app.files.books import TradeOptions, read_part
from app.files.quotes import read_quotes
from app.files.reports import Reading, ReadingOptions, unreadable
from app.problems import documented
from app.routes import bookings
from app.routes.common import WITH_ETAG, Id, IfMatch, backend, etag, expected
from app.routes.markets import MarketSummary
from app.routes.netting_sets import NettingSetSummary
from engine.spec import Csa, Notice, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.base import Label, Result
from engine.spec.dates import Date
from workers.problems import RefusedError, refused
from workers.store.imports import TradeChanges
from workers.store.versions import MarketVersion, NettingSetVersion

router = APIRouter(prefix="/v1", tags=["files"], route_class=JsonRoute, responses=documented(413, 415, 422, 503))


class BlotterOptions(TradeOptions):
    counterparty: Label | None = None
    """Makes the netting set, if there is none. ORE's portfolio gives this itself."""
    ore_netting_set: str | None = None
    """Which of an ORE file's netting sets to take, if it has several and none has this id."""


class QuoteOptions(ReadingOptions):
    as_of: Date | None = None
    """Moves the market to this day."""
    name: Label | None = None
    """The `name` of rows that give none: the index of a list of fixings, or of a matrix of swaptions."""


class TradeImport(Result):
    dry_run: bool
    reading: Reading
    count: int
    """How many trades were read."""
    trades: list[Trade] | None = None
    """The trades as they were read. Present in a dry run."""
    csa: Csa | None = None
    """From ORE's netting set definitions."""
    unsupported: dict[str, str]
    """The trades that `skip_unsupported` left out, each with the reason."""
    warnings: list[Notice] = Field(default_factory=list)
    """What was read, but may not be what the file meant."""
    changes: TradeChanges | None = None
    """Present with `replace`."""
    netting_set: NettingSetSummary | None = None
    """As it now stands, unless this was a dry run."""


class QuoteImport(Result):
    dry_run: bool
    reading: Reading
    values: dict[str, float]
    """The values that were read, each under its RFC 6901 pointer into the market."""
    warnings: list[Notice] = Field(default_factory=list)
    """What was read, but may not be what the file meant."""
    market: MarketSummary | None = None
    """As it now stands, unless this was a dry run."""


@router.post(
    "/netting-sets/{id}/imports",
    summary="Book a file of trades",
    status_code=201,
    response_model_exclude_none=True,
    response_model_exclude_unset=True,
    responses={
        200: {"model": TradeImport, "description": "A dry run."},
        201: WITH_ETAG,
        **documented(404, 409, 412, 504),
    },
    openapi_extra=bookings.UPLOAD,
)
async def import_trades(
    id: Id, options: Annotated[BlotterOptions, Query()], request: Request, response: Response, if_match: IfMatch = None
) -> TradeImport:
    """A blotter as CSV or xlsx, FpML 5, or ORE's portfolio or netting XML. All of it is booked, or none."""
    content, store = await bookings.uploaded(request), backend(request).store
    version = await store.version_if_any(NettingSetVersion, id)
    counterparty = NettingTerms.model_validate_json(version.terms).counterparty if version else options.counterparty
    if options.counterparty not in (None, counterparty):
        raise refused(409, f"{id} is with {counterparty}. Leave the option counterparty out, or use another id.")
    mapping = await bookings.mapping_for(store, options)
    imported = await asyncio.to_thread(read_part, content, options, mapping, id, counterparty, options.ore_netting_set)
    bookings.check_supported(options, imported.unsupported)
    if len(imported.counterparties) > 1:
        raise unreadable("The trades name several counterparties. Correct that, or send a whole book to /v1/imports.")
    target = counterparty or next(iter(imported.counterparties), None), expected(if_match)
    unknown = [] if options.market else await bookings.names_that_no_market_has(store, imported.booking.trades)
    booked = (await bookings.book(request, {id: imported}, {id: target}, options))[id]
    booking, version = imported.booking, booked.version
    shown: dict[str, Any] = (
        {"trades": booking.trades} if options.dry_run else {"netting_set": NettingSetSummary.of(version)}
    )
    if options.dry_run:
        response.status_code = 200
    else:
        response.headers.update(etag(version))
    return TradeImport(
        dry_run=options.dry_run,
        reading=booking.reading,
        count=len(booking.trades),
        unsupported=imported.unsupported,
        warnings=[*booking.warnings, *unknown],
        changes=booked.changes,
        **imported.terms,
        **shown,
    )


@router.post(
    "/markets/{id}/imports",
    summary="Write a file of quotes or fixings into a market",
    response_model_exclude_none=True,
    responses=documented(404, 409, 412),
    openapi_extra=bookings.UPLOAD,
)
async def import_quotes(
    id: Id, options: Annotated[QuoteOptions, Query()], request: Request, response: Response, if_match: IfMatch = None
) -> QuoteImport:
    """CSV or xlsx, with values in rows or in a grid. All of it is stored, or none; what it does not name stays."""
    content, store, wanted = await bookings.uploaded(request), backend(request).store, expected(if_match)
    while True:
        version = await store.version(MarketVersion, id)
        if wanted is not None and not {"*", version.digest} & set(wanted):
            raise refused(412, f"{id} is not the version in If-Match. Read it again, then retry.")
        fields = json.loads(await store.market_json(version)) | ({"as_of": str(options.as_of)} if options.as_of else {})
        reading, values, market, warnings = await asyncio.to_thread(read_quotes, content, options, fields, options.name)
        if options.dry_run:
            return QuoteImport(dry_run=True, reading=reading, values=values, warnings=warnings)
        try:
            version, _ = await store.put_market(id, market, [version.digest])
        except RefusedError as error:
            # Another write came between, and must not be undone.
            if error.problem.status != 412:
                raise
        else:
            await backend(request).warm(version)
            response.headers.update(etag(version))
            return QuoteImport(
                dry_run=False, reading=reading, values=values, warnings=warnings, market=MarketSummary.of(version)
            )
