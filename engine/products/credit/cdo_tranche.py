"""Tranches of synthetic CDOs."""

from dataclasses import replace
from functools import partial

from engine.products.credit import contracts
from engine.products.credit.tranches import Tranche
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CdoTranche, InputError
from engine.valuation.position import CurrencyPosition


def resolve(trade: CdoTranche, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    if model.market.default_copula:
        raise InputError("A tranche is not supported under a default_copula. Use common_shocks.", "type")
    layer = trade.attachment * len(trade.names), trade.detachment * len(trade.names)
    return contracts.holding(trade, trade.names, model, partial(Tranche, layer=layer), trade.notional_per_name)


def risk_positions(trade: CdoTranche, model: CrossAssetModel) -> list[RiskPosition]:
    notional = trade.notional_per_name * len(trade.names) * (trade.detachment - trade.attachment)
    whole = contracts.risk_position(trade, trade.names, model, notional)
    return [replace(whole, delta=whole.delta * 15 / ((1 + 14 * trade.attachment) * (1 + 14 * trade.detachment)))]
