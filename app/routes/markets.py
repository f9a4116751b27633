"""Stored market snapshots."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from app import demo
from app.bodies import JsonRoute
from app.problems import documented
from app.routes import jobs
from app.routes.common import JSON, WITH_ETAG, Id, IfMatch, backend, etag, expected
from engine.spec import Calibration, Market
from engine.spec.base import Result
from workers.jobs.messages import JobMessage
from workers.store.versions import MarketVersion

router = APIRouter(prefix="/v1/markets", tags=["markets"], route_class=JsonRoute, responses=documented(503))


class MarketSummary(Result):
    id: str
    digest: str
    """The `ETag` without its quotes, and the `provenance.market` of answers that use this version."""
    as_of: date
    base_currency: str

    @classmethod
    def of(cls, version: MarketVersion) -> "MarketSummary":
        return cls(id=version.id, digest=version.digest, as_of=version.as_of, base_currency=version.base_currency)


class MarketList(Result):
    items: list[MarketSummary]


@router.get("", summary="List the stored markets")
async def list_markets(request: Request) -> MarketList:
    return MarketList(
        items=[MarketSummary.of(version) for version in await backend(request).store.versions(MarketVersion)]
    )


@router.put(
    "/{id}",
    summary="Store a market",
    response_description="Replaced.",
    responses={
        200: WITH_ETAG,
        201: {"model": MarketSummary, "description": "Created.", **WITH_ETAG},
        **documented(412, 413, 415, 422),
    },
)
async def put_market(
    id: Id,
    market: Annotated[
        Market, Body(openapi_examples={"eur": {"summary": "A EUR market", "value": demo.small_market()}})
    ],
    request: Request,
    response: Response,
    if_match: IfMatch = None,
) -> MarketSummary:
    """Workers then prepare the netting sets that were used last, so the next what-if on them is warm."""
    version, is_new = await backend(request).store.put_market(id, market, expected(if_match))
    await backend(request).warm(version)
    response.status_code = 201 if is_new else 200
    response.headers.update(etag(version))
    return MarketSummary.of(version)


@router.get("/{id}", summary="Read a market", response_model=Market, responses={200: WITH_ETAG, **documented(404, 422)})
async def get_market(id: Id, request: Request) -> Response:
    store = backend(request).store
    version = await store.version(MarketVersion, id)
    return Response(await store.market_json(version), headers=etag(version), media_type=JSON)


@router.get(
    "/{id}/calibration",
    summary="Show what a market's quotes come to",
    response_model=Calibration,
    responses=jobs.ANSWERED | documented(404, 409, 422),
)
async def get_calibration(id: Id, request: Request, prefer: jobs.Prefer = None) -> Response:
    """Curves, parameters and the fit to each quote. A quote that cannot be fitted is a 422 that points at it."""
    message = JobMessage(kind="calibration", market=await backend(request).store.version(MarketVersion, id))
    return await jobs.run(request, message, "long", jobs.wait_seconds(prefer))


@router.delete("/{id}", summary="Delete a market", status_code=204, responses=documented(404, 412, 422))
async def delete_market(id: Id, request: Request, if_match: IfMatch = None) -> None:
    await backend(request).store.delete(MarketVersion, id, expected(if_match))
