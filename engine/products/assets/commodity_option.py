"""European options on commodity futures."""

from engine.cashflows import legs
from engine.products.assets import prices
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CommodityOption, InputError
from engine.valuation.position import CurrencyPosition


def resolve(trade: CommodityOption, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    as_of = model.market.as_of
    expiry = legs.day_of(as_of, trade.expiry, "expiry")
    delivery = legs.day_of(as_of, trade.delivery, "delivery") if trade.delivery else expiry
    if delivery < expiry:
        raise InputError("The future delivers before the option expires. Move one of the two dates.", "delivery")
    return prices.european(trade, model, *prices.commodity(model, trade.commodity, max(delivery, 0) - max(expiry, 0)))


def risk_positions(trade: CommodityOption, model: CrossAssetModel) -> list[RiskPosition]:
    return prices.option_positions(trade, model, f"commodity:{trade.commodity}", trade.delivery or trade.expiry)
