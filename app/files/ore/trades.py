"""One of ORE's trades as ours. Each of its elements is used, cannot change the value, or refuses it."""

from collections.abc import Callable
from functools import partial

from app.files.ore import asset_trades, credit_trades, exercises, fx_trades, rate_trades
from app.files.ore.nodes import Fields, Node

_READERS: dict[str, Callable[[Node], Fields]] = {
    "Swap": rate_trades.swap,
    "CrossCurrencySwap": rate_trades.swap,
    "InflationSwap": rate_trades.swap,
    "CallableSwap": exercises.callable_swap,
    "Swaption": exercises.swaption,
    "CapFloor": rate_trades.cap_or_floor,
    "ForwardRateAgreement": rate_trades.fra,
    "FxForward": fx_trades.forward,
    "FxSwap": fx_trades.swap,
    "FxOption": fx_trades.option,
    "EquityOption": partial(asset_trades.option, "equity"),
    "CommodityOption": partial(asset_trades.option, "commodity"),
    "EquityForward": partial(asset_trades.forward, "equity"),
    "CommodityForward": partial(asset_trades.forward, "commodity"),
    "CommoditySwap": asset_trades.commodity_swap,
    "CreditDefaultSwap": credit_trades.cds,
}
_PRICED_FIELDS = "discount_curve", "security_spread"
"""The envelope's additional fields that ORE prices with. Any other is a label."""


def read_trade(node: Node) -> Fields:
    """Raises with all of its reasons, if it has any."""
    for name in _PRICED_FIELDS:
        if node.says(f"Envelope/AdditionalFields/{name}"):
            node.refuse(f"A {name} of its own is not supported: the market gives the discounting.")
    for name in ("CounterParty", "NettingSetId", "NettingSetDetails", "PortfolioIds", "AdditionalFields"):
        node.skip(f"Envelope/{name}")
    for action in node.all("TradeActions/TradeAction"):
        action.expect("Type", ["break"])
        action.skip("Owner", "Schedule")
    fields = {}
    if (kind := node.text("TradeType")) in _READERS:
        is_plain_swap = kind.endswith("Swap") and not node.all(f"{kind}Data") and node.all("SwapData")
        fields = _READERS[kind](node.one("SwapData" if is_plain_swap else f"{kind}Data"))
    else:
        node.skip(".")
        if kind:
            node.refuse(f"The trade type {kind[:40]} is not supported.")
    node.check()
    return fields


def has_a_break(trade: Node) -> bool:
    """In ORE each is a right, which changes no value, and which exposure leaves out unless a run asks otherwise."""
    return trade.says("TradeActions/TradeAction")
