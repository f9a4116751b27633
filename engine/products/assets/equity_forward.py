"""Equity forwards."""

from engine.products.assets import prices
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import EquityForward
from engine.valuation.position import CurrencyPosition


def resolve(trade: EquityForward, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    return prices.forward(trade, model, *prices.equity(model, trade.equity))


def risk_positions(trade: EquityForward, model: CrossAssetModel) -> list[RiskPosition]:
    return prices.forward_positions(trade, model, f"equity:{trade.equity}")
