"""What one request is priced in: its simulation, and the netting sets that it can name."""

from dataclasses import dataclass, field, replace

from engine.pricing.stages.book import Book, open_book
from engine.pricing.stages.simulation import Simulation, within_a_step
from engine.pricing.stages.sources import Sources
from engine.spec import NettingSet
from engine.spec.errors import Path


class LongWorkError(Exception):
    """A request that had to be quick needs many netting sets valued. It may be asked again without that limit."""


@dataclass(frozen=True)
class PricingContext:
    simulation: Simulation
    sources: Sources = field(default_factory=Sources)
    must_be_quick: bool = False

    def book(self, named: str | NettingSet, pointer: Path) -> Book:
        return open_book(self.sources.netting_set(named, pointer), self.simulation)

    def uncached(self) -> "PricingContext":
        """For many netting sets. It reads the caches and writes to none, or they would push all else out."""
        simulation = self.simulation
        simulation.prepare()
        scratch = replace(simulation, cache=simulation.cache.scratch(), progress=within_a_step(simulation.progress))
        return replace(self, simulation=scratch)
