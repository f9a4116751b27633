"""Proxies and replicating portfolios, for trades that no product here can model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import Currency, Flag, Number, SignedAmount, Spec, decimal_between
from engine.spec.dates import Pillar
from engine.spec.errors import InputError, within
from engine.spec.trades.assets import AssetTrade
from engine.spec.trades.base import Notional, TradeBase
from engine.spec.trades.credit import CreditTrade
from engine.spec.trades.declarations import declared
from engine.spec.trades.rates import RateTrade

MOST_INSTRUMENTS = 100
LARGEST_WEIGHT = 1e9
Instrument = Annotated[RateTrade | AssetTrade | CreditTrade, Field(discriminator="type")]
AssetClass = Literal[
    "rates", "fx", "investment_grade_credit", "speculative_grade_credit", "equity", "precious_metals", "other"
]


class Proxy(TradeBase):
    """A trade whose exposure follows a simple rule. It nets with nothing, is margined by itself, and gives no DVA."""

    desk_npv: SignedAmount
    """Its value in the base currency."""
    maturity: Pillar
    """A date, or a tenor from `as_of`."""
    amortises: Flag = True
    """If true, its exposure is scaled down evenly to nothing at the maturity, as suits a swap."""

    @model_validator(mode="after")
    def _has_no_flows(self) -> Self:
        if self.fees or self.break_date:
            field = "fees" if self.fees else "break_date"
            raise InputError("A proxy has no flows. Count fees in desk_npv, and give a break as the maturity.", field)
        return self


class NpvProxy(Proxy):
    """A trade whose discounted exposure is taken to be its value today, if that is positive."""

    type: Literal["npv_proxy"]


class NotionalProxy(Proxy):
    """A trade whose exposure is taken to be its value, plus a share of its notional that grows as the root of time."""

    type: Literal["notional_proxy"]
    currency: Currency
    notional: Notional
    asset_class: AssetClass | None = None
    """Gives Basel's conversion factor for its maturity. With neither this nor a factor, it is the highest: 0.15."""
    conversion_factor: Annotated[Number, *decimal_between(0, 1, ends="[]")] | None = None
    alpha: Annotated[Number, Field(ge=1, le=10)] = 1.0
    """Multiplies the factor: 1.4 for more caution."""
    ignores_negative_npv: Flag = False
    """If true, a negative value does not lower the exposure."""

    @model_validator(mode="after")
    def _has_one_factor(self) -> Self:
        if self.asset_class and self.conversion_factor is not None:
            raise InputError("The asset_class sets the conversion factor. Give one of the two.", "conversion_factor")
        return self


class WeightedTrade(Spec):
    weight: Annotated[Number, Field(ge=-LARGEST_WEIGHT, le=LARGEST_WEIGHT)]
    trade: Instrument

    @model_validator(mode="after")
    def _is_a_plain_instrument(self) -> Self:
        with within("trade"):
            check_instrument(self.trade)
        return self


class Replicated(TradeBase):
    """A trade that is priced as a portfolio with the same risks, such as `/v1/replications` fits. It nets as usual."""

    type: Literal["replicated"]
    portfolio: Annotated[list[WeightedTrade], Field(min_length=1, max_length=MOST_INSTRUMENTS)]


def check_instrument(trade: TradeBase) -> None:
    for field in ("desk_npv", "collateral_group"):
        if getattr(trade, field) is not None:
            raise InputError(f"{field} belongs to the whole trade, not to an instrument. Move it there.", field)
    for path in declared(trade).pars:
        raise InputError('An instrument must keep its rate in every market. Give a number in place of "par".', *path)


UnmodelledTrade = NpvProxy | NotionalProxy | Replicated
