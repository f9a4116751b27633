"""The parts of a market: curves, rate models and credit, each from parameters or from quotes."""

import math
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import (
    FIRST,
    SECOND,
    Amount,
    Currency,
    Fraction,
    Name,
    Number,
    Rate,
    Spec,
    check_one_of,
    decimal_between,
    either,
)
from engine.spec.dates import DAYS_PER_YEAR, CurvePillar, Frequency, Pillar, pillar_days, term_structure
from engine.spec.errors import InputError, within
from engine.spec.market.ratings import Rating

DiscountFactor = Annotated[Number, Field(gt=0)]
HazardRate = Annotated[Number, *decimal_between(0, 2, ends="[)")]
Volatility = Annotated[Number, *decimal_between(0, 0.1, ends="[)")]
CdsSpread = Annotated[Number, *decimal_between(0, 0.5, ends="[)")]
QuotedVolatility = Annotated[Number, *decimal_between(0, 3, ends="[)")]
_Pillars = Field(min_length=1, max_length=20_000)
_Quotes = Field(min_length=1, max_length=100)
_HIGHEST_NORMAL_VOLATILITY = 0.1
PLAUSIBLE_FORWARDS = -0.5, 1.0


class Curve(Spec):
    """An interest-rate curve from one kind of quote. Discount factors are log-linear; the last forward goes on."""

    zero_rates: Annotated[dict[CurvePillar, Rate], _Pillars] | None = None
    """Continuously compounded ACT/365F rates by pillar, as decimals."""
    discount_factors: Annotated[dict[Pillar, DiscountFactor], _Pillars] | None = None
    """Discount factors by pillar."""
    swap_rates: Annotated[dict[CurvePillar, Rate], _Quotes] | None = None
    """Par rates of the index's standard swaps from spot, by tenor or maturity date, as decimals."""
    currency: Currency | None = None
    """Needed only when the curve's name is not an index's."""

    @model_validator(mode="after")
    def _has_one_kind_of_quote(self) -> Self:
        check_one_of(self, "zero_rates", "discount_factors", "swap_rates")
        return self

    def check_pillars(self, as_of: date) -> None:
        if self.swap_rates is None:
            self.log_discounts(as_of)
        else:
            with within("swap_rates"):
                term_structure(as_of, self.swap_rates)

    def log_discounts(self, as_of: date) -> list[tuple[int, float]]:
        """(days after `as_of`, log of the discount factor) at `as_of` and each pillar. Not for swap rates."""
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
        if not PLAUSIBLE_FORWARDS[0] < forward < PLAUSIBLE_FORWARDS[1]:
            raise InputError(
                f"The forward rate from day {start} to day {end} would be {forward:.0%}. Check those pillars: "
                "rates and discount factors are decimals, such as 0.025 and 0.978."
            )
    return points


class SwaptionVolatilities(Spec):
    """At-the-money European swaptions into an index's standard swaps."""

    type: Literal["normal", "lognormal"]
    index: Name
    quotes: Annotated[dict[Pillar, Annotated[dict[Frequency, QuotedVolatility], _Quotes]], _Quotes]
    """Volatilities by expiry and then by the swap's tenor, as decimals: 0.0085 is 85 bp, and 0.25 is 25%."""

    def check_pillars(self, as_of: date) -> None:
        with within("quotes"):
            pillar_days(as_of, zip(self.quotes, self.quotes, strict=True))
        for expiry, row in self.quotes.items():
            with within("quotes", expiry):
                term_structure(as_of, row)
                for tenor, quote in row.items():
                    if self.type == "normal" and quote >= _HIGHEST_NORMAL_VOLATILITY:
                        raise InputError(
                            f"{quote:g} is too high for a normal volatility: 0.0085 is 85 bp. If it is a Black "
                            'volatility, set type to "lognormal".',
                            tenor,
                        )


class HullWhite(Spec):
    """The one-factor Hull-White model of a currency's discount curve. Give its volatility, or swaptions to fit."""

    type: Literal["hull_white"]
    mean_reversion: Annotated[Number, *decimal_between(-0.1, 2, ends="[]")]
    """Per year, as a decimal. Zero is valid."""
    volatility: (
        Annotated[
            Annotated[Volatility, FIRST] | Annotated[dict[Pillar, Volatility], _Pillars, SECOND],
            either(lambda value: isinstance(value, dict)),
        ]
        | None
    ) = None
    """The short rate's normal volatility (0.008 is 80 bp a year): a number, or values that hold up to each pillar."""
    swaption_volatilities: SwaptionVolatilities | None = None
    """The volatility then has one step for each expiry, fitted by least squares with `mean_reversion` held."""

    @model_validator(mode="after")
    def _has_one_kind_of_volatility(self) -> Self:
        check_one_of(self, "volatility", "swaption_volatilities")
        return self

    def check_pillars(self, as_of: date) -> None:
        if self.swaption_volatilities:
            with within("swaption_volatilities"):
                self.swaption_volatilities.check_pillars(as_of)
        else:
            with within("volatility"):
                term_structure(as_of, self.volatility or 0.0)


class RecoveryLayer(Spec):
    above: Amount
    """The claim, in the base currency, at which this layer starts."""
    recovery: Fraction
    """The share of the layer that is recovered, as a decimal."""


class Credit(Spec):
    """A name's default risk."""

    recovery: Fraction
    """The share of a claim that is recovered, as a decimal."""
    hazard_rates: Annotated[dict[Pillar, HazardRate], _Pillars] | None = None
    """Default intensities per year, as decimals. Each holds up to its pillar, and the last goes on."""
    cds_spreads: Annotated[dict[Pillar, CdsSpread], _Quotes] | None = None
    """Par spreads of standard contracts, by tenor or maturity date, as decimals (0.012 is 120 bp)."""
    recovery_map: Annotated[list[RecoveryLayer], Field(min_length=1, max_length=20)] | None = None
    """What is recovered of a netting set's claim, layer by layer. `recovery` then applies only to the name's debt."""
    rating: Rating | None = None
    """Today's rating, on the scale of the market's `ratings`. It is needed if a netting set's terms depend on it."""

    @model_validator(mode="after")
    def _has_one_kind_of_quote_and_rising_layers(self) -> Self:
        check_one_of(self, "hazard_rates", "cds_spreads")
        starts = [layer.above for layer in self.recovery_map or ()]
        for number, start in enumerate(starts):
            if start <= starts[number - 1] if number else start:
                raise InputError("Start the first layer at 0, and each other higher.", "recovery_map", number, "above")
        return self

    def check_pillars(self, as_of: date) -> None:
        with within("hazard_rates" if self.hazard_rates else "cds_spreads"):
            term_structure(as_of, self.hazard_rates or self.cds_spreads or {})
