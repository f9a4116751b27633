"""FX forwards: a known flow in each currency."""

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.products.supervisory import RiskPosition, on_exchange
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import FxForward
from engine.valuation.position import CurrencyPosition


def resolve(trade: FxForward, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    days = np.array([legs.day_of(model.market.as_of, trade.maturity, "maturity")])
    days, holdings = days[days > 0], {}
    for field, side, sign in (("buy", trade.buy, 1.0), ("sell", trade.sell, -1.0)):
        market, _ = model.rates(side.currency, field, "currency")
        holdings[side.currency] = CurrencyPosition.of(
            Flows(days, np.full(len(days), sign * side.amount)), market.discount
        )
    return holdings


def risk_positions(trade: FxForward, model: CrossAssetModel) -> list[RiskPosition]:
    bought, sold = ((side.currency, side.amount) for side in (trade.buy, trade.sell))
    return [on_exchange(model, bought, sold, legs.day_of(model.market.as_of, trade.maturity))]
