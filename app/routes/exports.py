"""Answers and netting sets as spreadsheets."""

import asyncio
import csv
import json
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Request, Response

from app.bodies import JsonRoute
from app.files import exports
from app.files.blotter.writing import rows_of
from app.files.reports import unreadable
from app.problems import documented
from app.routes.common import BINARY, Id, backend, etag
from engine.spec import Comparison, Explanation, Portfolio, Valuation, WhatIf
from engine.spec.requests.runs import Run
from workers.store.versions import NettingSetVersion

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
router = APIRouter(prefix="/v1", tags=["files"], route_class=JsonRoute, responses=documented(413, 415, 422, 503))
_FIGURES = {
    "npv": 720_296,
    "cva": 63_461,
    "dva": 23_279,
    "charge": 40_182,
    "standard_errors": {"cva": 53, "dva": 17, "charge": 60},
}
_VALUATION = {
    "currency": "EUR",
    "charge_terms": ["cva", "dva"],
    "warnings": [],
    "provenance": {"engine_version": "", "market": "", "netting_set": "", "settings": {}},
}
_FILE: dict[str, Any] = {
    "description": "The file.",
    "content": {"text/csv": {"schema": {"type": "string"}}, XLSX: BINARY},
}
_EXPORT_EXAMPLES: dict[str, Any] = {"valuation": {"summary": "A valuation", "value": _FIGURES | _VALUATION}}


@router.post(
    "/exports",
    summary="Turn an answer into a spreadsheet",
    response_class=Response,
    responses={200: _FILE},
)
async def export_answer(
    answer: Annotated[
        WhatIf | Valuation | Comparison | Portfolio | Explanation | Run, Body(openapi_examples=_EXPORT_EXAMPLES)
    ],
    format: Literal["csv", "xlsx"] = "csv",
    table: Annotated[
        exports.TableName | None, Query(description="By default, `results` in CSV and all of them in xlsx.")
    ] = None,
) -> Response:
    """The body is an answer, as a pricing route gave it."""
    tables = exports.tables_of(answer.model_dump(exclude_none=True))
    name = table or "results"
    if name not in tables:
        raise unreadable(f"This answer has no {name}. Price it again with that under include.")
    return await _file(name, {name: tables[name]} if table else tables, format)


@router.get(
    "/netting-sets/{id}/export",
    summary="Turn a netting set's trades into a blotter",
    response_class=Response,
    responses={200: _FILE, **documented(404)},
)
async def export_netting_set(id: Id, request: Request, format: Literal["csv", "xlsx"] = "csv") -> Response:
    """An import reads it back as the same trades. The set's own terms, such as its CSA, are not in it."""
    store = backend(request).store
    version = await store.version(NettingSetVersion, id)
    rows = await asyncio.to_thread(_blotter, await store.netting_set_json(version))
    response = await _file("trades", {"trades": rows}, format)
    response.headers.update(etag(version))
    return response


def _blotter(netting_set: bytes) -> exports.Rows:
    rows = rows_of(json.loads(netting_set)["trades"])
    for row in rows:
        if any(isinstance(cell, str) and len(cell) > csv.field_size_limit() for cell in row.values()):
            raise unreadable(f"Trade {row['id']} has a list that is too long for a cell. Read the set as JSON.")
    return rows


async def _file(name: str, tables: dict[str, exports.Rows], format: str) -> Response:
    if format == "csv":
        content, media_type = await asyncio.to_thread(exports.as_csv, tables[name]), "text/csv"
    else:
        content, media_type = await asyncio.to_thread(exports.as_xlsx, tables), XLSX
    return Response(
        content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="xva-{name}.{format}"'}
    )
