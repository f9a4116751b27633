"""A trade that is priced as a weighted portfolio of others."""

from dataclasses import replace

from engine.products import registry
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Replicated
from engine.valuation.position import CurrencyPosition


def resolve(trade: Replicated, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    found: dict[str, CurrencyPosition] = {}
    for number, part in enumerate(trade.portfolio):
        for currency, each in registry.resolve(part.trade, model, "portfolio", number, "trade").holdings.items():
            held = each.times(part.weight)
            found[currency] = found[currency].plus(held) if currency in found else held
    return found


def risk_positions(trade: Replicated, model: CrossAssetModel) -> list[RiskPosition]:
    return [
        replace(each, notional=abs(part.weight) * each.notional, delta=each.delta if part.weight > 0 else -each.delta)
        for part in trade.portfolio
        for each in registry.risk_positions(part.trade, registry.resolve(part.trade, model), model)
    ]
