"""Each kind of pricing request, and what answers it."""

from engine.pricing.comparison import compare
from engine.pricing.library import Library
from engine.pricing.portfolio import value_portfolio
from engine.pricing.what_if import value, what_if
from engine.spec import ComparisonRequest, PortfolioRequest, WhatIfRequest, XvaRequest
from engine.spec.base import Result
from engine.spec.requests import PricingRequest


def answer(library: Library, request: PricingRequest) -> Result:
    if isinstance(request, WhatIfRequest):
        return what_if(library, request)
    if isinstance(request, XvaRequest):
        return value(library, request)
    if isinstance(request, ComparisonRequest):
        return compare(library, request)
    assert isinstance(request, PortfolioRequest)
    return value_portfolio(library, request)
