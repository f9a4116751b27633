"""European FX options: a call on what is bought, valued and settled in the currency that is sold."""

from dataclasses import replace
from operator import attrgetter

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
    """A call or a put on the first currency of the pair, which has one order for all trades (CRE52.59)."""
    day, sides = (
        legs.day_of(model.market.as_of, trade.expiry),
        sorted((trade.buy, trade.sell), key=attrgetter("currency")),
    )
    first, second = ((side.currency, side.amount) for side in sides)
    price, strike = (
        side.amount * model.spot(side.currency) * model.snapshot(side.currency).discount(np.array([day]))[0]
        for side in sides
    )
    option = on_exchange(model, first, second, day).as_option(
        price, strike, day, 1.0 if sides[0] is trade.buy else -1.0
    )
    return [option if trade.position == "long" else replace(option, delta=-option.delta)]
