"""The engine's front door."""

from threading import Lock

from engine.pricing.book import Book, open_book
from engine.pricing.cache import StageCache
from engine.pricing.market_report import calibration_report
from engine.pricing.simulation import Simulation
from engine.pricing.sources import MarketSource, NettingSetSource
from engine.pricing.valuation import parties_of, value
from engine.pricing.what_if import what_if
from engine.spec import Calibration, InputError, Market, Valuation, WhatIf, WhatIfRequest, XvaRequest
from engine.spec.requests import PricingRequest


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
            book = self._book(request)
            return value(book, parties_of(book), request.include).valuation

    def what_if(self, request: WhatIfRequest) -> WhatIf:
        with self._turn:
            return what_if(self._book(request), request)

    def calibrate(self, market: Market) -> Calibration:
        with self._turn:
            return calibration_report(self._cache, MarketSource.inline(market), lambda _: None)

    def _book(self, request: PricingRequest) -> Book:
        if isinstance(request.market, str):
            raise InputError("Ids refer to the service's store. Give the market itself.", "market")
        if isinstance(request.netting_set, str):
            raise InputError("Ids refer to the service's store. Give the netting set itself.", "netting_set")
        simulation = Simulation(self._cache, MarketSource.inline(request.market), request.settings)
        return open_book(NettingSetSource.inline(request.netting_set), simulation)
