"""Stored funding sets."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from app import demo
from app.bodies import JsonRoute
from app.problems import documented
from app.routes.common import WITH_ETAG, Id, IfMatch, backend, etag, expected
from engine.spec.agreements.netting_set import StoredFundingSet
from engine.spec.base import Result
from workers.store.versions import FundingSetVersion

router = APIRouter(prefix="/v1/funding-sets", tags=["funding sets"], route_class=JsonRoute, responses=documented(503))
_EXAMPLES = {"desk": {"summary": "Four netting sets (after `xva demo`)", "value": demo.funding_set()}}


class FundingSetSummary(Result):
    id: str
    digest: str
    """The `ETag` without its quotes."""
    netting_set_count: int

    @classmethod
    def of(cls, version: FundingSetVersion) -> "FundingSetSummary":
        return cls(id=version.id, digest=version.digest, netting_set_count=len(version.netting_sets))


class FundingSetList(Result):
    items: list[FundingSetSummary]


@router.get("", summary="List the stored funding sets")
async def list_funding_sets(request: Request) -> FundingSetList:
    versions = await backend(request).store.versions(FundingSetVersion)
    return FundingSetList(items=[FundingSetSummary.of(version) for version in versions])


@router.put(
    "/{id}",
    summary="Store a funding set",
    response_description="Replaced.",
    responses={
        200: WITH_ETAG,
        201: {"model": FundingSetSummary, "description": "Created.", **WITH_ETAG},
        **documented(404, 412, 413, 415, 422),
    },
)
async def put_funding_set(
    id: Id,
    funding_set: Annotated[StoredFundingSet, Body(openapi_examples=_EXAMPLES)],
    request: Request,
    response: Response,
    if_match: IfMatch = None,
) -> FundingSetSummary:
    """Its netting sets must be stored already."""
    version, is_new = await backend(request).store.put_funding_set(id, funding_set.netting_sets, expected(if_match))
    response.status_code = 201 if is_new else 200
    response.headers.update(etag(version))
    return FundingSetSummary.of(version)


@router.get("/{id}", summary="Read a funding set", responses={200: WITH_ETAG, **documented(404, 422)})
async def get_funding_set(id: Id, request: Request, response: Response) -> StoredFundingSet:
    version = await backend(request).store.version(FundingSetVersion, id)
    response.headers.update(etag(version))
    return StoredFundingSet(netting_sets=list(version.netting_sets))


@router.delete("/{id}", summary="Delete a funding set", status_code=204, responses=documented(404, 412, 422))
async def delete_funding_set(id: Id, request: Request, if_match: IfMatch = None) -> None:
    """Its netting sets stay."""
    await backend(request).store.delete(FundingSetVersion, id, expected(if_match))
