"""Commodity swaps: a strip of forwards, on unadjusted dates that roll back from the maturity."""

from datetime import date

from engine.cashflows import legs
from engine.market import calendars
from engine.numerics import Integers
from engine.products.assets import prices
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CommoditySwap
from engine.valuation.position import CurrencyPosition


def resolve(trade: CommoditySwap, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    days, quantity = _deliveries(trade, model.market.as_of)
    currency, price = prices.commodity(model, trade.commodity)
    prices.check_currency(trade.currency, currency)
    return prices.against_cash(model, currency, price, days, quantity, trade.fixed_price)


def risk_positions(trade: CommoditySwap, model: CrossAssetModel) -> list[RiskPosition]:
    days, quantity = _deliveries(trade, model.market.as_of)
    factor = f"commodity:{trade.commodity}"
    return [prices.delivery_position(model, factor, quantity, day) for day in days[days > 0].tolist()]


def _deliveries(trade: CommoditySwap, as_of: date) -> tuple[Integers, float]:
    start, end = map(calendars.to_serial, legs.span_on("none", as_of, as_of, trade.start, trade.maturity))
    days = calendars.schedule("none", start, end, trade.frequency)[1:] - calendars.to_serial(as_of)
    return days, trade.quantity if trade.direction == "pay_fixed" else -trade.quantity
