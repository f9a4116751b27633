"""Pricing requests and their settings."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator, model_validator

from engine.spec.base import (
    BY_ID_OR_INLINE,
    FIRST,
    SECOND,
    Count,
    Flag,
    Fraction,
    Name,
    Number,
    Spec,
    check_one_of,
    decimal_between,
)
from engine.spec.dates import Pillar
from engine.spec.errors import InputError, Path, within
from engine.spec.market import Market
from engine.spec.netting_set import MEMBERS, MOST_TRADES, Csa, FundingSet, IdOrNettingSet, NettingSet
from engine.spec.quotes import Credit
from engine.spec.scenarios import Scenario
from engine.spec.trades import Trade, check_distinct_ids

ChargeTerm = Literal["cva", "dva", "fca", "fba", "colva", "mva", "kva", "tva"]
FundingStrategy = Literal["perfect_replication", "I", "II", "III", "IV"]
_checked_grids: list[list[str]] = []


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
    method: Literal["linear", "nonlinear"] = "linear"
    """`nonlinear` also solves for the price with funding and close-out fed back into it."""
    solver: Literal["regression", "expansion"] | None = None
    """For the nonlinear method. The default is regression, or the expansion where trades refer to over ten names."""
    funding_strategy: FundingStrategy | None = None
    """The nonlinear method then funds with the bank's own bonds, as Burgard and Kjaer do, and not at its spreads."""
    calibration: Literal["global", "portfolio"] = "global"
    """What the rate model is fitted to: all of the market's swaptions, or those that match the netting set."""
    charge_terms: Annotated[list[ChargeTerm], Field(min_length=1)] | None = None
    """The adjustments that make up `charge`. The default is all that the inputs allow, but FBA, which overlaps DVA."""

    @field_validator("grid", mode="wrap")
    @classmethod
    def _checks_a_grid_once(cls, grid: Any, check: ValidatorFunctionWrapHandler) -> Any:
        """A desk sends the same long grid with every request."""
        if type(grid) is list and grid in _checked_grids:
            return grid.copy()
        if checked := check(grid):
            _checked_grids[:] = [checked.copy(), *_checked_grids[:3]]
        return checked

    @model_validator(mode="after")
    def _has_enough_paths_to_resample(self) -> Self:
        if self.sampling == "quadratic_resampling" and self.paths < 1024:
            raise InputError("Resampling small batches biases them. Use at least 1024 paths.", "paths")
        return self

    @model_validator(mode="after")
    def _fits_its_method(self) -> Self:
        if self.method == "nonlinear" and self.paths < 1024:
            raise InputError("Regression on small batches is biased. Use at least 1024 paths.", "paths")
        for field in ("solver", "funding_strategy"):
            if getattr(self, field) and self.method == "linear":
                raise InputError(f'{field} needs the method "nonlinear". Set that, or leave it out.', field)
        terms = set(self.charge_terms or ())
        if "tva" in terms and (self.method == "linear" or terms - {"tva", "mva", "kva"}):
            raise InputError('tva needs the method "nonlinear", and covers all but mva and kva.', "charge_terms")
        return self

    @field_validator("charge_terms")
    @classmethod
    def _names_each_term_once(cls, terms: list[ChargeTerm] | None) -> list[ChargeTerm] | None:
        if terms and len(set(terms)) < len(terms):
            raise InputError("A term is listed twice. Name each one once.")
        return terms


IdOrFundingSet = Annotated[Annotated[Name, FIRST] | Annotated[FundingSet, SECOND], BY_ID_OR_INLINE]
_Extra = Literal["profile", "trades", "diagnostics", "summary", "periods", "allocation", "sensitivities"]


class PricingRequest(Spec):
    """What every pricing request has."""

    market: Annotated[Annotated[Name, FIRST] | Annotated[Market, SECOND], BY_ID_OR_INLINE]
    """The id of a stored market, or the market itself."""
    settings: Settings = Field(default_factory=Settings)
    funding_set: IdOrFundingSet | None = None
    """The id of a stored funding set, or one itself. What is priced counts in it once, whether listed there or not."""

    def named_netting_sets(self) -> Iterator[tuple[Path, str | NettingSet]]:
        """Each netting set that the request names, with its place."""
        if isinstance(self.funding_set, FundingSet):
            for number, member in enumerate(self.funding_set.netting_sets):
                yield ("funding_set", "netting_sets", number), member


class NettingSetRequest(PricingRequest):
    """A request about one netting set."""

    netting_set: IdOrNettingSet
    """The id of a stored netting set, or the netting set itself."""

    def named_netting_sets(self) -> Iterator[tuple[Path, str | NettingSet]]:
        yield ("netting_set",), self.netting_set
        yield from super().named_netting_sets()


class XvaRequest(NettingSetRequest):
    """Value a netting set as it stands."""

    include: list[_Extra] = Field(default_factory=list)
    """Extra parts of the answer."""


