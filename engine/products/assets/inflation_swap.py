"""Zero-coupon inflation swaps.

The payer of the fixed rate K receives N (I(maturity) / I(start) - (1 + K)^years) at the unadjusted maturity.
A date refers to the index of `lag_months` before its month. A level among the fixings is known today, and any other
from the first day of the month that refers to it. Years count whole months. Today's forwards are log-linear by month
through the published levels and the quotes, with no seasonality, and give the value with no convexity adjustment.
"""

from dataclasses import replace

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.market.inflation import IndexLevels, months_between
from engine.products.assets import prices
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InflationSwap, InputError
from engine.spec.trades.base import SIGNS
from engine.valuation.payoffs.lognormal import LognormalPayments
from engine.valuation.position import CurrencyPosition


def resolve(trade: InflationSwap, model: CrossAssetModel) -> Resolution:
    as_of, name = model.market.as_of, trade.inflation
    currency = prices.find(model, model.market.inflation, name, "inflation", "inflation").currency
    discount = model.snapshot(currency).discount
    start, end = legs.span_on("none", as_of, as_of, trade.start, trade.maturity)
    if months_between(start, end) == 0:
        raise InputError("It starts and ends in one month, and the index is monthly. End it later.", "maturity")
    days = np.array([(end - as_of).days])
    if days[0] <= 0:
        return Resolution([CurrencyPosition(model.rates(currency))])
    index, years = IndexLevels(model.market, name), months_between(start, end) / 12
    growth = index.level(end) / index.level(start)
    rate = growth ** (1 / years) - 1 if trade.fixed_rate == "par" else trade.fixed_rate
    notional = SIGNS[trade.direction] * trade.notional
    first, last = (AffineFunction.of(f"inflation:{name}", np.array([index.known_from(day)])) for day in (start, end))
    floating = LognormalPayments(model, currency, days, np.ones(1), last - first)
    fixed = Flows(days, np.array([-notional * (1 + rate) ** years]))
    return Resolution([floating.worth(notional * growth * discount(days)).held_with(fixed)], rate, index.warnings())


def risk_positions(trade: InflationSwap, model: CrossAssetModel) -> list[RiskPosition]:
    """Each index is a hedging set of its own."""
    as_of, currency = model.market.as_of, model.market.inflation[trade.inflation].currency
    start, end = ((day - as_of).days for day in legs.span_on("none", as_of, as_of, trade.start, trade.maturity))
    notional = SIGNS[trade.direction] * trade.notional
    return [replace(on_rate(model, currency, notional, start, end), hedging_set=f"inflation:{trade.inflation}")]
