"""FX forwards and swaps, which are legs of known payments, and European FX options.

An option is a call on what is bought, valued and settled in the currency that is sold.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.cashflows.legs import day_of
from engine.products.assets import prices
from engine.products.legs.conversions import Settlement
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


def option(trade: FxOption, model: CrossAssetModel) -> Resolution:
    buy, sell = trade.buy, trade.sell
    # The empty position records that the trade rests on that currency too.
    bought = CurrencyPosition(model.rates(buy.currency, "buy", "currency"))
    model.rates(sell.currency, "sell", "currency")
    price = prices.Price(sell.currency, lambda days: model.log_fx(buy.currency, sell.currency, days))
    call = prices.option(model, price, trade.expiry, buy.amount, sell.amount, 1.0)
    return Resolution([call.times(SIGNS[trade.position]), bought])


def option_risks(trade: FxOption, model: CrossAssetModel) -> list[RiskPosition]:
    """A call or a put on the first currency of the pair, which has one order for all trades (CRE52.59)."""
    day = day_of(model.market.as_of, trade.expiry)
    sides = sorted((side.currency, side.amount) for side in (trade.buy, trade.sell))
    price, strike = (
        amount * model.spot(name) * model.snapshot(name).discount(np.array([day]))[0] for name, amount in sides
    )
    exchange = replace(on_exchange(model, sides[0], sides[1], day), delta=SIGNS[trade.position])
    return [exchange.as_option(price, strike, day, 1.0 if sides[0][0] == trade.buy.currency else -1.0)]
