"""A market snapshot: curves, fixings, models and credit."""

import re
from collections import ChainMap
from collections.abc import Mapping
from difflib import get_close_matches
from math import inf
from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.spec.base import (
    Currency,
    Flag,
    Label,
    Name,
    Number,
    Spec,
    check_rate,
)
from engine.spec.dates import Date
from engine.spec.errors import InputError, Path, within
from engine.spec.market.assets import (
    Commodity,
    Correlation,
    CorrelationValue,
    Equity,
    FactorName,
    FxRate,
    Inflation,
    Pair,
)
from engine.spec.market.defaults import CommonShock, CreditModel, DefaultCopula, JumpsAtDefault, check_covers_shocks
from engine.spec.market.factors import FUNDING_FACTOR, Factors
from engine.spec.market.funding import Capital, CollateralRate, Funding
from engine.spec.market.indices import BUILT_IN_INDICES, RESERVED_INDICES, Index, IndexConventions
from engine.spec.market.levy import LevyHullWhite
from engine.spec.market.quotes import Credit, Curve, HullWhite
from engine.spec.market.ratings import Ratings


class Market(Spec):
    """Everything that is known about prices on one day."""

    as_of: Date
    """The valuation date."""
    base_currency: Currency
    """The currency of every amount in a request and its answer."""
    indices: dict[Name, Index] = Field(default_factory=dict)
    """Indices of your own. One with the name of a built-in index takes its place."""
    curves: dict[Name, Curve]
    """Curves by the index that they project."""
    discounting: dict[Currency, Name]
    """The curve that discounts each currency."""
    collateral_rates: dict[Currency, CollateralRate] = Field(default_factory=dict)
    """Trades under a CSA in one of these currencies are discounted at what that collateral earns."""
    fixings: dict[Name, dict[Date, Number]] = Field(default_factory=dict)
    """Past fixings by date, under a rate index, a swap rate, an FX pair, an asset or an inflation index.

    A rate or a spot that is due on `as_of` is projected if it is not given.
    """
    models: dict[Currency, Annotated[HullWhite | LevyHullWhite, Field(discriminator="type")]]
    """The rate model of each currency."""
    fx: dict[Pair, FxRate] = Field(default_factory=dict)
    """By pair, either way round: `EURUSD` is USD per EUR. Crosses are triangulated, so give no redundant pair."""
    equities: dict[Name, Equity] = Field(default_factory=dict)
    commodities: dict[Name, Commodity] = Field(default_factory=dict)
    inflation: dict[Name, Inflation] = Field(default_factory=dict)
    correlations: Annotated[list[Correlation], Field(max_length=50_000)] = Field(default_factory=list)
    """Between primary factors. Pairs that are not listed are 0."""
    factor_loadings: dict[FactorName, dict[FactorName, CorrelationValue]] = Field(default_factory=dict)
    """Makes a factor secondary: these multiples of primary factors drive it, plus an independent remainder."""
    repair_correlations: Flag = False
    """If true, a matrix that is not positive semi-definite is replaced by the nearest that is, with a warning."""
    bank: Label
    """The bank's own name under `credit`."""
    credit: dict[Label, Credit]
    """Default risk by name."""
    common_shocks: Annotated[list[CommonShock], Field(max_length=200)] = Field(default_factory=list)
    """Events that default several names at once."""
    credit_models: dict[Label, CreditModel] = Field(default_factory=dict)
    """Makes a name's default rate random. It is then the factor `credit:NAME`, which correlations may name."""
    jumps_at_default: dict[Label, JumpsAtDefault] = Field(default_factory=dict)
    """What else happens at a default, by the name of the party that defaults."""
    default_copula: DefaultCopula | None = None
    """Ties default times together by a Gaussian copula, in place of `common_shocks` and `credit_models`."""
    ratings: Ratings | None = None
    funding: Funding | None = None
    """With it, answers have FCA, FBA, ColVA and MVA."""
    capital: Capital | None = None
    """With it, answers have KVA."""

    def conventions(self) -> Mapping[str, IndexConventions]:
        """Every index that this market knows, by name."""
        if not self.indices:
            return BUILT_IN_INDICES
        own = {name: index.conventions() for name, index in self.indices.items()}
        return ChainMap(own, BUILT_IN_INDICES)  # type: ignore[arg-type]

    def calendar_of(self, currency: str) -> str:
        """For a leg with no index: that of the index that discounts the currency, or else of its first.

        The reserved indices and the market's own come before the rest of the table, which may grow.
        """
        indices, discounting = self.conventions(), self.discounting.get(currency, "")
        for names in ((*RESERVED_INDICES, *self.indices), BUILT_IN_INDICES):
            if found := [name for name in names if indices[name].currency == currency]:
                return indices[discounting if discounting in found else found[0]].calendar
        raise InputError(f"{currency} has no calendar. Define an index in it under /indices.", "currency")

    def factors(self) -> Factors:
        homes = {f"rates:{currency}": currency for currency in self.models}
        for kind, assets in (("equity", self.equities), ("commodity", self.commodities), ("inflation", self.inflation)):
            homes |= {f"{kind}:{name}": asset.currency for name, asset in assets.items()}
        if self.credit_models:
            # One that is correlated with nothing needs no place among the factors.
            named = {factor for pair in self.correlations for factor in pair.between}
            named.update(self.factor_loadings, *self.factor_loadings.values())
            homes |= dict.fromkeys(named & {f"credit:{name}" for name in self.credit_models}, self.base_currency)
        if self.funding and self.funding.model:
            homes[FUNDING_FACTOR] = self.base_currency
        return Factors(self.base_currency, list(self.fx), homes, self.correlations, self.factor_loadings)

    def currency_of(self, curve: str) -> str:
        return self.curves[curve].currency or (self.indices.get(curve) or BUILT_IN_INDICES[curve]).currency

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if not 1970 <= self.as_of.year <= 2090:
            raise InputError(f"{self.as_of} is out of range. Give a date from 1970 to 2090.", "as_of")
        for name in self.indices.keys() & RESERVED_INDICES:
            raise InputError(f"{name} is built in. Remove it, or give your own index another name.", "indices", name)
        indices = self.conventions()
        for name in self.curves:
            self._check_curve(name, indices.get(name))
        self._check_discounting({name: self.currency_of(name) for name in self.curves})
        self._check_fixings(indices)
        self._check_models(indices)
        self._check_credit()
        self._check_dependence()
        self._check_assets()
        self._check_costs()
        return self

    def _check_curve(self, name: str, index: IndexConventions | None) -> None:
        curve = self.curves[name]
        with within("curves", name):
            curve.check_pillars(self.as_of)
            if curve.swap_rates and not (index and index.currency in self.discounting):
                raise InputError(
                    "Swap rates need the curve to be an index's, and its currency to be under discounting.",
                    "swap_rates",
                )
            if index and curve.currency not in (None, index.currency):
                raise InputError(f"{name} is a {index.currency} index. Remove currency or correct it.", "currency")
            if not index and not curve.currency:
                nearest = ", ".join(get_close_matches(name, BUILT_IN_INDICES, 4, 0))
                raise InputError(
                    f"{name} is not a known index. Use one that is built in, such as {nearest}, define it under "
                    "indices, or give the curve a currency."
                )

    def _check_discounting(self, currencies: dict[str, str]) -> None:
        if self.base_currency not in self.discounting:
            raise InputError(f"Name the curve that discounts the base currency, {self.base_currency}.", "discounting")
        named: list[tuple[Path, str, str]] = [
            (("discounting", currency), currency, name) for currency, name in self.discounting.items()
        ]
        named += [
            (("collateral_rates", currency, "curve"), currency, rate.curve)
            for currency, rate in self.collateral_rates.items()
        ]
        for path, currency, name in named:
            with within(*path):
                if currency not in self.discounting:
                    raise InputError(f"{currency} has no discount curve to compare it with. Add one under discounting.")
                if name not in currencies:
                    raise InputError(f"There is no curve {name}. Add it under curves, or name one that is there.")
                if currencies[name] != currency:
                    raise InputError(f"{name} is a {currencies[name]} curve. Name a {currency} curve.")

    def _check_fixings(self, indices: Mapping[str, IndexConventions]) -> None:
        for name, fixings in self.fixings.items():
            is_pair = len(name) == 6 and name[:3] != name[3:] and {name[:3], name[3:]} <= self.discounting.keys()
            is_rate = name in indices or re.fullmatch("[A-Z]{3}-CMS-[1-9][0-9]*[WMY]", name)
            with within("fixings", name):
                if not (
                    is_rate or is_pair or name in self.inflation or name in self.equities or name in self.commodities
                ):
                    kinds = "a known index, a swap rate such as EUR-CMS-10Y, a pair of this market's currencies"
                    raise InputError(f"{name} is not {kinds}, or an asset or inflation index of it.")
                if is_pair and name[3:] + name[:3] in self.fixings:
                    raise InputError(f"{name} has fixings both ways round. Keep one of them.")
            for day, value in fixings.items():
                with within("fixings", name, str(day)):
                    if day > self.as_of:
                        raise InputError(f"{day} is after as_of, so it has not fixed yet. Remove it.")
                    if is_rate:
                        check_rate(value)
                    elif not 1e-9 <= value <= 1e9:
                        raise InputError(f"{value:g} is not a level of {name}. Give a positive one.")
                    elif name in self.inflation and day.day != 1:
                        raise InputError("An inflation index is monthly. Key it by the first day of its month.")

    def _check_assets(self) -> None:
        for field in ("fx", "equities", "commodities", "inflation"):
            for name, asset in getattr(self, field).items():
                with within(field, name):
                    asset.check_pillars(self.as_of)
                    for currency in (name[:3], name[3:]) if field == "fx" else (asset.currency,):
                        if currency not in self.models:
                            raise InputError(f"{currency} has no rate model. Add it under discounting and models.")
        self.factors()

    def _check_models(self, indices: Mapping[str, IndexConventions]) -> None:
        if self.base_currency not in self.models:
            raise InputError(f"Add a model for the base currency, {self.base_currency}.", "models")
        for currency, model in self.models.items():
            with within("models", currency):
                if currency not in self.discounting:
                    raise InputError(f"{currency} has a model but no curve to drive. Name one under discounting.")
                model.check_pillars(self.as_of)
                others = self.models.keys() - {currency} or self.equities or self.commodities or self.inflation
                if model.type == "levy_hull_white" and (others or self.correlations or self.factor_loadings):
                    detail = "levy_hull_white is for a market of one currency's rates, with no correlations."
                    raise InputError(f'{detail} Remove the other factors, or use "hull_white".', "type")
                name = model.swaption_volatilities and model.swaption_volatilities.index
                if name and not (name in self.curves and name in indices and indices[name].currency == currency):
                    raise InputError(
                        f"{name} is not a {currency} index with a curve. Name one that is.",
                        "swaption_volatilities",
                        "index",
                    )

    def _check_credit(self) -> None:
        if self.bank not in self.credit:
            raise InputError(f"The bank, {self.bank}, has no curve. Add one under credit.", "bank")
        for name, credit in self.credit.items():
            with within("credit", name):
                credit.check_pillars(self.as_of)
                self.check_rating(credit)

    def check_rating(self, credit: Credit) -> None:
        if credit.rating and self.ratings:
            self.ratings.check_has(credit.rating, "rating")

    def _check_dependence(self) -> None:
        for field in ("credit_models", "jumps_at_default"):
            for name in getattr(self, field):
                self._check_has_credit(name, field, name)
        for name, jumps in self.jumps_at_default.items():
            for factor in jumps.spots:
                if factor.partition(":")[2] not in (self.fx if factor.startswith("fx:") else self.equities):
                    detail = f"The market has no {factor}. Name a pair or an equity as it is written there."
                    raise InputError(detail, "jumps_at_default", name, "spots", factor)
        if self.default_copula and (self.common_shocks or self.credit_models):
            raise InputError("A copula takes the place of common_shocks and credit_models. Keep one.", "default_copula")
        for name in self.default_copula.loadings if self.default_copula else ():
            self._check_has_credit(name, "default_copula", "loadings", name)
        for number, shock in enumerate(self.common_shocks):
            for position, name in enumerate(shock.names):
                self._check_has_credit(name, "common_shocks", number, "names", position)
        for name, credit in self.credit.items() if self.common_shocks else ():
            with within("common_shocks"):
                check_covers_shocks(name, (credit.hazard_rates or {"": inf}).values(), self.common_shocks)

    def _check_has_credit(self, name: str, *path: str | int) -> None:
        if name not in self.credit:
            raise InputError(f"{name} has no credit curve. Add one under credit, or correct the name.", *path)

    def _check_costs(self) -> None:
        if self.funding:
            with within("funding"):
                self.funding.check_pillars(self.as_of)
        sections = {"counterparties": "credit", "equity_indices": "equities", "commodities": "commodities"}
        sections["credit_ratings"] = "credit"
        for field, section in sections.items() if self.capital else ():
            for name in getattr(self.capital, field):
                if name not in getattr(self, section):
                    raise InputError(f"{name} is not under {section}. Add it there, or remove it.", "capital", field)
