"""A market snapshot: curves, fixings, models and credit."""

import math
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import (
    FIRST,
    SECOND,
    Currency,
    Fraction,
    Name,
    Number,
    Rate,
    Spec,
    decimal_between,
    either,
)
from engine.spec.dates import DAYS_PER_YEAR, Date, Pillar, term_structure
from engine.spec.errors import InputError, within
from engine.spec.indices import BUILT_IN_INDICES, Index, IndexConventions

DiscountFactor = Annotated[Number, Field(gt=0)]
HazardRate = Annotated[Number, *decimal_between(0, 2, ends="[)")]
Volatility = Annotated[Number, *decimal_between(0, 0.1, ends="[)")]
_Pillars = Field(min_length=1, max_length=20_000)
_PLAUSIBLE_FORWARDS = -0.5, 1.0


class Curve(Spec):
    """An interest-rate curve from one kind of quote. Discount factors are log-linear; the last forward goes on."""

    zero_rates: Annotated[dict[Pillar, Rate], _Pillars] | None = None
    """Continuously compounded ACT/365F rates by pillar, as decimals."""
    discount_factors: Annotated[dict[Pillar, DiscountFactor], _Pillars] | None = None
    """Discount factors by pillar."""
    currency: Currency | None = None
    """Needed only when the curve's name is not an index's."""

    @model_validator(mode="after")
    def _has_one_kind_of_quote(self) -> Self:
        if (self.zero_rates is None) == (self.discount_factors is None):
            raise InputError("Give exactly one of zero_rates and discount_factors.")
        return self

    def log_discounts(self, as_of: date) -> list[tuple[int, float]]:
        """(days after `as_of`, log of the discount factor) at `as_of` and at each pillar."""
        if self.zero_rates is not None:
            with within("zero_rates"):
                days, rates = term_structure(as_of, self.zero_rates)
                return _checked(days, [-rate * day / DAYS_PER_YEAR for day, rate in zip(days, rates, strict=True)])
        # Curve exports often open with today's factor of 1, which says nothing new.
        anchors = {(as_of.isoformat(), 1.0), ("0D", 1.0)}
        given = dict(pair for pair in (self.discount_factors or {}).items() if pair not in anchors)
        with within("discount_factors"):
            if not given:
                raise InputError("Give at least one pillar after as_of.")
            days, factors = term_structure(as_of, given)
            return _checked(days, [math.log(factor) for factor in factors])


def _checked(days: tuple[int, ...], logs: list[float]) -> list[tuple[int, float]]:
    points = [(0, 0.0), *zip(days, logs, strict=True)]
    for (start, at_start), (end, at_end) in pairwise(points):
        forward = (at_start - at_end) * DAYS_PER_YEAR / (end - start)
        if not _PLAUSIBLE_FORWARDS[0] < forward < _PLAUSIBLE_FORWARDS[1]:
            raise InputError(
                f"The forward rate from day {start} to day {end} would be {forward:.0%}. Check those pillars: "
                "rates and discount factors are decimals, such as 0.025 and 0.978."
            )
    return points


class HullWhite(Spec):
    """The one-factor Hull-White model of a currency's discount curve."""

    type: Literal["hull_white"]
    mean_reversion: Annotated[Number, *decimal_between(-0.1, 2, ends="[]")]
    """Per year, as a decimal. Zero is valid."""
    volatility: Annotated[
        Annotated[Volatility, FIRST] | Annotated[dict[Pillar, Volatility], _Pillars, SECOND],
        either(lambda value: isinstance(value, dict)),
    ]
    """The short rate's normal volatility (0.008 is 80 bp a year): a number, or values that hold up to each pillar."""


class Credit(Spec):
    """A name's default risk."""

    recovery: Fraction
    """The share of a claim that is recovered, as a decimal."""
    hazard_rates: Annotated[dict[Pillar, HazardRate], _Pillars]
    """Default intensities per year, as decimals. Each holds up to its pillar, and the last goes on."""