class Change(Spec):
    """What is proposed for a netting set."""

    add: Annotated[list[Trade], Field(max_length=MOST_TRADES)] = Field(default_factory=list)
    """Proposed trades. To amend a trade, remove its id and add it again."""
    remove: Annotated[list[Name], Field(max_length=MOST_TRADES)] = Field(default_factory=list)
    """Ids of trades to unwind."""
    csa: Csa | None = None
    """Replaces the CSA; `null` tears it up. Leave it out to keep the CSA."""
    collateral_groups: Annotated[dict[Name, Csa | None], Field(max_length=20)] = Field(default_factory=dict)
    """Replaces the CSAs of the collateral groups that it names, or opens them."""
    credit: dict[Name, Credit] = Field(default_factory=dict)
    """Replaces the credit curves that it names."""

    @property
    def replaces_csa(self) -> bool:
        return "csa" in self.model_fields_set

    @model_validator(mode="after")
    def _names_each_trade_once(self) -> Self:
        check_distinct_ids(self.add, "add")
        _check_distinct(self.remove, "is removed twice. Name it once.", "remove")
        return self


class WhatIfRequest(Change, NettingSetRequest):
    """Price a change to a netting set. Every change applies to `after` alone, and none is stored."""

    scenarios: Annotated[list[Scenario], Field(max_length=50)] = Field(default_factory=list)
    """The what-if is priced again in each of these stressed markets."""
    include: list[Literal[_Extra, "standalone", "break_even"]] = Field(default_factory=list)
    """Extra parts of the answer."""

    @model_validator(mode="after")
    def _names_each_scenario_once(self) -> Self:
        _check_distinct([each.name for each in self.scenarios], "is used twice. Give each its own name.", "scenarios")
        return self


class Alternative(Change):
    """One of the what-ifs to compare. Its `netting_set` and `add` are the request's, unless it has its own."""

    name: Name
    netting_set: IdOrNettingSet | None = None
    novate_to: IdOrNettingSet | None = None
    """The netting set that takes over the trades under `remove`, under its own `csa`."""

    @model_validator(mode="after")
    def _has_trades_to_novate(self) -> Self:
        if self.novate_to is not None and not self.remove:
            raise InputError("A novation moves the trades under remove. Name at least one.", "remove")
        return self


class ComparisonRequest(PricingRequest):
    """Price several what-ifs on the same paths."""

    netting_set: IdOrNettingSet | None = None
    """For the alternatives that name none."""
    add: Annotated[list[Trade], Field(max_length=MOST_TRADES)] = Field(default_factory=list)
    """For the alternatives that have no `add`."""
    alternatives: Annotated[list[Alternative], Field(min_length=1, max_length=200)]
    include: list[Literal["profile", "summary", "standalone", "break_even"]] = Field(default_factory=list)
    """Extra parts of each what-if."""

    @model_validator(mode="after")
    def _has_a_netting_set_for_each(self) -> Self:
        check_distinct_ids(self.add, "add")
        names = [each.name for each in self.alternatives]
        _check_distinct(names, "is used twice. Give each its own name.", "alternatives")
        for number, each in enumerate(self.alternatives):
            with within("alternatives", number):
                if (source := each.netting_set or self.netting_set) is None:
                    raise InputError("Name a netting set, here or for the whole request.", "netting_set")
                if each.novate_to == source:
                    raise InputError("The trades are in this netting set already. Name another.", "novate_to")
        return self

    def named_netting_sets(self) -> Iterator[tuple[Path, str | NettingSet]]:
        if self.netting_set:
            yield ("netting_set",), self.netting_set
        for number, each in enumerate(self.alternatives):
            for field in ("netting_set", "novate_to"):
                if given := getattr(each, field):
                    yield ("alternatives", number, field), given
        yield from super().named_netting_sets()


class PortfolioRequest(PricingRequest):
    """Value several netting sets together. Give one of `counterparty`, `netting_sets` and `funding_set`."""

    counterparty: Name | None = None
    """All of this counterparty's stored netting sets."""
    netting_sets: Annotated[list[IdOrNettingSet], *MEMBERS] | None = None
    include: list[Literal["profile"]] = Field(default_factory=list)
    """Extra parts of each counterparty's figures."""

    @model_validator(mode="after")
    def _names_its_sets_one_way(self) -> Self:
        check_one_of(self, "counterparty", "netting_sets", "funding_set")
        return self

    def named_netting_sets(self) -> Iterator[tuple[Path, str | NettingSet]]:
        for number, member in enumerate(self.netting_sets or ()):
            yield ("netting_sets", number), member
        yield from super().named_netting_sets()


def _check_distinct(names: list[str], fault: str, field: str) -> None:
    seen: set[str] = set()
    for position, name in enumerate(names):
        if name in seen:
            raise InputError(f"{name} {fault}", field, position)
        seen.add(name)
