"""Equity forwards."""

from engine.products import assets
from engine.products.holding import Holding
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import EquityForward


def resolve(trade: EquityForward, model: CrossAssetModel) -> dict[str, Holding]:
    return assets.forward(trade, model, *assets.equity(model, trade.equity))


def risk_positions(trade: EquityForward, model: CrossAssetModel) -> list[RiskPosition]:
    return assets.forward_positions(trade, model, f"equity:{trade.equity}")
