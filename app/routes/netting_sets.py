"""Stored netting sets and their trades."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from app import demo
from app.bodies import JsonRoute
from app.problems import documented
from app.routes.common import JSON, WITH_ETAG, Id, IfMatch, TradeId, backend, etag, expected
from app.routes.priceable import CheckedOn, check_priceable
from engine.spec import InputError, NettingSet, Trade
from engine.spec.agreements.netting_set import NettingTerms
from engine.spec.base import Result
from workers.problems import refused
from workers.store.resources import AlreadyBookedError
from workers.store.versions import NettingSetVersion

router = APIRouter(prefix="/v1/netting-sets", tags=["netting sets"], route_class=JsonRoute, responses=documented(503))
_SET_EXAMPLES = {"csa": {"summary": "Swaps under a two-way CSA", "value": demo.netting_sets()["demo-pension"]}}
_TRADE_EXAMPLES = {"swap": {"summary": "A 10-year swap", "value": demo.what_if()["add"][0]}}


class NettingSetSummary(Result):
    id: str
    digest: str
    """The `ETag` without its quotes, and the `provenance.netting_set` of answers that use this version."""
    counterparty: str
    has_csa: bool
    trade_count: int

    @classmethod
    def of(cls, version: NettingSetVersion) -> "NettingSetSummary":
        terms = NettingTerms.model_validate_json(version.terms)
        return cls(
            id=version.id,
            digest=version.digest,
            counterparty=terms.counterparty,
            has_csa=terms.csa is not None,
            trade_count=version.trade_count,
        )


class NettingSetList(Result):
    items: list[NettingSetSummary]


async def _written(version: NettingSetVersion, request: Request, response: Response) -> NettingSetSummary:
    await backend(request).warm(version)
    response.headers.update(etag(version))
    return NettingSetSummary.of(version)


@router.get("", summary="List the stored netting sets")
async def list_netting_sets(request: Request) -> NettingSetList:
    versions = await backend(request).store.versions(NettingSetVersion)
    return NettingSetList(items=[NettingSetSummary.of(version) for version in versions])


@router.put(
    "/{id}",
    summary="Store a netting set",
    response_description="Replaced.",
    responses={
        200: WITH_ETAG,
        201: {"model": NettingSetSummary, "description": "Created.", **WITH_ETAG},
        **documented(404, 412, 413, 415, 422, 504),
    },
)
async def put_netting_set(
    id: Id,
    netting_set: Annotated[NettingSet, Body(openapi_examples=_SET_EXAMPLES)],
    request: Request,
    response: Response,
    if_match: IfMatch = None,
    market: CheckedOn = None,
) -> NettingSetSummary:
    """Tenors and `par` are stored as written, and read anew on each market. Book a done trade with dates and a rate."""
    await check_priceable(request, market, netting_set.terms(), netting_set.trades)
    version, is_new = await backend(request).store.put_netting_set(id, netting_set, expected(if_match))
    response.status_code = 201 if is_new else 200
    return await _written(version, request, response)


@router.get(
    "/{id}", summary="Read a netting set", response_model=NettingSet, responses={200: WITH_ETAG, **documented(404, 422)}
)
async def get_netting_set(id: Id, request: Request) -> Response:
    store = backend(request).store
    version = await store.version(NettingSetVersion, id)
    return Response(await store.netting_set_json(version), headers=etag(version), media_type=JSON)


@router.delete("/{id}", summary="Delete a netting set", status_code=204, responses=documented(404, 412, 422))
async def delete_netting_set(id: Id, request: Request, if_match: IfMatch = None) -> None:
    await backend(request).store.delete(NettingSetVersion, id, expected(if_match))


@router.post(
    "/{id}/trades",
    summary="Book a trade",
    status_code=201,
    responses={201: WITH_ETAG, **documented(404, 409, 412, 413, 415, 422, 504)},
)
async def book_trade(
    id: Id,
    trade: Annotated[Trade, Body(openapi_examples=_TRADE_EXAMPLES, discriminator="type")],
    request: Request,
    response: Response,
    if_match: IfMatch = None,
    market: CheckedOn = None,
) -> NettingSetSummary:
    """`If-Match` and `ETag` are the netting set's."""
    store = backend(request).store
    try:
        if market:
            planned = await store.book_trades(id, [trade], expected(if_match), dry_run=True)
            await check_priceable(request, market, NettingTerms.model_validate_json(planned.terms), [trade], [()])
        version = await store.book_trades(id, [trade], expected(if_match))
    except AlreadyBookedError as error:
        raise refused(409, error.detail(trade.id), "id") from None
    except InputError as error:
        raise InputError(error.detail, *error.path[2:]) from None
    return await _written(version, request, response)


@router.delete(
    "/{id}/trades/{trade_id:path}",
    summary="Cancel a trade",
    status_code=204,
    responses={204: WITH_ETAG, **documented(404, 412, 422)},
)
async def cancel_trade(
    id: Id, trade_id: TradeId, request: Request, response: Response, if_match: IfMatch = None
) -> None:
    """`If-Match` and `ETag` are the netting set's."""
    await _written(await backend(request).store.cancel_trade(id, trade_id, expected(if_match)), request, response)
