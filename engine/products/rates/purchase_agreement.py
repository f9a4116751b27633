"""Municipal forward purchase agreements, as their equivalent swaps.

On each delivery date t(i) the provider gains N a(i) (R*(i) - K): R* is the best yield among the eligible securities, K
the guaranteed rate and a the period's accrual. The equivalent swap pays at the period's end instead, on the index L:

    N a(i) m(i) (L(i) + s(i) - K),      m(i) = F(t(i)) / P(t(i + 1)),      s(i) = E R*(i) - the forward of L(i)

F is the agreement's own discount curve, and P the market's. So today's values agree, and the choice is a fixed spread.
"""

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.market.curves import LogLinearCurve
from engine.market.maxima import expected_maximum
from engine.market.snapshot import Snapshot
from engine.numerics import Floats
from engine.products.rates.swap_legs import SwapLegs
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import ForwardPurchaseAgreement, InputError, Notice, SwapTerms
from engine.spec.dates import DAYS_PER_YEAR
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import forwards

_FIXED_CHOICE = Notice(
    code="choice_not_simulated",
    detail="The choice of security is in its value, but the choice's swings are not in its exposure.",
)


def resolve(trade: ForwardPurchaseAgreement, model: CrossAssetModel) -> Resolution:
    both = _deliveries(trade, model)
    market, leg = both.rates.market, both.floating
    own = _curve(market, trade.discount_curve, "discount_curve") if trade.discount_curve else market.discount
    leg, yields = leg.times(own(leg.starts) / market.discount(leg.payments)), _best_yields(trade, leg, market)
    weights = leg.notionals * leg.accruals * market.discount(leg.payments)
    if trade.fixed_rate == "par" and not len(weights):
        raise InputError("No delivery is left, so there is no par rate. Give a number.", "fixed_rate")
    rate = float(weights @ yields / weights.sum()) if trade.fixed_rate == "par" else trade.fixed_rate
    spreads = yields - (forwards(leg.rate, leg.periods, market).growths - 1) / leg.accruals
    flows = Flows.joined([leg.flows(0.0), leg.fixed_flows(spreads - rate)])
    warnings = (_FIXED_CHOICE,) if len(trade.deliverables) > 1 else ()
    return Resolution([CurrencyPosition(both.rates, flows.times(both.sign))], rate, warnings)


def risk_positions(trade: ForwardPurchaseAgreement, model: CrossAssetModel) -> list[RiskPosition]:
    return [_deliveries(trade, model).risk_position(model)]


def _deliveries(trade: ForwardPurchaseAgreement, model: CrossAssetModel) -> SwapLegs:
    rates, index = model.index(trade.index)
    every = legs.LegTerms.floating(index, legs.span(index, trade.start, trade.maturity), trade.frequency, 0).frequency
    shared = trade.model_dump(include={"index", "direction", "notional", "start", "maturity"})
    terms = SwapTerms.model_construct(**shared, fixed_frequency=every, floating_frequency=every, payment_lag=0)
    return SwapLegs.of(terms, rates).starting_in(1)


def _best_yields(trade: ForwardPurchaseAgreement, leg: legs.Leg, market: Snapshot) -> Floats:
    curves = [_curve(market, kind.curve, "deliverables", at, "curve") for at, kind in enumerate(trade.deliverables)]
    interest = np.array([np.expm1(curve.log(leg.starts) - curve.log(leg.ends)) for curve in curves])
    deviations = np.outer(np.sqrt(leg.starts / DAYS_PER_YEAR), [kind.volatility for kind in trade.deliverables])
    return expected_maximum((interest / leg.accruals).T, deviations, trade.correlation or 0.0)


def _curve(market: Snapshot, name: str, *path: str | int) -> LogLinearCurve:
    if name not in market.curves:
        raise InputError(f"The market has no {market.currency} curve {name}. Add it under /curves.", *path)
    return market.curves[name]
