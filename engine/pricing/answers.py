"""Each kind of pricing request, and what answers it."""

from engine.pricing.analyses.comparison import compare
from engine.pricing.analyses.explanation import explain
from engine.pricing.analyses.portfolio import value_portfolio
from engine.pricing.analyses.replication import replicate
from engine.pricing.context import PricingContext
from engine.pricing.what_if import value, what_if
from engine.spec import (
    ComparisonRequest,
    ExplanationRequest,
    PortfolioRequest,
    ReplicationRequest,
    WhatIfRequest,
    XvaRequest,
)
from engine.spec.base import Result
from engine.spec.requests.pricing import MarketRequest


def answer(context: PricingContext, request: MarketRequest) -> Result:
    if isinstance(request, WhatIfRequest):
        return what_if(context, request)
    if isinstance(request, XvaRequest):
        return value(context, request)
    if isinstance(request, ComparisonRequest):
        return compare(context, request)
    if isinstance(request, ExplanationRequest):
        return explain(context, request)
    if isinstance(request, ReplicationRequest):
        return replicate(context.simulation, request)
    assert isinstance(request, PortfolioRequest)
    return value_portfolio(context, request)
