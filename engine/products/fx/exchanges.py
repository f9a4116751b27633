"""FX forwards and swaps, which are legs of known payments, and European FX options.

An option is a call on what is bought, valued in the currency that is sold. One that is settled in cash in the
currency that is bought is a put on what is sold.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.cashflows.flows import Flows
from engine.cashflows.legs import day_of
from engine.products.assets import prices
from engine.products.legs.conversions import Settlement, past_price
from engine.products.legs.resolved_legs import Legs
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition, on_exchange
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import FxForward, FxOption, FxSwap, InputError, NonDeliverable, PaymentsLeg
from engine.spec.errors import Path
from engine.spec.trades.assets import Exchange
from engine.spec.trades.base import SIGNS
from engine.valuation.position import CurrencyPosition


def _legs(exchanges: Sequence[tuple[Exchange, str, Path]], settled: NonDeliverable | None = None) -> Legs:
    """Each exchange comes with its date and its path."""
    legs, paths = [], list[Path]()
    for exchange, date, path in exchanges:
        for field, money, side in (("buy", exchange.buy, "receive"), ("sell", exchange.sell, "pay")):
            terms = {"type": "payments", "side": side, "currency": money.currency}
            own = {"non_deliverable": settled} if settled and settled.currency != money.currency else {}
            legs.append(
                PaymentsLeg.model_validate(terms | own | {"payments": [{"date": date, "amount": money.amount}]})
            )
            paths.append((*path, field))
    return Legs(legs, paths)


def forward_legs(trade: FxForward, model: CrossAssetModel) -> Legs:
    day = day_of(model.market.as_of, trade.maturity, "maturity")
    if settled := trade.non_deliverable:
        model.rates(settled.currency, "non_deliverable", "currency")
        Settlement(settled, trade.buy.currency, "none", model).fixings(np.array([day]))
    return _legs([(trade, trade.maturity, ())], settled)


def swap_legs(trade: FxSwap, model: CrossAssetModel) -> Legs:
    near, far = (day_of(model.market.as_of, getattr(trade, field).date, field, "date") for field in ("near", "far"))
    if far <= near:
        raise InputError("The far exchange is not after the near one. Move one of them.", "far", "date")
    return _legs([(trade.near, trade.near.date, ("near",)), (trade.far, trade.far.date, ("far",))])


def _option_days(trade: FxOption, model: CrossAssetModel) -> prices.OptionDays:
    is_delivered = not trade.settlement_currency
    return prices.OptionDays.of(model.market.as_of, trade.expiry, trade.delivery, "delivery", is_delivered)


def option(trade: FxOption, model: CrossAssetModel) -> Resolution:
    rates = {
        money.currency: model.rates(money.currency, field, "currency")
        for field, money in (("buy", trade.buy), ("sell", trade.sell))
    }
    is_put, days = trade.settlement_currency == trade.buy.currency, _option_days(trade, model)
    asset, cash, side = (trade.sell, trade.buy, -1.0) if is_put else (trade.buy, trade.sell, 1.0)
    # An empty position records that the trade rests on that currency too.
    held = {currency: CurrencyPosition(rates[currency]) for currency in (cash.currency, asset.currency)}
    if days.expiry > 0:
        price = prices.Price(cash.currency, lambda days: model.log_fx(asset.currency, cash.currency, days))
        held[cash.currency] = prices.option(model, price, days, asset.amount, cash.amount, side)
    elif days.settlement > 0:
        fixing = past_price(model, asset.currency, cash.currency, days.expiry, "for an option's expiry")
        if (gain := side * (asset.amount * fixing - cash.amount)) > 0:
            exchanged = {asset.currency: asset.amount, cash.currency: -cash.amount}
            for currency, amount in (exchanged if days.is_delivered else {cash.currency: gain}).items():
                held[currency] = CurrencyPosition(
                    rates[currency], Flows(np.array([days.settlement]), np.array([amount]))
                )
    return Resolution([position.times(SIGNS[trade.position]) for position in held.values()])


def option_risks(trade: FxOption, model: CrossAssetModel) -> list[RiskPosition]:
    """A call or a put on the first currency of the pair, which has one order for all trades (CRE52.59)."""
    days = _option_days(trade, model)
    day = days.settlement if days.is_delivered else days.expiry
    if day <= 0:
        return []
    sides = sorted((side.currency, side.amount) for side in (trade.buy, trade.sell))
    price, strike = (
        amount * model.spot(name) * model.snapshot(name).discount(np.array([day]))[0] for name, amount in sides
    )
    exchange = replace(on_exchange(model, sides[0], sides[1], day), delta=SIGNS[trade.position])
    side = 1.0 if sides[0][0] == trade.buy.currency else -1.0
    if days.expiry <= 0:  # it was exercised, or nothing of it would be left
        return [replace(exchange, delta=side * exchange.delta)]
    return [exchange.as_option(price, strike, days.expiry, side)]
