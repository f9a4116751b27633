"""Finds a trade's product: the module of this package that is named after its `type`."""

from collections.abc import Callable
from functools import cache
from importlib import import_module

from engine.market.snapshot import Snapshot
from engine.products.flows import ResolvedTrade
from engine.spec import InputError, Trade


@cache
def _resolver(trade_type: str) -> Callable[[Trade, Snapshot], ResolvedTrade]:
    resolver: Callable[[Trade, Snapshot], ResolvedTrade] = import_module(f"{__package__}.{trade_type}").resolve
    return resolver


def resolve(trade: Trade, market: Snapshot, *path: str | int) -> ResolvedTrade:
    """Resolve the trade at `path` in the request. A fault names its id too, as a stored trade is not in the request."""
    try:
        return _resolver(trade.type)(trade, market)
    except InputError as error:
        raise InputError(f"Trade {trade.id}: {error.detail}", *path, *error.path) from None
