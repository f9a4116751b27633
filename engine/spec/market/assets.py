"""Exchange rates, equities, commodities and inflation in a market, and correlations between them."""

from datetime import date
from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from engine.spec.base import (
    FIRST,
    LONGEST_LABEL,
    SECOND,
    Count,
    Currency,
    Label,
    Number,
    Price,
    Rate,
    Spec,
    check_one_of,
    decimal_between,
    either,
)
from engine.spec.dates import Pillar, term_structure
from engine.spec.errors import within

Pair = Annotated[str, StringConstraints(strict=True, pattern=r"^[A-Z]{6}$")]
FactorName = Annotated[str, StringConstraints(strict=True, max_length=LONGEST_LABEL + len("credit:"))]
CorrelationValue = Annotated[Number, *decimal_between(-1, 1, ends="[]")]
_Volatility = Annotated[Number, *decimal_between(0, 2, ends="[)")]
_Pillars = Field(min_length=1, max_length=600)
_Volatilities = Annotated[
    Annotated[_Volatility, FIRST] | Annotated[dict[Pillar, _Volatility], _Pillars, SECOND],
    either(lambda value: isinstance(value, dict)),
]


class LognormalAsset(Spec):
    """Give its own volatility, or implied ones to fit that to."""

    volatility: _Volatilities | None = None
    """Its own instantaneous volatility (0.08 is 8%): a number, or values that hold up to each pillar."""
    implied_volatilities: Annotated[dict[Pillar, _Volatility], _Pillars] | None = None
    """Black volatilities of options by expiry, which include what interest rates add."""

    @model_validator(mode="after")
    def _has_one_kind_of_volatility(self) -> Self:
        check_one_of(self, "volatility", "implied_volatilities")
        return self

    def check_pillars(self, as_of: date) -> None:
        for field, value in self:
            if isinstance(value, dict):
                with within(field):
                    term_structure(as_of, value)


class FxRate(LognormalAsset):
    """An exchange rate."""

    spot: Price
    """Units of the pair's second currency for one of its first, for settlement on `as_of`."""


class Equity(LognormalAsset):
    """A share or an equity index."""

    currency: Currency
    spot: Price
    dividend_yield: Rate
    """Continuous, as a decimal."""
    issuer: Label | None = None
    """Its company's name under `credit`, if that is not its own. A trade on it with that company earns a warning."""


class Commodity(LognormalAsset):
    """A curve of futures prices, driven by one factor."""

    currency: Currency
    futures: Annotated[dict[Pillar, Price], _Pillars]
    """Prices by delivery date. They are log-linear in between, and flat beyond both ends."""
    mean_reversion: Annotated[Number, *decimal_between(0, 2, ends="[]")] = 0.0
    """A future's volatility is the factor's times exp(-mean_reversion * its years to delivery)."""


class Inflation(LognormalAsset):
    """A monthly price index. Its published levels go under `fixings`, by the first day of their month."""

    currency: Currency
    zero_coupon_rates: Annotated[dict[Pillar, Rate], _Pillars]
    """Par rates of zero-coupon swaps that start on `as_of`, annually compounded, as decimals."""
    lag_months: Annotated[Count, Field(ge=1, le=24)] = 3
    """A date refers to the index of this many months before its own month."""
    seasonality: (
        Annotated[list[Annotated[Number, Field(ge=0.9, le=1.1)]], Field(min_length=12, max_length=12)] | None
    ) = None
    """From January to December: each month's level over its trend, such as 1.003. Quotes are still matched."""


class Correlation(Spec):
    """Between the Brownian motions of two factors."""

    between: Annotated[list[FactorName], Field(min_length=2, max_length=2)]
    """`rates:CCY`, `fx:PAIR`, `equity:NAME`, `commodity:NAME`, `inflation:NAME`, `credit:NAME` or `funding:spread`."""
    value: CorrelationValue
