"""Index credit default swaps, valued as their names' own."""

from engine.products.credit import contracts
from engine.products.credit.swaps import Swaps
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import IndexCds
from engine.valuation.position import CurrencyPosition


def resolve(trade: IndexCds, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    return contracts.holding(trade, trade.names, model, Swaps, trade.notional / len(trade.names))


def risk_positions(trade: IndexCds, model: CrossAssetModel) -> list[RiskPosition]:
    return [contracts.risk_position(trade, trade.names, model, trade.notional)]
