"""Equity forwards."""

from engine.products import assets
from engine.products.holding import Holding
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import EquityForward


def resolve(trade: EquityForward, model: CrossAssetModel) -> dict[str, Holding]:
    return assets.forward(trade, model, *assets.equity(model, trade.equity))
