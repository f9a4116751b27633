"""Each kind of pricing request, and what answers it."""

from engine.pricing.comparison import compare
from engine.pricing.explanation import explain
from engine.pricing.library import Library
from engine.pricing.portfolio import value_portfolio
from engine.pricing.replication import replicate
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
from engine.spec.requests import MarketRequest


def answer(library: Library, request: MarketRequest) -> Result:
    if isinstance(request, WhatIfRequest):
        return what_if(library, request)
    if isinstance(request, XvaRequest):
        return value(library, request)
    if isinstance(request, ComparisonRequest):
        return compare(library, request)
    if isinstance(request, ExplanationRequest):
        return explain(library, request)
    if isinstance(request, ReplicationRequest):
        return replicate(library.simulation, request)
    assert isinstance(request, PortfolioRequest)
    return value_portfolio(library, request)
