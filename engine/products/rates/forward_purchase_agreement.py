"""Municipal forward purchase agreements, as their equivalent swaps.

On each delivery date t(i) the provider gains N a(i) (R*(i) - K): R* is the best yield among the eligible securities, K
the guaranteed rate and a the period's accrual. The equivalent swap pays at the period's end instead, on the index L:

    N a(i) m(i) (L(i) + s(i) - K),      m(i) = F(t(i)) / P(t(i + 1)),      s(i) = E R*(i) - the forward of L(i)

F is the agreement's own discount curve, and P the market's. So today's values agree, and the choice is a fixed spread.
"""

from dataclasses import replace

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.market.curves import LogLinearCurve
from engine.market.maxima import expected_maximum
from engine.market.snapshot import Snapshot
from engine.numerics import Floats
from engine.products.rates.swap_legs import SwapLegs
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import ForwardPurchaseAgreement, InputError, SwapTerms
from engine.spec.dates import DAYS_PER_YEAR
from engine.valuation.position import CurrencyPosition


def resolve(trade: ForwardPurchaseAgreement, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    market, _ = model.rates_of_index(trade.index)
    both = _deliveries(trade, market)
    own = _curve(market, trade.discount_curve, "discount_curve") if trade.discount_curve else market.discount
    multiples = own(both.floating.starts) / market.discount(both.floating.payments)
    periods = replace(both.floating, notionals=both.floating.notionals * multiples)
    floating, yields = legs.floating_leg(both.index, periods, 0.0), _best_yields(trade, periods, market)
    units = periods.notionals * periods.accruals
    weights = units * market.discount(periods.payments)
    if trade.fixed_rate == "par" and not len(weights):
        raise InputError("No delivery is left, so there is no par rate. Give a number.", "fixed_rate")
    rate = float(weights @ yields / weights.sum()) if trade.fixed_rate == "par" else trade.fixed_rate
    amounts = np.concatenate([floating.known_amounts, floating.coupon_amounts])
    forwards = np.bincount(periods.payments.searchsorted(floating.payment_days()), amounts, len(units))
    flows = Flows.joined([floating, Flows(periods.payments, units * (yields - rate) - forwards)])
    held = CurrencyPosition.of(flows.times(both.sign), market.discount)
    return {market.currency: replace(held, par_rate=rate if trade.fixed_rate == "par" else None)}


def risk_positions(trade: ForwardPurchaseAgreement, model: CrossAssetModel) -> list[RiskPosition]:
    return [_deliveries(trade, model.rates_of_index(trade.index)[0]).risk_position(model)]


def _deliveries(trade: ForwardPurchaseAgreement, market: Snapshot) -> SwapLegs:
    index = market.index(trade.index)
    frequency = legs.floating_frequency(index, trade.frequency, "frequency")
    shared = {field: getattr(trade, field) for field in ("direction", "notional", "start", "maturity")}
    terms = SwapTerms.model_construct(**shared, fixed_frequency=frequency, floating_frequency=frequency, payment_lag=0)
    return SwapLegs.of(terms, index).starting_in(1)


def _best_yields(trade: ForwardPurchaseAgreement, periods: legs.Periods, market: Snapshot) -> Floats:
    curves = [_curve(market, each.curve, "deliverables", at, "curve") for at, each in enumerate(trade.deliverables)]
    forwards = np.array([np.expm1(curve.log(periods.starts) - curve.log(periods.ends)) for curve in curves])
    deviations = np.outer(np.sqrt(periods.starts / DAYS_PER_YEAR), [each.volatility for each in trade.deliverables])
    return expected_maximum((forwards / periods.accruals).T, deviations, trade.correlation or 0.0)


def _curve(market: Snapshot, name: str, *path: str | int) -> LogLinearCurve:
    if name not in market.curves:
        raise InputError(f"The market has no {market.currency} curve {name}. Add it under /curves.", *path)
    return market.curves[name]