class Market(Spec):
    """Everything that is known about prices on one day."""

    as_of: Date
    """The valuation date."""
    base_currency: Currency
    """The currency of every amount in a request and its answer."""
    indices: dict[Name, Index] = Field(default_factory=dict)
    """Indices of your own, beside those that are built in."""
    curves: dict[Name, Curve]
    """Curves by the index that they project."""
    discounting: dict[Currency, Name]
    """The curve that discounts each currency."""
    fixings: dict[Name, dict[Date, Rate]] = Field(default_factory=dict)
    """Past fixings by index and fixing date, as decimals. One due on `as_of` is projected if it is not given."""
    models: dict[Currency, HullWhite]
    """The rate model of each currency."""
    bank: Name
    """The bank's own name under `credit`."""
    credit: dict[Name, Credit]
    """Default risk by name."""

    def conventions(self) -> dict[str, IndexConventions]:
        """Every index that this market knows, by name."""
        return BUILT_IN_INDICES | {name: index.conventions() for name, index in self.indices.items()}

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if not 1970 <= self.as_of.year <= 2090:
            raise InputError(f"{self.as_of} is out of range. Give a date from 1970 to 2090.", "as_of")
        for name in self.indices.keys() & BUILT_IN_INDICES.keys():
            raise InputError(f"{name} is built in. Remove it, or give your own index another name.", "indices", name)
        indices = self.conventions()
        self._check_discounting({name: self._curve_currency(name, indices.get(name)) for name in self.curves})
        self._check_fixings(indices)
        self._check_models()
        self._check_credit()
        return self

    def _curve_currency(self, name: str, index: IndexConventions | None) -> str:
        curve = self.curves[name]
        with within("curves", name):
            curve.log_discounts(self.as_of)
            if index and curve.currency not in (None, index.currency):
                raise InputError(f"{name} is a {index.currency} index. Remove currency or correct it.", "currency")
            if currency := index.currency if index else curve.currency:
                return currency
            raise InputError(
                f"{name} is not a known index. Use one of {', '.join(BUILT_IN_INDICES)}, define it under indices, "
                "or give the curve a currency."
            )

    def _check_discounting(self, currencies: dict[str, str]) -> None:
        if self.base_currency not in self.discounting:
            raise InputError(f"Name the curve that discounts the base currency, {self.base_currency}.", "discounting")
        for currency, name in self.discounting.items():
            with within("discounting", currency):
                if name not in currencies:
                    raise InputError(f"There is no curve {name}. Add it under curves, or name one that is there.")
                if currencies[name] != currency:
                    raise InputError(f"{name} is a {currencies[name]} curve. Name a {currency} curve.")

    def _check_fixings(self, indices: dict[str, IndexConventions]) -> None:
        for name, fixings in self.fixings.items():
            with within("fixings", name):
                if name not in indices:
                    raise InputError(f"{name} is not a known index. Correct it, or define it under indices.")
                if (latest := max(fixings, default=self.as_of)) > self.as_of:
                    raise InputError(f"{latest} is after as_of, so it has not fixed yet. Remove it.", str(latest))

    def _check_models(self) -> None:
        if self.base_currency not in self.models:
            raise InputError(f"Add a model for the base currency, {self.base_currency}.", "models")
        for currency, model in self.models.items():
            with within("models", currency):
                if currency not in self.discounting:
                    raise InputError(f"{currency} has a model but no curve to drive. Name one under discounting.")
                with within("volatility"):
                    term_structure(self.as_of, model.volatility)

    def _check_credit(self) -> None:
        if self.bank not in self.credit:
            raise InputError(f"The bank, {self.bank}, has no curve. Add one under credit.", "bank")
        for name, credit in self.credit.items():
            with within("credit", name, "hazard_rates"):
                term_structure(self.as_of, credit.hazard_rates)
