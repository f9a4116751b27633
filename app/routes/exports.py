"""Answers as spreadsheets."""

import asyncio
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Response

from app.bodies import JsonRoute
from app.files import exports
from app.files.reports import unreadable
from app.problems import documented
from app.routes.common import BINARY
from engine.spec import Comparison, Explanation, Portfolio, Valuation, WhatIf
from engine.spec.requests.runs import Run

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
_EXPORT_EXAMPLES: dict[str, Any] = {"valuation": {"summary": "A valuation", "value": _FIGURES | _VALUATION}}


@router.post(
    "/exports",
    summary="Turn an answer into a spreadsheet",
    response_class=Response,
    responses={
        200: {"description": "The file.", "content": {"text/csv": {"schema": {"type": "string"}}, XLSX: BINARY}}
    },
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
    if format == "csv":
        content, media_type = await asyncio.to_thread(exports.as_csv, tables[name]), "text/csv"
    else:
        content, media_type = await asyncio.to_thread(exports.as_xlsx, {name: tables[name]} if table else tables), XLSX
    return Response(
        content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="xva-{name}.{format}"'}
    )
