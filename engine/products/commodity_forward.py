"""Commodity forwards."""

from engine.products import assets
from engine.products.holding import Holding
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CommodityForward


def resolve(trade: CommodityForward, model: CrossAssetModel) -> dict[str, Holding]:
    return assets.forward(trade, model, *assets.commodity(model, trade.commodity))


def risk_positions(trade: CommodityForward, model: CrossAssetModel) -> list[RiskPosition]:
    return assets.forward_positions(trade, model, f"commodity:{trade.commodity}")
