"""Pricing requests."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.agreements.csa import Csa
from engine.spec.agreements.netting_set import MEMBERS, MOST_TRADES, FundingSet, IdOrNettingSet, NettingSet
from engine.spec.base import (
    BY_ID_OR_INLINE,
    FIRST,
    SECOND,
    Label,
    Name,
    Spec,
    check_distinct,
    check_distinct_names,
    check_one_of,
)
from engine.spec.errors import InputError, Path, within
from engine.spec.market.market import Market
from engine.spec.market.quotes import Credit
from engine.spec.requests.scenarios import Scenario
from engine.spec.requests.settings import Settings
from engine.spec.trades.trade import Trade, check_distinct_ids

IdOrMarket = Annotated[Annotated[Name, FIRST] | Annotated[Market, SECOND], BY_ID_OR_INLINE]
IdOrFundingSet = Annotated[Annotated[Name, FIRST] | Annotated[FundingSet, SECOND], BY_ID_OR_INLINE]
_Extra = Literal[
    "profile", "trades", "diagnostics", "summary", "periods", "allocation", "sensitivities", "discounting", "cash_flows"
]


class MarketRequest(Spec):
    """What every request for a worker has."""

    market: IdOrMarket
    """The id of a stored market, or the market itself."""

    def named_markets(self) -> dict[str, str | Market]:
        """By field."""
        return {"market": self.market}

    def named_netting_sets(self) -> Iterator[tuple[Path, str | NettingSet]]:
        """Each netting set that the request names, with its pointer."""
        return iter(())


class SimulationRequest(MarketRequest):
    settings: Settings = Field(default_factory=Settings)


class PricingRequest(SimulationRequest):
    funding_set: IdOrFundingSet | None = None
    """A funding set, or the id of a stored one. The netting set being priced counts in it once, listed or not."""

    def named_netting_sets(self) -> Iterator[tuple[Path, str | NettingSet]]:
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
    remove: Annotated[list[Label], Field(max_length=MOST_TRADES)] = Field(default_factory=list)
    """Ids of trades to unwind."""
    csa: Csa | None = None
    """Replaces the CSA; `null` tears it up. Leave it out to keep the CSA."""
    collateral_groups: Annotated[dict[Name, Csa | None], Field(max_length=20)] = Field(default_factory=dict)
    """Replaces the CSAs of the collateral groups that it names, or opens them."""
    credit: dict[Label, Credit] = Field(default_factory=dict)
    """Replaces the credit curves that it names."""

    @property
    def replaces_csa(self) -> bool:
        return "csa" in self.model_fields_set

    @model_validator(mode="after")
    def _names_each_trade_once(self) -> Self:
        check_distinct_ids(self.add, "add")
        check_distinct(self.remove, "remove", fault="is removed twice. Name it once.")
        return self


class WhatIfRequest(Change, NettingSetRequest):
    """Price a change to a netting set. Every change applies to `after` alone, and none is stored."""

    scenarios: Annotated[list[Scenario], Field(max_length=50)] = Field(default_factory=list)
    """The what-if is priced again in each of these stressed markets."""
    include: list[Literal[_Extra, "standalone", "break_even"]] = Field(default_factory=list)
    """Extra parts of the answer."""

    @model_validator(mode="after")
    def _names_each_scenario_once(self) -> Self:
        check_distinct_names(self.scenarios, "scenarios")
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
    """The netting set of those alternatives that do not name their own."""
    add: Annotated[list[Trade], Field(max_length=MOST_TRADES)] = Field(default_factory=list)
    """The trades to add in those alternatives that have no `add` of their own."""
    alternatives: Annotated[list[Alternative], Field(min_length=1, max_length=200)]
    include: list[Literal["profile", "summary", "standalone", "break_even"]] = Field(default_factory=list)
    """Extra parts of each what-if."""

    @model_validator(mode="after")
    def _has_a_netting_set_for_each(self) -> Self:
        check_distinct_ids(self.add, "add")
        check_distinct_names(self.alternatives, "alternatives")
        for number, option in enumerate(self.alternatives):
            with within("alternatives", number):
                if (source := option.netting_set or self.netting_set) is None:
                    raise InputError("Name a netting set, here or for the whole request.", "netting_set")
                if option.novate_to == source:
                    raise InputError("The trades are in this netting set already. Name another.", "novate_to")
        return self

    def named_netting_sets(self) -> Iterator[tuple[Path, str | NettingSet]]:
        if self.netting_set:
            yield ("netting_set",), self.netting_set
        for number, option in enumerate(self.alternatives):
            for field in ("netting_set", "novate_to"):
                if given := getattr(option, field):
                    yield ("alternatives", number, field), given
        yield from super().named_netting_sets()


class PortfolioRequest(PricingRequest):
    """Value several netting sets together. Give one of `counterparty`, `netting_sets` and `funding_set`."""

    counterparty: Label | None = None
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


def settings_of(request: MarketRequest) -> Settings:
    return request.settings if isinstance(request, SimulationRequest) else Settings()
