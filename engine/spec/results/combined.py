"""Answers that put several what-ifs or netting sets together."""

from engine.spec.base import Result
from engine.spec.results.exposure import Limits, Profile
from engine.spec.results.valuation import Figures, FundingFigures, Notice, Provenance, WhatIf


class PricedAlternative(Result):
    name: str
    position: int
    """Its place in the request, from 0."""
    incremental: Figures
    """For a novation, both netting sets together."""
    what_if: WhatIf
    novated_to: WhatIf | None = None
    """For a novation, the netting set that takes the trades."""


class Comparison(Result):
    alternatives: list[PricedAlternative]
    """The lowest incremental `charge` first."""
    warnings: list[Notice] | None = None
    """Warnings about the request as a whole. Each what-if also has its own."""


class NettingSetFigures(Figures):
    id: str | None = None
    """Present for a stored netting set."""
    position: int
    """Its place in the request's list, from 0."""
    digest: str
    limits: Limits | None = None


class CounterpartyFigures(Figures):
    """Nothing nets between netting sets, so figures and exposures add up."""

    name: str
    netting_sets: list[NettingSetFigures]
    profile: Profile | None = None
    """Present when `include` names it. Its `pfe` is the quantile of the sum."""


class Portfolio(Figures):
    """Several netting sets together, and by counterparty."""

    currency: str
    counterparties: list[CounterpartyFigures]
    funding_set: FundingFigures | None = None
    """Present if the request has a funding set."""
    warnings: list[Notice]
    provenance: Provenance
    """Its `netting_set` is a digest of all of them."""
