"""The requests that a worker prices."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from app import demo
from app.bodies import JsonRoute
from app.problems import documented
from app.routes import jobs
from app.routes.common import backend
from engine.spec import (
    Comparison,
    ComparisonRequest,
    Explanation,
    ExplanationRequest,
    MarketNeeds,
    MarketNeedsRequest,
    Portfolio,
    PortfolioRequest,
    Replication,
    ReplicationRequest,
    Valuation,
    WhatIf,
    WhatIfRequest,
    XvaRequest,
)
from engine.spec.requests.pricing import MarketRequest
from workers.jobs.messages import Kind
from workers.jobs.routing import message_for, queue_for

router = APIRouter(
    prefix="/v1",
    tags=["pricing"],
    route_class=JsonRoute,
    responses=jobs.ANSWERED | documented(404, 409, 413, 415, 422, 503),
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
_NEEDS_EXAMPLES = {"stored": {"summary": "A stored set (after `xva demo`)", "value": _STORED}}
_COMPARISON_EXAMPLES = {
    "ladder": {
        "summary": "A ladder of maturities (after `xva demo`)",
        "value": {
            **_STORED,
            "alternatives": [
                {"name": tenor, "add": [demo.what_if()["add"][0] | {"maturity": tenor}]}
                for tenor in ("2Y", "5Y", "10Y")
            ],
        },
    }
}
_PORTFOLIO_EXAMPLES = {
    "funding-set": {
        "summary": "A funding set (after `xva demo`)",
        "value": {"market": demo.MARKET_ID, "funding_set": demo.FUNDING_SET_ID},
    }
}
_EXPLANATION_EXAMPLES = {
    "overnight": {
        "summary": "Since the day before (after `xva demo`)",
        "value": {**_STORED, "previous_market": demo.PREVIOUS_MARKET_ID},
    }
}
_REPLICATION_EXAMPLES = {
    "swap": {
        "summary": "A trade that moves like a swap (after `xva demo`)",
        "value": {
            "market": demo.MARKET_ID,
            "id": "EXOTIC",
            "desk_npv": 120_000,
            "instruments": demo.what_if()["add"],
            "scenarios": [
                {"name": "up", "curves": {"EUR-EURIBOR-6M": 0.01}, "npv": 1_010_000},
                {"name": "down", "curves": {"EUR-EURIBOR-6M": -0.01}, "npv": -730_000},
            ],
        },
    }
}


async def _price(request: Request, kind: Kind, body: MarketRequest, prefer: list[str] | None) -> Response:
    message = await message_for(backend(request).store, kind, body, backend(request).config.job_memory_mb)
    return await jobs.run(request, message, queue_for(body, message), jobs.wait_seconds(prefer))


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
    """Its clean value and adjustments, with standard errors."""
    return await _price(request, "xva", body, prefer)


@router.post("/comparisons", summary="Compare alternatives", response_model=Comparison)
async def compare_alternatives(
    body: Annotated[ComparisonRequest, Body(openapi_examples=_COMPARISON_EXAMPLES)],
    request: Request,
    prefer: jobs.Prefer = None,
) -> Response:
    """Several what-ifs on the same paths, the cheapest first: other trades, netting sets or CSAs, or a novation."""
    return await _price(request, "comparison", body, prefer)


@router.post("/portfolio", summary="Value several netting sets together", response_model=Portfolio)
async def value_portfolio(
    body: Annotated[PortfolioRequest, Body(openapi_examples=_PORTFOLIO_EXAMPLES)],
    request: Request,
    prefer: jobs.Prefer = None,
) -> Response:
    """The netting sets of a counterparty, a funding set or a list: in total, by counterparty and one by one."""
    return await _price(request, "portfolio", body, prefer)


@router.post("/explanations", summary="Explain a change between two markets", response_model=Explanation)
async def explain_change(
    body: Annotated[ExplanationRequest, Body(openapi_examples=_EXPLANATION_EXAMPLES)],
    request: Request,
    prefer: jobs.Prefer = None,
) -> Response:
    """Splits the change in each figure into time, each part of the market, terms, trades and a residual."""
    return await _price(request, "explanation", body, prefer)


@router.post("/replications", summary="Fit a portfolio to a trade that cannot be modelled", response_model=Replication)
async def replicate_trade(
    body: Annotated[ReplicationRequest, Body(openapi_examples=_REPLICATION_EXAMPLES)],
    request: Request,
    prefer: jobs.Prefer = None,
) -> Response:
    """Fits instruments to the desk's values of a trade in shifted markets. Gives a `replicated` trade, unstored."""
    return await _price(request, "replication", body, prefer)


@router.post("/market-needs", summary="List the market data that a netting set lacks", response_model=MarketNeeds)
async def list_market_needs(
    body: Annotated[MarketNeedsRequest, Body(openapi_examples=_NEEDS_EXAMPLES)],
    request: Request,
    prefer: jobs.Prefer = None,
) -> Response:
    """All that the trades need and the market lacks, at once: curves, models, FX, names and each fixing date."""
    return await _price(request, "market-needs", body, prefer)
