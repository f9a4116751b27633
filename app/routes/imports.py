"""Files to import: blotters, quotes, FpML and ORE's XML."""

import asyncio
import json
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from app.bodies import JsonRoute, read_body
from app.faults import fault
from app.files.blotter import Booking, read_blotter
from app.files.fpml.documents import is_fpml, read_fpml
from app.files.names import names_for_a_market, unknown_names
from app.files.ore.documents import OreFile, read_ore
from app.files.quotes import read_quotes
from app.files.reports import MOST_FAULTS, Reading, ReadingOptions, unreadable
from app.files.sheets import decode
from app.problems import documented
from app.routes.common import BINARY, WITH_ETAG, Id, IfMatch, backend, etag, expected
from app.routes.markets import MarketSummary
from app.routes.netting_sets import NettingSetSummary
from app.routes.priceable import unpriceable
from engine.spec import Csa, InputError, Notice, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.base import Label, Name, Result
from engine.spec.dates import Date
from workers.problems import Problem, RefusedError, refused
from workers.store.resources import AlreadyBookedError, Store
from workers.store.versions import MarketVersion, NettingSetVersion

router = APIRouter(prefix="/v1", tags=["files"], route_class=JsonRoute, responses=documented(413, 415, 422, 503))
_MOST_MARKETS_SEARCHED = 50
_UPLOAD = {
    "requestBody": {
        "required": True,
        "description": "The file itself. Its format is recognised from its content, whatever the media type.",
        "content": {"application/octet-stream": BINARY},
    }
}


class BlotterOptions(ReadingOptions):
    counterparty: Label | None = None
    """Makes the netting set, if there is none. ORE's portfolio gives this itself."""
    ore_netting_set: str | None = None
    """Which of an ORE file's netting sets to take, if it has several and none has this id."""
    party: Annotated[str | None, Field(max_length=255)] = None
    """The bank in an FpML file: the `id` of its `party`, or one of its `partyId`s."""
    skip_unsupported: bool = False
    """Leave out and list ORE trades that are not supported, and trades that `market` cannot price. Book the rest."""
    market: Name | None = None
    """The id of a stored market. Nothing is stored if a trade cannot be priced on it."""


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


async def _file(request: Request) -> bytes:
    if request.headers.get("content-type", "").lower().startswith(("multipart/", "application/json")):
        raise refused(415, "Send the file itself as the body, as text/csv, XML or xlsx. With curl, use --data-binary.")
    if content := await read_body(request):
        return content
    raise unreadable("The request needs a file as its body.")


def _read_trades(content: bytes, set_id: str, counterparty: str | None, options: BlotterOptions) -> OreFile:
    if not content.startswith(b"PK") and (text := decode(content)[0]).lstrip().startswith("<"):
        if is_fpml(text):
            return read_fpml(content, options.party, counterparty)
        return read_ore(content, set_id, options.ore_netting_set, counterparty)
    if counterparty is None:
        raise refused(404, f"There is no netting set {set_id}. Store it first, or give the option counterparty.")
    return OreFile(read_blotter(content, options, {"netting_set": set_id, "counterparty": counterparty}))


async def _names_that_no_market_has(store: Store, trades: list[Trade]) -> list[Notice]:
    users = await asyncio.to_thread(names_for_a_market, trades)
    versions = await store.versions(MarketVersion) if users else []
    for version in sorted(versions, key=lambda version: version.as_of, reverse=True)[:_MOST_MARKETS_SEARCHED]:
        if users:
            market = json.loads(await store.market_json(version))
            users = {
                (section, name): ids for (section, name), ids in users.items() if name not in market.get(section, ())
            }
    return unknown_names(users)


