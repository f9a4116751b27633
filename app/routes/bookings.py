"""Books what was read from a file, in one netting set or in many."""

import asyncio
import json
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fastapi import Request

from app.bodies import read_body
from app.faults import fault
from app.files.blotter.mappings import ColumnMapping
from app.files.books import TradeOptions
from app.files.names import names_for_a_market, unknown_names
from app.files.ore.documents import OreFile
from app.files.reports import MOST_FAULTS, unreadable
from app.routes.common import BINARY, backend
from app.routes.priceable import unpriceable
from engine.spec import InputError, Notice, Trade
from engine.spec.agreements.netting_set import NettingTerms
from workers.problems import Fault, Problem, RefusedError, refused
from workers.store.changes import already_booked
from workers.store.imports import SetBooking
from workers.store.resources import AlreadyBookedError, Booked, Expected, Store, UnknownGroupError
from workers.store.versions import ColumnMappingVersion, MarketVersion

UPLOAD = {
    "requestBody": {
        "required": True,
        "description": "The file itself. Its format is recognised from its content, whatever the media type.",
        "content": {"application/octet-stream": BINARY},
    }
}
_MOST_MARKETS_SEARCHED = 50
_SETS_CHECKED_AT_ONCE = 4


async def uploaded(request: Request) -> bytes:
    if request.headers.get("content-type", "").lower().startswith(("multipart/", "application/json")):
        raise refused(415, "Send the file itself as the body, as text/csv, XML or xlsx. With curl, use --data-binary.")
    if content := await read_body(request):
        return content
    raise unreadable("The request needs a file as its body.")


async def mapping_for(store: Store, options: TradeOptions) -> ColumnMapping:
    """With the option `status` in place of its own."""
    stored = (await store.version(ColumnMappingVersion, options.mapping)).mapping if options.mapping else "{}"
    mapping = await asyncio.to_thread(ColumnMapping.model_validate_json, stored)
    own = [name async for market in _latest_markets(store) for name in market.get("indices", ())]
    mapping = mapping.knowing(frozenset(own))
    return mapping.model_copy(update={"status": options.status}) if options.status else mapping


def refuse_any(faults: list[Fault], status: int = 422) -> None:
    if faults:
        raise RefusedError(Problem.of_faults(faults[:MOST_FAULTS], status))


def check_supported(options: TradeOptions, *reasons: Mapping[str, str]) -> None:
    cure = "Remove it, or set the option skip_unsupported."
    faults = (fault(("trades", name), f"Trade {name}: {why} {cure}") for each in reasons for name, why in each.items())
    refuse_any([] if options.skip_unsupported else list(faults))


async def names_that_no_market_has(store: Store, trades: list[Trade]) -> list[Notice]:
    users = await asyncio.to_thread(names_for_a_market, trades)
    if users:
        async for market in _latest_markets(store):
            users = {(part, name): ids for (part, name), ids in users.items() if name not in market.get(part, ())}
    return unknown_names(users)


async def _latest_markets(store: Store) -> AsyncIterator[dict[str, Any]]:
    versions = await store.versions(MarketVersion)
    for version in sorted(versions, key=lambda version: version.as_of, reverse=True)[:_MOST_MARKETS_SEARCHED]:
        with suppress(RefusedError):  # replaced just now
            yield await asyncio.to_thread(json.loads, await store.market_json(version))


async def book(
    request: Request,
    parts: Mapping[str, OreFile],
    targets: Mapping[str, tuple[str | None, Expected]],
    options: TradeOptions,
    unplaced: Collection[str] = (),
) -> dict[str, Booked]:
    """`targets` has each set's counterparty and If-Match. `unplaced` are skipped trades that could be in any set.

    Trades that `market` cannot price are moved, in `parts`, to `unsupported`.
    """
    if options.replace and not any(part.booking.trades for part in parts.values()):
        raise unreadable("The file has no trade to book, so it would empty the netting set. Leave replace out.")

    async def store(*, dry_run: bool) -> dict[str, Booked]:
        bookings = [
            SetBooking(
                set_id,
                part.booking.trades,
                expected=targets[set_id][1],
                counterparty=targets[set_id][0],
                terms=part.terms,
                replaces=options.replace,
                kept={*part.unsupported, *unplaced},
            )
            for set_id, part in parts.items()
        ]
        return await _store(backend(request).store, parts, bookings, dry_run)

    if options.market:
        await _check_on_market(request, parts, await store(dry_run=True), options.market, options.skip_unsupported)
    booked = await store(dry_run=options.dry_run)
    if not options.dry_run:
        await asyncio.gather(*(backend(request).warm(each.version) for each in booked.values() if each.is_written))
    return booked


async def _store(
    store: Store, parts: Mapping[str, OreFile], bookings: list[SetBooking], dry_run: bool
) -> dict[str, Booked]:
    try:
        return dict(zip(parts, await store.book_sets(bookings, dry_run=dry_run), strict=True))
    except AlreadyBookedError as error:
        faults = []
        for set_id, at in error.places[:MOST_FAULTS]:
            trade, (path, words) = parts[set_id].booking.trades[at], parts[set_id].booking.places[at]
            detail = f"{already_booked(trade.id)} If the file has all of the set's trades, set the option replace."
            faults.append(fault(path, f"{words}: {detail}"))
        raise RefusedError(Problem.of_faults(faults, 409)) from None
    except UnknownGroupError as error:
        path, words = parts[error.set_id].booking.places[int(error.path[1])]
        raise InputError(f"{words}: {error.detail}", *path) from None


async def _check_on_market(
    request: Request, parts: Mapping[str, OreFile], planned: Mapping[str, Booked], market_id: str, may_skip: bool
) -> None:
    await backend(request).store.version(MarketVersion, market_id)
    turns = asyncio.Semaphore(_SETS_CHECKED_AT_ONCE)

    async def faults_in(set_id: str, part: OreFile) -> list[Fault]:
        booking, terms = part.booking, NettingTerms.model_validate_json(planned[set_id].version.terms)
        try:
            async with turns:
                failed = await unpriceable(request, market_id, terms, booking.trades)
        except RefusedError as error:
            if len(parts) == 1 or error.problem.status != 422:
                raise
            return [fault(("netting_sets", set_id), error.problem.detail)]
        faults = []
        for trade in failed:
            trade_id, (path, words) = booking.trades[trade.position].id, booking.places[trade.position]
            part.unsupported[trade_id] = f"{trade_id} cannot be priced on {market_id}. {trade.detail}"
            faults.append(fault((*path, *trade.field), f"{words}: {part.unsupported[trade_id]}"))
        kept = sorted(set(range(len(booking.trades))) - {trade.position for trade in failed})
        trades, places = [booking.trades[at] for at in kept], [booking.places[at] for at in kept]
        part.booking = replace(booking, trades=trades, places=places)
        return [] if may_skip else faults

    checks = [asyncio.ensure_future(faults_in(set_id, part)) for set_id, part in parts.items()]
    try:
        refuse_any([each for faults in await asyncio.gather(*checks) for each in faults])
    finally:
        for check in checks:
            check.cancel()
