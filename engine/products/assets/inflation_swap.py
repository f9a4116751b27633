"""Zero-coupon inflation swaps.

The payer of the fixed rate K receives N (I(maturity) / I(start) - (1 + K)^years) at the unadjusted maturity.
A date refers to the index of `lag_months` before its month, which is taken to be known from that month's first day.
Years count whole months. Today's forwards of the index are log-linear by month, with no seasonality, and give the
swap's value with no convexity adjustment.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.market.curves import LogLinearCurve
from engine.products.assets import prices
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InflationSwap, InputError
from engine.spec.dates import pillar_date
from engine.valuation.payoffs.lognormal import LognormalPayments
from engine.valuation.position import CurrencyPosition


def resolve(trade: InflationSwap, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    as_of, name = model.market.as_of, trade.inflation
    currency = prices.find(model, model.market.inflation, name, "inflation", "inflation").currency
    discount = model.snapshot(currency).discount
    start, end = legs.span_on("none", as_of, as_of, trade.start, trade.maturity)
    if _months(start, end) == 0:
        raise InputError("It starts and ends in one month, and the index is monthly. End it later.", "maturity")
    days = np.array([(end - as_of).days])
    if days[0] <= 0:
        return {currency: CurrencyPosition.of(Flows(), discount)}
    growth, years = forward_index(model, name, end) / forward_index(model, name, start), _months(start, end) / 12
    rate = growth ** (1 / years) - 1 if trade.fixed_rate == "par" else trade.fixed_rate
    notional = trade.notional if trade.direction == "pay_fixed" else -trade.notional
    first, last = (
        AffineFunction.of(f"inflation:{name}", np.array([max((day.replace(day=1) - as_of).days, 0)]))
        for day in (start, end)
    )
    floating = LognormalPayments(model, currency, days, np.ones(1), last - first).worth(
        notional * growth * discount(days)
    )
    holding = floating.held_with(Flows(days, np.array([-notional * (1 + rate) ** years])))
    return {currency: replace(holding, par_rate=rate if trade.fixed_rate == "par" else None)}


def forward_index(model: CrossAssetModel, name: str, day: date) -> float:
    """The level that `day` refers to: its fixing, or today's forward of it."""
    as_of, quotes = model.market.as_of, model.market.inflation[name]
    if (ahead := _months(as_of, day)) <= 0:
        year, month = divmod(day.year * 12 + day.month - 1 - quotes.lag_months, 12)
        if (level := model.market.fixings.get(name, {}).get(when := date(year, month + 1, 1))) is None:
            raise InputError(f'The {name} fixing for {when:%Y-%m} is needed. Add "{when}" under /fixings/{name}.')
        return level
    points = {0: 0.0}
    for pillar, rate in quotes.zero_coupon_rates.items():
        if (months := _months(as_of, pillar_date(as_of, pillar))) in points:
            path = "market", "inflation", name, "zero_coupon_rates", pillar
            raise InputError("This swap ends in the month of as_of or of another quote. Remove it.", *path)
        points[months] = months / 12 * float(np.log1p(rate))
    return forward_index(model, name, as_of) * float(
        LogLinearCurve.through(sorted(points.items()))(np.array([ahead]))[0]
    )


def _months(start: date, end: date) -> int:
    return 12 * (end.year - start.year) + end.month - start.month


def risk_positions(trade: InflationSwap, model: CrossAssetModel) -> list[RiskPosition]:
    """Each index is a hedging set of its own."""
    as_of, currency = model.market.as_of, model.market.inflation[trade.inflation].currency
    start, end = ((day - as_of).days for day in legs.span_on("none", as_of, as_of, trade.start, trade.maturity))
    notional = trade.notional if trade.direction == "pay_fixed" else -trade.notional
    return [replace(on_rate(model, currency, notional, start, end), hedging_set=f"inflation:{trade.inflation}")]
