"""The second rate model."""

from datetime import date
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import Amount, Name, Number, Rate, Spec, check_one_of, decimal_between
from engine.spec.trades.base import Dated, Notional

SHAPES = 4.0, 1000.0
_SMALLEST_VOLATILITY = 0.00004


class CapQuote(Dated):
    """A cap on the index's standard terms, and what it costs today."""

    index: Name
    notional: Notional
    strike: Rate
    price: Amount


class LevyHullWhite(Spec):
    """Hull-White with an inverse Gaussian driver, in which rates jump up. Give `shape`, `volatility` or `cap`."""

    swaption_volatilities: ClassVar[None] = None

    type: Literal["levy_hull_white"]
    mean_reversion: Annotated[Number, *decimal_between(0, 2, ends="[]")]
    """Per year, as a decimal."""
    shape: Annotated[Number, Field(ge=SHAPES[0], le=SHAPES[1])] | None = None
    """The driver has a mean of t / shape and a variance of t / shape^3."""
    volatility: Annotated[Number, *decimal_between(_SMALLEST_VOLATILITY, 0.1, ends="[)")] | None = None
    """Sets the shape so that rates have the variance of Hull-White with this volatility."""
    cap: CapQuote | None = None
    """A cap to whose price the shape is calibrated."""

    @model_validator(mode="after")
    def _has_one_source_of_its_shape(self) -> Self:
        check_one_of(self, "shape", "volatility", "cap")
        return self

    def check_pillars(self, as_of: date) -> None:
        """It has none."""
