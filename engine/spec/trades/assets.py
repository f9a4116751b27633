"""Trades on exchange rates, equities, commodities and inflation. Expiries and maturities are not adjusted."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import Count, Currency, Flag, Name, Price, Spec, Spread, check_one_of
from engine.spec.dates import Frequency, Pillar
from engine.spec.errors import InputError
from engine.spec.market.indices import DayCount
from engine.spec.trades.base import Dated, Direction, FixedRate, Notional, OptionBase, OrPar, Position, TradeBase
from engine.spec.trades.declarations import Solvable, Underlying
from engine.spec.trades.legs import NonDeliverable


class Money(Spec):
    currency: Currency
    amount: Notional
    """A positive amount."""


class Exchange(Spec):
    """One currency for another."""

    buy: Money
    """What the bank receives; in an option, what the holder may receive."""
    sell: Money
    """What is given for it."""

    @model_validator(mode="after")
    def _has_two_currencies(self) -> Self:
        if self.buy.currency == self.sell.currency:
            raise InputError(f"Both sides are in {self.buy.currency}. Change one.", "sell", "currency")
        return self


class FxForward(Exchange, TradeBase):
    """An exchange of two amounts on a later day."""

    type: Literal["fx_forward"]
    maturity: Pillar
    """A date, or a tenor from `as_of`."""
    non_deliverable: NonDeliverable | None = None
    """Makes it a non-deliverable forward, which pays only the difference, in one currency."""


class DatedExchange(Exchange):
    """One currency for another, on one day."""

    date: Pillar
    """A date, or a tenor from `as_of`."""


class FxSwap(TradeBase):
    """An exchange of two currencies, and a later one the other way."""

    type: Literal["fx_swap"]
    near: DatedExchange
    far: DatedExchange

    @model_validator(mode="after")
    def _goes_back(self) -> Self:
        if (self.far.buy.currency, self.far.sell.currency) != (self.near.sell.currency, self.near.buy.currency):
            raise InputError("The far exchange must buy what the near one sells, and sell what it buys.", "far")
        return self


class FxOption(Exchange, OptionBase):
    """The right, at expiry, to an exchange of two amounts."""

    type: Literal["fx_option"]
    expiry: Pillar
    """A date, or a tenor from `as_of`."""
    delivery: Pillar | None = None
    """When the amounts or the cash are paid: a date, or a tenor from `as_of`. The default is the expiry."""
    settlement_currency: Currency | None = None
    """One of the two. The exchange's worth at the expiry's FX rate is then paid in cash, and nothing is exchanged."""

    @model_validator(mode="after")
    def _settles_in_one_of_its_currencies(self) -> Self:
        if self.settlement_currency not in (None, self.buy.currency, self.sell.currency):
            cure = f"Name {self.buy.currency} or {self.sell.currency}."
            raise InputError(f"Settlement in a third currency is not supported. {cure}", "settlement_currency")
        return self


class CrossCurrencyLeg(Spec):
    """A fixed leg has `fixed_rate`, `day_count` and `frequency`; a floating leg has `index`."""

    currency: Currency
    notional: Notional
    """Exchanged at both ends."""
    frequency: Frequency | None = None
    """The leg's period. On a floating leg the default is the index's, which a term index must keep."""
    fixed_rate: Annotated[FixedRate | None, Solvable("fixed_rate")] = None
    """A decimal, or `par`."""
    day_count: DayCount | None = None
    index: Annotated[Name | None, Underlying("curve")] = None
    spread: Annotated[OrPar[Spread] | None, Solvable("spread")] = None
    """Added to the floating rate, as a decimal, or `par`."""
    resets: Flag = False
    """If true, each period after the first has the other leg's notional, converted at the spot of its start."""
    reset_lag: Annotated[Count, Field(ge=0, le=10)] | None = None
    """Business days from a reset's spot to its period's start. The default is 0."""

    @property
    def is_par(self) -> bool:
        return "par" in (self.fixed_rate, self.spread)

    @model_validator(mode="after")
    def _is_fixed_or_floating(self) -> Self:
        check_one_of(self, "fixed_rate", "index")
        for field in () if self.index else ("day_count", "frequency"):
            if getattr(self, field) is None:
                raise InputError(f"A fixed leg needs {field}. Add it.", field)
        if getattr(self, stray := "day_count" if self.index else "spread") is not None:
            raise InputError(f"{stray} does not apply to this kind of leg. Remove it.", stray)
        if self.reset_lag is not None and not self.resets:
            raise InputError("This leg does not reset. Remove reset_lag, or set resets.", "reset_lag")
        return self


