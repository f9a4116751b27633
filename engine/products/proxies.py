"""Proxies for trades that cannot be modelled. They are not simulated: `exposure.proxies` gives their exposure."""

from bisect import bisect_left

from engine.cashflows import legs
from engine.products.resolved import OUTSIDE, ProxyTerms, ResolvedTrade
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import NotionalProxy, NpvProxy

_BASEL_FACTORS = {
    "rates": (0.0, 0.005, 0.015),
    "fx": (0.01, 0.05, 0.075),
    "investment_grade_credit": (0.05, 0.05, 0.05),
    "speculative_grade_credit": (0.1, 0.1, 0.1),
    "equity": (0.06, 0.08, 0.1),
    "precious_metals": (0.07, 0.07, 0.07),
    "other": (0.1, 0.12, 0.15),
}
"""For up to a year, up to five, and longer."""


def resolve(trade: NpvProxy | NotionalProxy, model: CrossAssetModel) -> ResolvedTrade:
    as_of, add_on, worth = model.market.as_of, 0.0, max(trade.desk_npv, 0.0)
    last_day = max(legs.day_of(as_of, trade.maturity, "maturity"), 0)
    factors = frozenset[str]()
    if isinstance(trade, NotionalProxy):
        model.rates(trade.currency, "currency")
        factors = frozenset(model.factors_of(trade.currency)[1:])
        band = bisect_left([legs.day_of(as_of, tenor) for tenor in ("1Y", "5Y")], last_day)
        factor = _BASEL_FACTORS[trade.asset_class][band] if trade.asset_class else trade.conversion_factor
        add_on = trade.alpha * (_BASEL_FACTORS["other"][-1] if factor is None else factor) * trade.notional
        add_on *= model.spot(trade.currency)
        worth = worth if trade.ignores_negative_npv else trade.desk_npv
    terms = ProxyTerms(trade.collateral_group or "", worth, add_on, last_day, trade.amortises)
    npv = trade.desk_npv if last_day else 0.0
    return ResolvedTrade({}, npv, last_day, 0, OUTSIDE, factors, proxy=terms)
