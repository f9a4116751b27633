"""European FX options: a call on what is bought, valued and settled in the currency that is sold."""

from dataclasses import replace

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.numerics import Integers
from engine.products.assets import prices
from engine.products.supervisory import RiskPosition, on_exchange
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import FxOption
from engine.valuation.position import CurrencyPosition


def resolve(trade: FxOption, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    buy, sell = trade.buy, trade.sell
    bought_in, _ = model.rates(buy.currency, "buy", "currency")
    model.rates(sell.currency, "sell", "currency")

    def price(days: Integers) -> AffineFunction:
        return model.log_fx(buy.currency, sell.currency, days)

    call = prices.option(model, sell.currency, price, trade.expiry, buy.amount, sell.amount, 1.0)
    # The empty holding records that the trade rests on that currency too.
    return {
        sell.currency: call.times(1.0 if trade.position == "long" else -1.0),
        buy.currency: CurrencyPosition.of(Flows(), bought_in.discount),
    }


def risk_positions(trade: FxOption, model: CrossAssetModel) -> list[RiskPosition]:
    """A call on the currency that is bought."""
    day, sides = legs.day_of(model.market.as_of, trade.expiry), (trade.buy, trade.sell)
    bought, sold = ((side.currency, side.amount) for side in sides)
    price, strike = (
        side.amount * model.spot(side.currency) * model.snapshot(side.currency).discount(np.array([day]))[0]
        for side in sides
    )
    call = on_exchange(model, bought, sold, day).as_option(price, strike, day, 1.0)
    return [call if trade.position == "long" else replace(call, delta=-call.delta)]
