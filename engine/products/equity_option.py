"""European equity options."""

from engine.products import assets
from engine.products.holding import Holding
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import EquityOption


def resolve(trade: EquityOption, model: CrossAssetModel) -> dict[str, Holding]:
    return assets.european(trade, model, *assets.equity(model, trade.equity))


def risk_positions(trade: EquityOption, model: CrossAssetModel) -> list[RiskPosition]:
    return assets.option_positions(trade, model, f"equity:{trade.equity}", trade.expiry)
