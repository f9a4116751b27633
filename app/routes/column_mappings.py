"""Stored column mappings."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from app.bodies import JsonRoute
from app.files.blotter.mappings import ColumnMapping
from app.problems import documented
from app.routes.common import JSON, WITH_ETAG, Id, IfMatch, backend, etag, expected
from engine.spec.base import Result
from workers.store.versions import ColumnMappingVersion

router = APIRouter(prefix="/v1/column-mappings", tags=["files"], route_class=JsonRoute, responses=documented(503))
_EXAMPLE = {
    "columns": {"TRN.NB": "id", "Cpn": "fixed_rate (%)", "Region": None},
    "values": {"status": {"VER": "live", "RPL": "cancelled"}},
    "date_order": "dmy",
}
_EXAMPLES = {"system": {"summary": "A trade system's headings and statuses", "value": _EXAMPLE}}


class ColumnMappingSummary(Result):
    id: str
    digest: str
    """The `ETag` without its quotes."""

    @classmethod
    def of(cls, version: ColumnMappingVersion) -> "ColumnMappingSummary":
        return cls(id=version.id, digest=version.digest)


class ColumnMappingList(Result):
    items: list[ColumnMappingSummary]


@router.get("", summary="List the stored column mappings")
async def list_column_mappings(request: Request) -> ColumnMappingList:
    versions = await backend(request).store.versions(ColumnMappingVersion)
    return ColumnMappingList(items=[ColumnMappingSummary.of(version) for version in versions])


@router.put(
    "/{id}",
    summary="Store a column mapping",
    response_description="Replaced.",
    responses={
        200: WITH_ETAG,
        201: {"model": ColumnMappingSummary, "description": "Created.", **WITH_ETAG},
        **documented(412, 413, 415, 422),
    },
)
async def put_column_mapping(
    id: Id,
    mapping: Annotated[ColumnMapping, Body(openapi_examples=_EXAMPLES)],
    request: Request,
    response: Response,
    if_match: IfMatch = None,
) -> ColumnMappingSummary:
    """An import of trades uses it with the option `mapping`."""
    version, is_new = await backend(request).store.put_column_mapping(id, mapping.canonical_json(), expected(if_match))
    response.status_code = 201 if is_new else 200
    response.headers.update(etag(version))
    return ColumnMappingSummary.of(version)


@router.get(
    "/{id}",
    summary="Read a column mapping",
    response_model=ColumnMapping,
    responses={200: WITH_ETAG, **documented(404, 422)},
)
async def get_column_mapping(id: Id, request: Request) -> Response:
    version = await backend(request).store.version(ColumnMappingVersion, id)
    return Response(version.mapping, headers=etag(version), media_type=JSON)


@router.delete("/{id}", summary="Delete a column mapping", status_code=204, responses=documented(404, 412, 422))
async def delete_column_mapping(id: Id, request: Request, if_match: IfMatch = None) -> None:
    await backend(request).store.delete(ColumnMappingVersion, id, expected(if_match))
