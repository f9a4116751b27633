"""Stress scenarios: shifts of a market's quotes."""

from typing import Annotated

from pydantic import Field

from engine.spec.base import FIRST, SECOND, Label, Name, Number, Spec, Spread, decimal_between, either
from engine.spec.dates import Pillar
from engine.spec.market.assets import FactorName

_Shifts = Annotated[
    Annotated[Spread, FIRST] | Annotated[dict[Pillar, Spread], Field(min_length=1, max_length=600), SECOND],
    either(lambda value: isinstance(value, dict)),
]


class Scenario(Spec):
    """Curves are bootstrapped and models calibrated anew from the shifted quotes. Trades keep today's terms."""

    name: Name
    curves: dict[Name, _Shifts] = Field(default_factory=dict)
    """Added to each curve's rates (0.01 is 100 bp): a number, or shifts by pillar, linear in between."""
    spreads: dict[Label, _Shifts] = Field(default_factory=dict)
    """Added to each name's CDS spreads, likewise. Hazard rates move by the shift / (1 - recovery)."""
    funding_spread: Spread = 0.0
    """Added to the borrowing and the lending spread."""
    volatilities: dict[FactorName, Annotated[Number, *decimal_between(-1, 1)]] = Field(default_factory=dict)
    """By factor, such as `rates:EUR`: added to its volatilities, in the units in which they are quoted."""
    spots: dict[FactorName, Annotated[Number, *decimal_between(-1, 4, ends="(]")]] = Field(default_factory=dict)
    """By FX, equity or commodity factor, such as `fx:EURUSD`: the relative move (-0.2 is a fall of 20%)."""
