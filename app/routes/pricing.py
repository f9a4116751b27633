"""Valuations and what-ifs."""

from typing import Annotated, Literal

from fastapi import APIRouter, Body, Request, Response

from app import demo
from app.bodies import JsonRoute
from app.problems import documented
from app.routes import jobs
from app.routes.common import backend
from engine.spec import Valuation, WhatIf, WhatIfRequest, XvaRequest
from engine.spec.requests import PricingRequest
from workers.queues import Order, queue_for

router = APIRouter(
    prefix="/v1",
    tags=["pricing"],
    route_class=JsonRoute,
    responses=jobs.ACCEPTED | documented(404, 409, 413, 415, 422, 503),
)
_STORED = {"market": demo.MARKET_ID, "netting_set": "demo-acme"}
_WHAT_IF_EXAMPLES = {
    "add": {"summary": "Add a swap (after `xva demo`)", "value": demo.what_if()},
    "csa": {
        "summary": "Sign a two-way CSA",
        "value": {**_STORED, "csa": {"counterparty": {"threshold": 1_000_000}, "bank": {"threshold": 0}}},
    },
    "downgrade": {
        "summary": "The counterparty's curve widens",
        "value": {**_STORED, "credit": {"ACME": {"recovery": 0.4, "hazard_rates": {"5Y": 0.05}}}},
    },
}
_XVA_EXAMPLES = {"stored": {"summary": "A stored set (after `xva demo`)", "value": {**_STORED, "include": ["trades"]}}}


async def _price(
    request: Request, kind: Literal["xva", "what-if"], body: PricingRequest, prefer: list[str] | None
) -> Response:
    market, netting_set = await backend(request).store.heads_to_price(body.market, body.netting_set)
    order = Order(kind=kind, request=body.as_given(), market=market, netting_set=netting_set)
    return await jobs.run(request, order, queue_for(body), jobs.wait_seconds(prefer))


@router.post("/what-if", summary="Price a change to a netting set", response_model=WhatIf)
async def price_what_if(
    body: Annotated[WhatIfRequest, Body(openapi_examples=_WHAT_IF_EXAMPLES)],
    request: Request,
    prefer: jobs.Prefer = None,
) -> Response:
    """Values the netting set before and after the change, on the same paths. Nothing is stored."""
    return await _price(request, "what-if", body, prefer)


@router.post("/xva", summary="Value a netting set", response_model=Valuation)
async def value_netting_set(
    body: Annotated[XvaRequest, Body(openapi_examples=_XVA_EXAMPLES)], request: Request, prefer: jobs.Prefer = None
) -> Response:
    """Its clean value, CVA and DVA, with standard errors."""
    return await _price(request, "xva", body, prefer)
