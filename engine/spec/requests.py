"""Pricing requests and their settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from engine.spec.base import FIRST, SECOND, Count, Flag, Fraction, Name, Number, Spec, decimal_between, either
from engine.spec.dates import Pillar
from engine.spec.errors import InputError
from engine.spec.market import Market
from engine.spec.netting_set import MOST_TRADES, Csa, NettingSet
from engine.spec.quotes import Credit
from engine.spec.trades import Trade, check_distinct_ids

ChargeTerm = Literal["cva", "dva"]
_by_id_or_inline = either(lambda value: not isinstance(value, str))


class Settings(Spec):
    """How to simulate and integrate. The same settings give the same numbers."""

    paths: Annotated[Count, Field(ge=16, le=262_144)] = 8192
    """Monte Carlo paths, rounded up to fill equal batches. Powers of two converge best."""
    seed: Annotated[Count, Field(ge=0, lt=2**63)] = 1
    """Picks the scrambling of the random numbers."""
    sampling: Literal["sobol", "antithetic", "quadratic_resampling"] = "sobol"
    """The others are pseudo-random pairs; resampling also gives each batch its exact mean and variance."""
    grid: Annotated[list[Pillar], Field(min_length=1, max_length=10_000)] | None = None
    """Exposure dates. The default is the service's own grid, which is the same whatever the trades."""
    exposure_weight: Fraction = 0.5
    """A period's exposure is this share of its end's, and the rest of its start's."""
    first_to_default: Flag = False
    """If true, a default counts only while the other party survives."""
    pfe_quantile: Annotated[Number, *decimal_between(0, 1)] = 0.975
    """The confidence level of the potential future exposure."""
    method: Literal["linear"] = "linear"
    """Each adjustment is computed from the clean value."""
    calibration: Literal["global", "portfolio"] = "global"
    """What the rate model is fitted to: all of the market's swaptions, or those that match the netting set."""
    charge_terms: Annotated[list[ChargeTerm], Field(min_length=1)] | None = None
    """The adjustments that make up `charge`. The default is all that the inputs allow."""

    @model_validator(mode="after")
    def _has_enough_paths_to_resample(self) -> Self:
        if self.sampling == "quadratic_resampling" and self.paths < 1024:
            raise InputError("Resampling small batches biases them. Use at least 1024 paths.", "paths")
        return self

    @field_validator("charge_terms")
    @classmethod
    def _names_each_term_once(cls, terms: list[ChargeTerm] | None) -> list[ChargeTerm] | None:
        if terms and len(set(terms)) < len(terms):
            raise InputError("A term is listed twice. Name each one once.")
        return terms


class PricingRequest(Spec):
    """What every pricing request has."""

    market: Annotated[Annotated[Name, FIRST] | Annotated[Market, SECOND], _by_id_or_inline]
    """The id of a stored market, or the market itself."""
    netting_set: Annotated[Annotated[Name, FIRST] | Annotated[NettingSet, SECOND], _by_id_or_inline]
    """The id of a stored netting set, or the netting set itself."""
    settings: Settings = Field(default_factory=Settings)


class XvaRequest(PricingRequest):
    """Value a netting set as it stands."""

    include: list[Literal["profile", "trades", "diagnostics"]] = Field(default_factory=list)
    """Extra parts of the answer."""


class WhatIfRequest(PricingRequest):
    """Price a change to a netting set. Every change applies to `after` alone, and none is stored."""

    add: Annotated[list[Trade], Field(max_length=MOST_TRADES)] = Field(default_factory=list)
    """Proposed trades. To amend a trade, remove its id and add it again."""
    remove: Annotated[list[Name], Field(max_length=MOST_TRADES)] = Field(default_factory=list)
    """Ids of trades to unwind."""
    csa: Csa | None = None
    """Replaces the CSA; `null` tears it up. Leave it out to keep the CSA."""
    credit: dict[Name, Credit] = Field(default_factory=dict)
    """Replaces the credit curves that it names."""
    include: list[Literal["profile", "trades", "diagnostics", "standalone"]] = Field(default_factory=list)
    """Extra parts of the answer."""

    @property
    def replaces_csa(self) -> bool:
        return "csa" in self.model_fields_set

    @model_validator(mode="after")
    def _names_each_trade_once(self) -> Self:
        check_distinct_ids(self.add, "add")
        seen: set[str] = set()
        for position, trade_id in enumerate(self.remove):
            if trade_id in seen:
                raise InputError(f"{trade_id} is removed twice. Name it once.", "remove", position)
            seen.add(trade_id)
        return self
