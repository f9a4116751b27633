"""European options on commodity futures."""

from engine.products import assets, legs
from engine.products.holding import Holding
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CommodityOption, InputError


def resolve(trade: CommodityOption, model: CrossAssetModel) -> dict[str, Holding]:
    as_of = model.market.as_of
    expiry = legs.day_of(as_of, trade.expiry, "expiry")
    delivery = legs.day_of(as_of, trade.delivery, "delivery") if trade.delivery else expiry
    if delivery < expiry:
        raise InputError("The future delivers before the option expires. Move one of the two dates.", "delivery")
    return assets.european(trade, model, *assets.commodity(model, trade.commodity, max(delivery, 0) - max(expiry, 0)))


def risk_positions(trade: CommodityOption, model: CrossAssetModel) -> list[RiskPosition]:
    return assets.option_positions(trade, model, f"commodity:{trade.commodity}", trade.delivery or trade.expiry)
