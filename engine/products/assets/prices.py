"""The prices of equities, commodities and inflation indices in `cross_asset`, and forwards and options on a price.

With x and v the asset's own state and its variance:

    equity      S(t)    = S(0) exp(-dividend yield t) bank account(t) exp(x(t) - v / 2)
    commodity   F(t, T) = F(0, T) exp(k x(t) - k^2 v / 2),   k = exp(-mean reversion (T - t))
    inflation   I(t)    = today's forward of the index, times exp(x(t)) and a constant that keeps that forward

Futures are martingales under their currency's risk-neutral measure, so a forward differs from its future by its
covariance with interest rates.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.numerics import Floats, Integers
from engine.products.supervisory import RiskPosition, on_asset
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Commodity, Equity, Inflation, InputError
from engine.spec.dates import DAYS_PER_YEAR, term_structure
from engine.spec.trades.assets import European, Forward
from engine.valuation.payoffs.lognormal import LognormalOption, LognormalPayments
from engine.valuation.position import CurrencyPosition

_Asset = TypeVar("_Asset", Equity, Commodity, Inflation)
LogPrice = Callable[[Integers], AffineFunction]


def find(model: CrossAssetModel, assets: Mapping[str, _Asset], name: str, field: str, section: str) -> _Asset:
    if name not in assets:
        raise InputError(f"{name} is not in the market. Add it under /{section}, or correct the name.", field)
    model.rates(assets[name].currency, field)
    return assets[name]


def equity(model: CrossAssetModel, name: str) -> tuple[str, LogPrice]:
    """Its currency and its price."""
    asset = find(model, model.market.equities, name, "equity", "equities")

    def log_price(days: Integers) -> AffineFunction:
        moves = model.log_martingale(AffineFunction.of(f"equity:{name}", days))
        drift: Floats = np.log(asset.spot) - asset.dividend_yield * days / DAYS_PER_YEAR
        return moves + model.log_growth(asset.currency, days) + drift

    return asset.currency, log_price


def commodity(model: CrossAssetModel, name: str, days_to_delivery: int = 0) -> tuple[str, LogPrice]:
    """Its currency, and the price of the future with so many days left."""
    asset, factor = find(model, model.market.commodities, name, "commodity", "commodities"), f"commodity:{name}"
    deliveries, prices = term_structure(model.market.as_of, asset.futures)

    def log_price(days: Integers) -> AffineFunction:
        moves = model.log_martingale(AffineFunction.of(factor, days) * model.grid(factor).decay[days_to_delivery])
        return moves + np.interp(days + days_to_delivery, deliveries, np.log(prices))

    return asset.currency, log_price


def check_currency(agreed: str | None, quoted: str) -> None:
    if agreed not in (None, quoted):
        raise InputError(
            f"Its price is in {agreed}, and the market has the asset in {quoted}. "
            "A quanto or composite trade is not supported, so correct one of the two.",
            "currency",
        )


def against_cash(
    model: CrossAssetModel, currency: str, price: LogPrice, days: Integers, quantity: float, strike: float
) -> dict[str, CurrencyPosition]:
    """On each of `days` that is still to come, `quantity` times the price less the strike."""
    days = days[days > 0]
    units = LognormalPayments(model, currency, days, np.full(len(days), quantity), price(days))
    return {currency: units.held_with(Flows(days, np.full(len(days), -quantity * strike)))}


def forward(trade: Forward, model: CrossAssetModel, currency: str, price: LogPrice) -> dict[str, CurrencyPosition]:
    check_currency(trade.currency, currency)
    days = np.array([legs.day_of(model.market.as_of, trade.maturity, "maturity")])
    quantity = trade.quantity if trade.position == "long" else -trade.quantity
    return against_cash(model, currency, price, days, quantity, trade.strike)


def option(
    model: CrossAssetModel, currency: str, price: LogPrice, expiry: str, quantity: float, strike: float, side: float
) -> CurrencyPosition:
    """A bought call (`side` 1) or put (-1), where `strike` is for the whole quantity."""
    days, discount = np.array([legs.day_of(model.market.as_of, expiry, "expiry")]), model.snapshot(currency).discount
    if days[0] <= 0:
        return CurrencyPosition.of(Flows(), discount)
    asset = LognormalPayments(model, currency, days, np.array([quantity]), price(days))
    return CurrencyPosition.of(Flows(), discount, [(1.0, LognormalOption(asset, strike, side))])


def european(trade: European, model: CrossAssetModel, currency: str, price: LogPrice) -> dict[str, CurrencyPosition]:
    check_currency(trade.currency, currency)
    side = 1.0 if trade.option == "call" else -1.0
    bought = option(model, currency, price, trade.expiry, trade.quantity, trade.quantity * trade.strike, side)
    return {currency: bought.times(1.0 if trade.position == "long" else -1.0)}


def _prices(model: CrossAssetModel, factor: str, delivery: int) -> tuple[float, float]:
    """Today's price of a unit, and its forward."""
    kind, _, name = factor.partition(":")
    if kind == "commodity":
        deliveries, prices = term_structure(model.market.as_of, model.market.commodities[name].futures)
        return (future := float(np.exp(np.interp(delivery, deliveries, np.log(prices))))), future
    asset = model.market.equities[name]
    discount = model.snapshot(asset.currency).discount(np.array([delivery]))[0]
    return asset.spot, float(asset.spot * np.exp(-asset.dividend_yield * delivery / DAYS_PER_YEAR) / discount)


def delivery_position(model: CrossAssetModel, factor: str, quantity: float, day: int) -> RiskPosition:
    return on_asset(model, factor, quantity * _prices(model, factor, day)[0], day)


def forward_positions(trade: Forward, model: CrossAssetModel, factor: str) -> list[RiskPosition]:
    quantity = trade.quantity if trade.position == "long" else -trade.quantity
    return [delivery_position(model, factor, quantity, legs.day_of(model.market.as_of, trade.maturity))]


def option_positions(trade: European, model: CrossAssetModel, factor: str, delivery: str) -> list[RiskPosition]:
    expiry = legs.day_of(model.market.as_of, trade.expiry)
    price, forward_price = _prices(model, factor, legs.day_of(model.market.as_of, delivery))
    units = on_asset(model, factor, price * (trade.quantity if trade.position == "long" else -trade.quantity), expiry)
    return [units.as_option(forward_price, trade.strike, expiry, 1.0 if trade.option == "call" else -1.0)]
