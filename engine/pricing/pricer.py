"""The engine's front door."""

from threading import Lock

from engine.pricing.analyses.comparison import compare
from engine.pricing.analyses.explanation import explain
from engine.pricing.analyses.portfolio import value_portfolio
from engine.pricing.analyses.replication import replicate
from engine.pricing.context import PricingContext
from engine.pricing.reports.market_report import calibration_report
from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import MarketSource
from engine.pricing.what_if import value, what_if
from engine.spec import (
    Calibration,
    Comparison,
    ComparisonRequest,
    Explanation,
    ExplanationRequest,
    InputError,
    Market,
    Portfolio,
    PortfolioRequest,
    Replication,
    ReplicationRequest,
    Valuation,
    WhatIf,
    WhatIfRequest,
    XvaRequest,
)
from engine.spec.requests.pricing import MarketRequest, settings_of


class Pricer:
    """Prices requests in this process, with the same numbers as the service.

    It keeps up to `memory_bytes` of paths and values, so later requests on the same market and netting set are quick.
    Threads may share one; they take turns. A request that cannot be priced raises `InputError`.
    """

    def __init__(self, *, memory_bytes: int = 512 * 2**20) -> None:
        self._cache = StageCache(memory_bytes)
        self._turn = Lock()

    def value(self, request: XvaRequest) -> Valuation:
        with self._turn:
            return value(self._context(request), request)

    def what_if(self, request: WhatIfRequest) -> WhatIf:
        with self._turn:
            return what_if(self._context(request), request)

    def compare(self, request: ComparisonRequest) -> Comparison:
        with self._turn:
            return compare(self._context(request), request)

    def value_portfolio(self, request: PortfolioRequest) -> Portfolio:
        with self._turn:
            return value_portfolio(self._context(request), request)

    def explain(self, request: ExplanationRequest) -> Explanation:
        with self._turn:
            return explain(self._context(request), request)

    def replicate(self, request: ReplicationRequest) -> Replication:
        with self._turn:
            return replicate(self._context(request).simulation, request)

    def calibrate(self, market: Market) -> Calibration:
        with self._turn:
            return calibration_report(self._cache, MarketSource.inline(market), lambda _: None)

    def _context(self, request: MarketRequest) -> PricingContext:
        self._cache.drop_scratch()
        sources = {}
        for field, market in request.named_markets().items():
            if isinstance(market, str):
                raise InputError("Ids refer to the service's store. Give the market itself.", field)
            sources[field] = MarketSource.inline(market)
        simulation = Simulation(self._cache, sources["market"], settings_of(request))
        return PricingContext(simulation, previous=sources.get("previous_market"))
