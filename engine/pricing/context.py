"""The netting sets that one request can name, each as a book in its simulation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from engine.pricing.stages.book import Book, open_book
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import MarketSource, NettingSetSource, StoredNettingSet
from engine.spec import InputError, NettingSet
from engine.spec.errors import Path


@dataclass(frozen=True)
class PricingContext:
    """`before_long_work` may raise, to keep this process from valuing many netting sets."""

    simulation: Simulation
    stored: Mapping[str, StoredNettingSet] = field(default_factory=dict)
    before_long_work: Callable[[], None] = lambda: None
    previous: MarketSource | None = None  # the market that an explanation starts from

    def book(self, given: str | NettingSet, place: Path) -> Book:
        return open_book(self._source(given, place), self.simulation)

    def passing_book(self, given: str | NettingSet, place: Path) -> Book:
        """One of many. It reads the caches and writes to none, since together they would push all else out."""
        self.simulation.prepare()
        return open_book(self._source(given, place), self.simulation.in_passing)

    def digest(self, given: str | NettingSet, place: Path) -> str:
        return self._stored(given, place).digest if isinstance(given, str) else self._source(given, place).digest

    def counterparty(self, given: str | NettingSet, place: Path) -> str:
        return (self._source(given, place).terms if isinstance(given, str) else given).counterparty

    def _source(self, given: str | NettingSet, place: Path) -> NettingSetSource:
        return (
            self._stored(given, place).open(place) if isinstance(given, str) else NettingSetSource.inline(given, place)
        )

    def _stored(self, set_id: str, place: Path) -> StoredNettingSet:
        if set_id not in self.stored:
            raise InputError("Ids refer to the service's store. Give the netting set itself.", *place)
        return self.stored[set_id]
