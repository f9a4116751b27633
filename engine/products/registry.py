"""Finds a trade's product by its `type`."""

from dataclasses import replace
from types import ModuleType
from typing import TypeVar

from engine.products import common_terms, proxies, replicated
from engine.products.assets import (
    commodity_forward,
    commodity_option,
    commodity_swap,
    equity_forward,
    equity_option,
    inflation_swap,
)
from engine.products.credit import cdo_tranche, cds, index_cds, risk_participation
from engine.products.fx import cross_currency_swap, forward, option
from engine.products.rates import basis_swap, cap, forward_purchase_agreement, fra, swap, swaption
from engine.products.resolved import ResolvedTrade
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InputError, NotionalProxy, NpvProxy, Trade, TradeValue
from engine.spec.base import Spec

_Terms = TypeVar("_Terms", bound=Spec)


_PRODUCTS: dict[str, ModuleType] = {
    "swap": swap,
    "fra": fra,
    "basis_swap": basis_swap,
    "cap": cap,
    "floor": cap,
    "swaption": swaption,
    "forward_purchase_agreement": forward_purchase_agreement,
    "fx_forward": forward,
    "fx_option": option,
    "cross_currency_swap": cross_currency_swap,
    "equity_forward": equity_forward,
    "equity_option": equity_option,
    "commodity_forward": commodity_forward,
    "commodity_option": commodity_option,
    "commodity_swap": commodity_swap,
    "inflation_swap": inflation_swap,
    "cds": cds,
    "index_cds": index_cds,
    "cdo_tranche": cdo_tranche,
    "risk_participation": risk_participation,
    "replicated": replicated,
}


def resolve(trade: Trade, model: CrossAssetModel, *path: str | int, struck: TradeValue | None = None) -> ResolvedTrade:
    """Resolve the trade at `path` in the request. A fault names its id too, as a stored trade is not in the request.

    `struck` is the trade as it came out in another market, whose par rate and adjustment it then keeps.
    """
    if struck:
        trade = _without_par(trade, struck.fixed_rate, struck.spread)
    try:
        if isinstance(trade, NpvProxy | NotionalProxy):
            return proxies.resolve(trade, model)
        holdings = _PRODUCTS[trade.type].resolve(trade, model)
        resolved = common_terms.apply(trade, holdings, model, struck.adjustment if struck else None)
        return replace(resolved, par_rate=struck.fixed_rate, par_spread=struck.spread) if struck else resolved
    except InputError as error:
        if error.is_in_market:
            raise
        raise InputError(f"Trade {trade.id}: {error.detail}", *path, *error.path) from None


def risk_positions(trade: Trade, resolved: ResolvedTrade, model: CrossAssetModel) -> list[RiskPosition]:
    """A position matures with the trade's last flow, as a FRA does at its start (CRE52.32). Fees do not count."""
    if not (last_day := resolved.last_day_at_risk):
        return []
    positions = _PRODUCTS[trade.type].risk_positions(_without_par(trade, resolved.par_rate, resolved.par_spread), model)
    return [replace(each, maturity=min(each.maturity, last_day), last_day=last_day) for each in positions]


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