class CrossCurrencySwap(Dated, TradeBase):
    """Legs in two currencies, on their joint calendar and with no payment lag. Spot is two business days on."""

    type: Literal["cross_currency_swap"]
    receive: CrossCurrencyLeg
    """The leg whose coupons the bank receives."""
    pay: CrossCurrencyLeg

    @model_validator(mode="after")
    def _has_legs_that_fit(self) -> Self:
        if self.receive.currency == self.pay.currency:
            raise InputError("Both legs are in one currency. Change one, or use a swap.", "pay", "currency")
        if self.receive.resets and self.pay.resets:
            raise InputError("Only one leg can reset, since it follows the other. Keep one.", "pay", "resets")
        if self.receive.is_par and self.pay.is_par:
            raise InputError("Only one leg can be par. Give the other as a number.", "pay")
        return self


class Units(Spec):
    """So many units at a price, in the asset's currency."""

    quantity: Notional
    """A positive number of units."""
    strike: Price
    """The price agreed for each."""
    currency: Currency | None = None
    """The currency of the agreed price. If it is given, a market that has the asset in another is refused."""


class Forward(Units, TradeBase):
    """Settled in cash at maturity."""

    position: Position
    """`long` if the bank buys."""
    maturity: Pillar
    """A date, or a tenor from `as_of`."""


class European(Units, OptionBase):
    """Settled in cash, on the price at expiry."""

    option: Literal["call", "put"]
    expiry: Pillar
    """A date, or a tenor from `as_of`."""
    payment_date: Pillar | None = None
    """When the cash is paid: a date, or a tenor from `as_of`. The default is the expiry."""


class EquityForward(Forward):
    """Pays an equity's price at maturity less the strike."""

    type: Literal["equity_forward"]
    equity: Annotated[Name, Underlying("equity")]


class EquityOption(European):
    """A European option on an equity."""

    type: Literal["equity_option"]
    equity: Annotated[Name, Underlying("equity")]
    delivery: Pillar | None = None
    """In place of cash: the day on which the shares are delivered for the strike, if the option is exercised."""

    @model_validator(mode="after")
    def _settles_in_one_way(self) -> Self:
        if self.delivery and self.payment_date:
            raise InputError("payment_date is for cash, and delivery for shares. Keep one of them.", "delivery")
        return self


class CommodityForward(Forward):
    """Pays the price of the future that delivers at maturity, less the strike."""

    type: Literal["commodity_forward"]
    commodity: Annotated[Name, Underlying("commodity")]


class CommodityOption(European):
    """A European option on a future, settled in cash."""

    type: Literal["commodity_option"]
    commodity: Annotated[Name, Underlying("commodity")]
    delivery: Pillar | None = None
    """The future's delivery date, on or after the expiry. The default is the expiry."""


class CommoditySwap(Dated, TradeBase):
    """At the end of each period, the price for delivery on that day against a fixed price. Spot is `as_of`."""

    type: Literal["commodity_swap"]
    commodity: Annotated[Name, Underlying("commodity")]
    direction: Direction
    """What the bank does."""
    quantity: Notional
    """Units for each period."""
    fixed_price: Price
    frequency: Frequency = "1M"
    currency: Currency | None = None
    """The currency of the agreed price. If it is given, a market that has the asset in another is refused."""


class InflationSwap(Dated, TradeBase):
    """A zero-coupon swap: at maturity, the index's growth against a compounded fixed rate. Spot is `as_of`."""

    type: Literal["inflation_swap"]
    inflation: Annotated[Name, Underlying("inflation")]
    """A name under the market's `inflation`."""
    direction: Direction
    """What the bank does."""
    notional: Notional
    fixed_rate: FixedRate
    """Annually compounded, as a decimal, or `par`."""


AssetTrade = (
    FxForward
    | FxSwap
    | FxOption
    | CrossCurrencySwap
    | EquityForward
    | EquityOption
    | CommodityForward
    | CommoditySwap
    | CommodityOption
    | InflationSwap
)
