"""Exposure that another system has computed."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.spec.base import Amount, Spec
from engine.spec.dates import Pillar
from engine.spec.errors import InputError
from engine.spec.market.assets import CorrelationValue


class ExternalExposure(Spec):
    """The profile of further trades in the netting set, after their collateral, as in an answer's `profile`."""

    dates: Annotated[list[Pillar], Field(min_length=2, max_length=10_000)]
    """In order, from `as_of` or earlier. The profile is linear in between, and zero after the last."""
    epe: list[Amount]
    """Expected positive exposure on each date: not discounted, in the base currency."""
    ene: list[Amount]
    """Expected negative exposure on each date, as a positive amount: not discounted, in the base currency."""
    correlation: CorrelationValue
    """The correlation of those trades' value with the value of the trades that are priced here."""
    default_correlation: CorrelationValue | None = None
    """The correlation of those trades' value with the counterparty's lognormal default rate, for wrong-way risk."""

    @model_validator(mode="after")
    def _has_figures_for_each_date(self) -> Self:
        for field in ("epe", "ene"):
            if (count := len(getattr(self, field))) != len(self.dates):
                raise InputError(f"There are {count} figures for {len(self.dates)} dates. Give one for each.", field)
        return self
