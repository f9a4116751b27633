"""Commodity swaps: a strip of forwards, on unadjusted dates that roll back from the maturity."""

from engine.market import calendars
from engine.products import assets, legs
from engine.products.holding import Holding
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CommoditySwap


def resolve(trade: CommoditySwap, model: CrossAssetModel) -> dict[str, Holding]:
    as_of = model.market.as_of
    start, end = map(calendars.to_serial, legs.span_on("none", as_of, as_of, trade.start, trade.maturity))
    days = calendars.schedule("none", start, end, trade.frequency)[1:] - calendars.to_serial(as_of)
    currency, price = assets.commodity(model, trade.commodity)
    quantity = trade.quantity if trade.direction == "pay_fixed" else -trade.quantity
    return assets.against_cash(model, currency, price, days, quantity, trade.fixed_price)
