"""One of ORE's trades as ours. Each of its elements is used, cannot change the value, or refuses it."""

from collections.abc import Callable
from functools import partial

from app.files.ore import asset_trades, rate_trades
from app.files.ore.nodes import Fields, Node, UnsupportedError

_READERS: dict[str, Callable[[Node], Fields]] = {
    "Swap": rate_trades.swap,
    "CrossCurrencySwap": rate_trades.swap,
    "Swaption": rate_trades.swaption,
    "CapFloor": rate_trades.cap_or_floor,
    "ForwardRateAgreement": rate_trades.fra,
    "FxForward": asset_trades.fx_forward,
    "FxOption": asset_trades.fx_option,
    "EquityOption": partial(asset_trades.option, "equity"),
    "CommodityOption": partial(asset_trades.option, "commodity"),
    "EquityForward": partial(asset_trades.forward, "equity"),
    "CommodityForward": partial(asset_trades.forward, "commodity"),
    "CommoditySwap": asset_trades.commodity_swap,
}
_PRICED_FIELDS = "discount_curve", "security_spread"
"""The envelope's additional fields that ORE prices with. Any other is a label."""


def read_trade(node: Node) -> Fields:
    if (kind := node.text("TradeType")) not in _READERS:
        raise UnsupportedError(f"The trade type {kind[:40]} is not supported.")
    for name in _PRICED_FIELDS:
        if node.text(f"Envelope/AdditionalFields/{name}", ""):
            raise UnsupportedError(f"A {name} of its own is not supported: the market gives the discounting.")
    for name in ("CounterParty", "NettingSetId", "NettingSetDetails", "PortfolioIds", "AdditionalFields"):
        node.skip(f"Envelope/{name}")
    is_plain_swap = kind.endswith("Swap") and not node.all(f"{kind}Data")
    fields = _READERS[kind](node.one("SwapData" if is_plain_swap else f"{kind}Data"))
    node.check_all_read()
    return fields
