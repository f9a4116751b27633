"""Finds a trade's product: the module of this package that is named after its `type`."""

from dataclasses import replace
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TypeVar

from engine.products import common_terms, proxies
from engine.products.resolved import ResolvedTrade
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InputError, NotionalProxy, NpvProxy, Trade, TradeValue
from engine.spec.base import Spec

_Terms = TypeVar("_Terms", bound=Spec)


@cache
def _product(trade_type: str) -> ModuleType:
    return import_module(f"{__package__}.{trade_type}")


def resolve(trade: Trade, model: CrossAssetModel, *path: str | int, struck: TradeValue | None = None) -> ResolvedTrade:
    """Resolve the trade at `path` in the request. A fault names its id too, as a stored trade is not in the request.

    `struck` is the trade as it came out in another market, whose par rate and adjustment it then keeps.
    """
    if struck:
        trade = _without_par(trade, struck.fixed_rate, struck.spread)
    try:
        if isinstance(trade, NpvProxy | NotionalProxy):
            return proxies.resolve(trade, model)
        holdings = _product(trade.type).resolve(trade, model)
        return common_terms.apply(trade, holdings, model, struck.adjustment if struck else None)
    except InputError as error:
        if error.is_in_market:
            raise
        raise InputError(f"Trade {trade.id}: {error.detail}", *path, *error.path) from None


def risk_positions(trade: Trade, resolved: ResolvedTrade, model: CrossAssetModel) -> list[RiskPosition]:
    """Fees carry no risk, so they do not keep a trade alive."""
    if not (last_day := resolved.last_day_at_risk):
        return []
    positions = _product(trade.type).risk_positions(_without_par(trade, resolved.par_rate, resolved.par_spread), model)
    # A FRA's maturity is the end of its period, though it is settled at the start.
    longest = max if trade.type == "fra" else min
    return [replace(each, maturity=longest(each.maturity, last_day), last_day=last_day) for each in positions]


def _without_par(terms: _Terms, rate: float | None, spread: float | None) -> _Terms:
    if rate is None and spread is None:
        return terms
    changes: dict[str, object] = {}
    for field, value in terms:
        if isinstance(value, Spec):
            changes[field] = _without_par(value, rate, spread)
        elif field in ("fixed_rate", "spread") and value == "par":
            changes[field] = rate if field == "fixed_rate" else spread
    return terms.model_copy(update=changes)
