"""Commodity forwards."""

from engine.products.assets import prices
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CommodityForward
from engine.valuation.position import CurrencyPosition


def resolve(trade: CommodityForward, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    return prices.forward(trade, model, *prices.commodity(model, trade.commodity))


def risk_positions(trade: CommodityForward, model: CrossAssetModel) -> list[RiskPosition]:
    return prices.forward_positions(trade, model, f"commodity:{trade.commodity}")
