"""Single-name credit default swaps."""

from engine.products.credit import contracts
from engine.products.credit.swaps import Swaps
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Cds
from engine.valuation.position import CurrencyPosition


def resolve(trade: Cds, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    return contracts.holding(trade, [trade.name], model, Swaps, trade.notional)


def risk_positions(trade: Cds, model: CrossAssetModel) -> list[RiskPosition]:
    return [contracts.risk_position(trade, [trade.name], model, trade.notional)]
