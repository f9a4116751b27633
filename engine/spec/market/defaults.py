"""How defaults depend on each other and on the market."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import LISTED_ONCE, Fraction, Label, Number, Spec, decimal_between
from engine.spec.errors import InputError
from engine.spec.market.assets import FactorName
from engine.spec.market.quotes import HazardRate

Names = Annotated[list[Label], Field(min_length=2, max_length=1000), LISTED_ONCE]


class CirIntensity(Spec):
    """CIR++: dy = mean_reversion (long_term - y) dt + volatility sqrt(y) dW, plus a shift that fits the curve."""

    type: Literal["cir++"]
    initial: HazardRate
    """y today. With `long_term`, it must leave a shift that is never negative."""
    long_term: HazardRate
    mean_reversion: Annotated[Number, *decimal_between(0.001, 10, ends="[]")]
    volatility: Annotated[Number, *decimal_between(0.0001, 1, ends="[]")]


class LognormalDefaultRate(Spec):
    """The chance of default in each period is the curve's, times a lognormal martingale."""

    type: Literal["lognormal"]
    volatility: Annotated[Number, *decimal_between(0, 1.5, ends="[]")]


CreditModel = Annotated[CirIntensity | LognormalDefaultRate, Field(discriminator="type")]


class CommonShock(Spec):
    """An event at which all of some names default (Marshall-Olkin). Their own curves include it."""

    names: Names
    """Names under the market's `credit`."""
    intensity: HazardRate
    """Per year, as a decimal."""
    model: CirIntensity | None = None
    """Makes the intensity random, independently of all else."""


class JumpsAtDefault(Spec):
    """What else happens when one of the two parties defaults."""

    spots: dict[FactorName, Annotated[Number, *decimal_between(-1, 4, ends="[]")]] = Field(default_factory=dict)
    """By FX pair as the market writes it, or by equity: the relative move. -0.3 is a fall of 30%."""
    collateral_loss: Fraction = 0.0
    """The share of its value that the collateral posted by this party loses."""

    @model_validator(mode="after")
    def _moves_fx_or_equities(self) -> Self:
        for factor, move in self.spots.items():
            if not factor.startswith(("fx:", "equity:")) or (factor.startswith("fx:") and move < -0.99):
                detail = "Only an equity or an FX rate can jump, and the rate by at most -0.99. Correct this."
                raise InputError(detail, "spots", factor)
        return self


class DefaultCopula(Spec):
    """The one-factor Gaussian copula of default times."""

    loadings: dict[Label, Annotated[Number, *decimal_between(-0.995, 0.995, ends="[]")]]
    """By name. The correlation of two names is the product of their loadings. A name that is left out has 0."""


def check_covers_shocks(name: str, hazards: Iterable[float], shocks: Iterable[CommonShock]) -> None:
    total = sum(shock.intensity for shock in shocks if name in shock.names)
    if total and total > (lowest := min(hazards)) + 1e-12:
        raise InputError(
            f"The common_shocks that name {name} add up to {total:g}, and its hazard rate falls to {lowest:g}. "
            "A name's curve is its whole hazard. Raise it, or lower the shocks."
        )
