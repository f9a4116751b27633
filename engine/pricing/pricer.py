"""The engine's front door."""

from collections import Counter
from collections.abc import Callable
from threading import Lock
from typing import Any, TypeVar

from engine import spec
from engine.pricing.analyses.comparison import compare
from engine.pricing.analyses.explanation import explain
from engine.pricing.analyses.needs import market_needs
from engine.pricing.analyses.portfolio import value_portfolio
from engine.pricing.analyses.replication import replicate
from engine.pricing.analyses.runs import Part, value_part
from engine.pricing.context import PricingContext
from engine.pricing.reports.market_report import calibration_report
from engine.pricing.reports.valuation import price
from engine.pricing.stages.cache import SharedArrays, StageCache
from engine.pricing.stages.simulation import Progress, Simulation, unheard
from engine.pricing.stages.sources import MarketSource, Sources
from engine.pricing.what_if import value, what_if
from engine.pricing.xva.changes import current_state
from engine.spec.base import Result
from engine.spec.requests.pricing import MarketRequest, settings_of

_Request = TypeVar("_Request", bound=MarketRequest)
_Answer = TypeVar("_Answer")
_ANSWERS: dict[type[MarketRequest], Callable[[PricingContext, Any], Result]] = {
    spec.WhatIfRequest: what_if,
    spec.XvaRequest: value,
    spec.ComparisonRequest: compare,
    spec.PortfolioRequest: value_portfolio,
    spec.ExplanationRequest: explain,
    spec.ReplicationRequest: replicate,
    spec.MarketNeedsRequest: market_needs,
}


class Pricer:
    """Prices requests in this process, with the same numbers as the service.

    It keeps up to `memory_bytes` of paths and values, so later requests on the same market and netting set are quick.
    Threads may share one; they take turns. A request that cannot be priced raises `InputError`.

    A service passes a `shared` cache, and calls `answer`, `value_part` and `warm`. Those take `Sources` for what it
    has stored, and do not take turns.
    """

    def __init__(self, *, memory_bytes: int = 512 * 2**20, shared: SharedArrays | None = None) -> None:
        self._cache, self._turn = StageCache(memory_bytes, shared), Lock()
        self.lookups: Counter[tuple[str, str]] = self._cache.lookups

    def value(self, request: spec.XvaRequest) -> spec.Valuation:
        return self._in_turn(value, request)

    def what_if(self, request: spec.WhatIfRequest) -> spec.WhatIf:
        return self._in_turn(what_if, request)

    def compare(self, request: spec.ComparisonRequest) -> spec.Comparison:
        return self._in_turn(compare, request)

    def value_portfolio(self, request: spec.PortfolioRequest) -> spec.Portfolio:
        return self._in_turn(value_portfolio, request)

    def explain(self, request: spec.ExplanationRequest) -> spec.Explanation:
        return self._in_turn(explain, request)

    def replicate(self, request: spec.ReplicationRequest) -> spec.Replication:
        return self._in_turn(replicate, request)

    def market_needs(self, request: spec.MarketNeedsRequest) -> spec.MarketNeeds:
        return self._in_turn(market_needs, request)

    def calibrate(self, market: spec.Market | MarketSource, progress: Progress = unheard) -> spec.Calibration:
        source = market if isinstance(market, MarketSource) else MarketSource.inline(market)
        with self._turn:
            return calibration_report(self._cache, source, progress)

    def answer(
        self, request: MarketRequest, sources: Sources, progress: Progress = unheard, *, must_be_quick: bool = False
    ) -> Result:
        """If it `must_be_quick`, it raises `LongWorkError` where it would value a funding set's netting sets."""
        simulation = Simulation(self._cache, sources.market("market", request.market), settings_of(request), progress)
        return _ANSWERS[type(request)](PricingContext(simulation, sources, must_be_quick), request)

    def value_part(self, settings: spec.Settings, sources: Sources, progress: Progress = unheard) -> Part:
        """Each of the sources' netting sets, on their market, as one part of a whole book."""
        simulation = Simulation(self._cache, sources.markets["market"], settings, progress)
        return value_part(PricingContext(simulation, sources), list(sources.netting_sets))

    def warm(self, settings: spec.Settings, sources: Sources) -> None:
        """Builds the stages that a what-if on the sources' market and netting sets would look for."""
        context = PricingContext(Simulation(self._cache, sources.markets["market"], settings), sources)
        context.simulation.prepare()
        for set_id in () if context.simulation.goes_in_blocks else sources.netting_sets:
            price(current_state(context.book(set_id, ())), ())

    def _in_turn(self, answer: Callable[[PricingContext, _Request], _Answer], request: _Request) -> _Answer:
        market = Sources().market("market", request.market)
        with self._turn:
            return answer(PricingContext(Simulation(self._cache, market, settings_of(request))), request)
