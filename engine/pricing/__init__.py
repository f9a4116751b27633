"""Puts the stages together. What is exported here is public; the modules beside it are not."""

from engine.pricing.analyses.runs import Part, collect
from engine.pricing.context import LongWorkError
from engine.pricing.pricer import Pricer
from engine.pricing.stages.sources import MarketSource, NettingSetSource, Sources, StoredNettingSet

__all__ = [
    "LongWorkError",
    "MarketSource",
    "NettingSetSource",
    "Part",
    "Pricer",
    "Sources",
    "StoredNettingSet",
    "collect",
]