async def _priceable_part(
    request: Request, booking: Booking, version: NettingSetVersion, market_id: str, may_skip: bool
) -> tuple[Booking, dict[str, str]]:
    """The trades that can be priced on the market, and by id why each of the others cannot."""
    failed = await unpriceable(request, market_id, NettingTerms.model_validate_json(version.terms), booking.trades)
    reasons, faults = dict[str, str](), []
    for trade in failed:
        trade_id, (path, words) = booking.trades[trade.position].id, booking.places[trade.position]
        reasons[trade_id] = f"{trade_id} cannot be priced on {market_id}. {trade.detail}"
        faults.append(fault((*path, *trade.field), f"{words}: {reasons[trade_id]}"))
    if faults and not may_skip:
        raise RefusedError(Problem.of_faults(faults[:MOST_FAULTS]))
    kept = [at for at, trade in enumerate(booking.trades) if trade.id not in reasons]
    trades, places = [booking.trades[at] for at in kept], [booking.places[at] for at in kept]
    return replace(booking, trades=trades, places=places), reasons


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
    openapi_extra=_UPLOAD,
)
async def import_trades(
    id: Id, options: Annotated[BlotterOptions, Query()], request: Request, response: Response, if_match: IfMatch = None
) -> TradeImport:
    """A blotter as CSV or xlsx, FpML 5, or ORE's portfolio or netting XML. All of it is booked, or none."""
    content, store = await _file(request), backend(request).store
    version = await store.version_if_any(NettingSetVersion, id)
    counterparty = NettingTerms.model_validate_json(version.terms).counterparty if version else options.counterparty
    if options.counterparty not in (None, counterparty):
        raise refused(409, f"{id} is with {counterparty}. Leave the option counterparty out, or use another id.")
    imported = await asyncio.to_thread(_read_trades, content, id, counterparty, options)
    if imported.unsupported and not options.skip_unsupported:
        cure = "Remove it, or set the option skip_unsupported."
        raise RefusedError(
            Problem.of_faults(
                [fault(("trades", name), f"Trade {name}: {why} {cure}") for name, why in imported.unsupported.items()]
            )
        )
    if len(imported.counterparties) > 1:
        raise unreadable("The netting set's trades name several counterparties. Correct their envelopes.")
    booking, new_with = imported.booking, counterparty or next(iter(imported.counterparties), None)
    unknown = [] if options.market else await _names_that_no_market_has(store, booking.trades)
    try:
        if options.market:
            version = await store.book_trades(
                id, booking.trades, expected(if_match), imported.terms, new_with, dry_run=True
            )
            booking, skipped = await _priceable_part(
                request, booking, version, options.market, options.skip_unsupported
            )
            imported.unsupported.update(skipped)
        version = await store.book_trades(
            id, booking.trades, expected(if_match), imported.terms, new_with, dry_run=options.dry_run
        )
    except AlreadyBookedError as error:
        faults = [
            fault(booking.places[at][0], f"{booking.places[at][1]}: {error.detail(booking.trades[at].id)}")
            for at in error.positions[:MOST_FAULTS]
        ]
        raise RefusedError(Problem.of_faults(faults, 409)) from None
    except InputError as error:
        if error.path[:1] != ("trades",):
            raise
        path, words = booking.places[int(error.path[1])]
        raise InputError(f"{words}: {error.detail}", *path) from None
    shown: dict[str, Any] = (
        {"trades": booking.trades} if options.dry_run else {"netting_set": NettingSetSummary.of(version)}
    )
    if options.dry_run:
        response.status_code = 200
    else:
        await backend(request).warm(version)
        response.headers.update(etag(version))
    return TradeImport(
        dry_run=options.dry_run,
        reading=booking.reading,
        count=len(booking.trades),
        unsupported=imported.unsupported,
        warnings=[*booking.warnings, *unknown],
        **imported.terms,
        **shown,
    )


@router.post(
    "/markets/{id}/imports",
    summary="Write a file of quotes or fixings into a market",
    response_model_exclude_none=True,
    responses=documented(404, 409, 412),
    openapi_extra=_UPLOAD,
)
async def import_quotes(
    id: Id, options: Annotated[QuoteOptions, Query()], request: Request, response: Response, if_match: IfMatch = None
) -> QuoteImport:
    """CSV or xlsx, with values in rows or in a grid. All of it is stored, or none; what it does not name stays."""
    content, store, wanted = await _file(request), backend(request).store, expected(if_match)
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
