"""European equity options."""

from engine.products.assets import prices
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import EquityOption
from engine.valuation.position import CurrencyPosition


def resolve(trade: EquityOption, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    return prices.european(trade, model, *prices.equity(model, trade.equity))


def risk_positions(trade: EquityOption, model: CrossAssetModel) -> list[RiskPosition]:
    return prices.option_positions(trade, model, f"equity:{trade.equity}", trade.expiry)
