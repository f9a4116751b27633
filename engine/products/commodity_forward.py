"""Commodity forwards."""

from engine.products import assets
from engine.products.holding import Holding
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CommodityForward


def resolve(trade: CommodityForward, model: CrossAssetModel) -> dict[str, Holding]:
    return assets.forward(trade, model, *assets.commodity(model, trade.commodity))
