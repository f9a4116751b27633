"""Finds a trade's product: the module of this package that is named after its `type`."""

from collections.abc import Callable
from functools import cache
from importlib import import_module

from engine.products import common_terms
from engine.products.holding import Holding
from engine.products.resolved import ResolvedTrade
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InputError, Trade

_Resolver = Callable[[Trade, CrossAssetModel], dict[str, Holding]]


@cache
def _resolver(trade_type: str) -> _Resolver:
    resolver: _Resolver = import_module(f"{__package__}.{trade_type}").resolve
    return resolver


def resolve(trade: Trade, model: CrossAssetModel, *path: str | int) -> ResolvedTrade:
    """Resolve the trade at `path` in the request. A fault names its id too, as a stored trade is not in the request."""
    try:
        return common_terms.apply(trade, _resolver(trade.type)(trade, model), model)
    except InputError as error:
        if error.is_in_market:
            raise
        raise InputError(f"Trade {trade.id}: {error.detail}", *path, *error.path) from None
