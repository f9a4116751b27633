"""FX forwards, which are a known flow in each currency, and European FX options.

An option is a call on what is bought, valued and settled in the currency that is sold.
"""

from dataclasses import replace

import numpy as np

from engine.cashflows.flows import Flows
from engine.cashflows.legs import day_of
from engine.products.assets import prices
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition, on_exchange
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import FxForward, FxOption
from engine.spec.trades.base import SIGNS
from engine.valuation.position import CurrencyPosition


def forward(trade: FxForward, model: CrossAssetModel) -> Resolution:
    days, positions = np.array([day_of(model.market.as_of, trade.maturity, "maturity")]), []
    for field, side, sign in (("buy", trade.buy, 1.0), ("sell", trade.sell, -1.0)):
        flows = Flows(days, np.array([sign * side.amount])) if days[0] > 0 else Flows()
        positions.append(CurrencyPosition(model.rates(side.currency, field, "currency"), flows))
    return Resolution(positions)


def forward_risks(trade: FxForward, model: CrossAssetModel) -> list[RiskPosition]:
    bought, sold = ((side.currency, side.amount) for side in (trade.buy, trade.sell))
    return [on_exchange(model, bought, sold, day_of(model.market.as_of, trade.maturity))]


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
