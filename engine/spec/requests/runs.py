"""A run over the whole book: its request and its answer."""

from typing import Annotated

from pydantic import Field

from engine.spec.base import LISTED_ONCE, Name, Result, Spec
from engine.spec.requests.settings import Settings
from engine.spec.results.exposure import Limits
from engine.spec.results.valuation import Figures, Notice, Provenance

MOST_IN_A_RUN = 50_000


class RunRequest(Spec):
    """Value stored netting sets one by one, spread over the workers."""

    market: Name
    """The id of a stored market."""
    netting_sets: Annotated[list[Name], Field(min_length=1, max_length=MOST_IN_A_RUN), LISTED_ONCE] | None = None
    """The default is all that are stored."""
    settings: Settings = Field(default_factory=Settings)


class RunRow(Result):
    """It has `figures` or an `error`."""

    id: str
    counterparty: str
    digest: str
    figures: Figures | None = None
    limits: Limits | None = None
    warnings: list[Notice] | None = None
    error: str | None = None
    """What `/v1/xva` would refuse this netting set for."""


class Run(Result):
    currency: str
    total: Figures | None = None
    """Absent if any netting set failed, since it would then be too small."""
    failed_count: int
    netting_sets: list[RunRow]
    """In the order of their ids."""
    provenance: Provenance
    """Its `netting_set` is a digest of all of them."""
