"""Municipal forward purchase agreements, as their equivalent swaps.

On each delivery date t(i) the provider gains N a(i) (R*(i) - K): R* is the best yield among the eligible securities, K
the guaranteed rate and a the period's accrual. The equivalent swap pays at the period's end instead, on the index L:

    N a(i) m(i) (L(i) + s(i) - K),      m(i) = F(t(i)) / P(t(i + 1)),      s(i) = E R*(i) - the forward of L(i)

F is the agreement's own discount curve, and P the market's. So today's values agree, and the choice is a fixed spread.
"""

import numpy as np

from engine.cashflows import schedules
from engine.cashflows.legs import Periods
from engine.market.curves import LogLinearCurve
from engine.market.maxima import expected_maximum
from engine.market.snapshot import Snapshot
from engine.numerics import Floats
from engine.products.legs import shorthands, supervisory
from engine.products.legs.exercise import starting_in
from engine.products.legs.resolved_legs import ResolvedLeg
from engine.products.rates import swap
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import ForwardPurchaseAgreement, InputError, Notice, SwapTerms
from engine.spec.dates import DAYS_PER_YEAR
from engine.valuation.position import CurrencyPosition

_FIXED_CHOICE = Notice(
    code="choice_not_simulated",
    detail="The choice of security is in its value, but the choice's swings are not in its exposure.",
)


def resolve(trade: ForwardPurchaseAgreement, model: CrossAssetModel) -> Resolution:
    leg = _deliveries(trade, model)[1]
    (market, _), (stream,) = leg.rates, leg.streams
    own = _curve(market, trade.discount_curve, "discount_curve") if trade.discount_curve else market.discount
    periods = stream.periods.times(own(stream.periods.starts) / market.discount(stream.periods.payments))
    yields, weights = _best_yields(trade, periods, market), periods.flows().amounts * market.discount(periods.payments)
    if trade.fixed_rate == "par" and not len(weights):
        raise InputError("No delivery is left, so there is no par rate. Give a number.", "fixed_rate")
    rate = float(weights @ yields / weights.sum()) if trade.fixed_rate == "par" else trade.fixed_rate
    spreads = yields - (market.index(trade.index).growths(periods.starts, periods.ends) - 1) / periods.accruals
    position = stream.position(periods).plus(CurrencyPosition(leg.rates, periods.flows(spreads - rate)))
    return Resolution([position], rate, (_FIXED_CHOICE,) if len(trade.deliverables) > 1 else ())


def risk_positions(trade: ForwardPurchaseAgreement, model: CrossAssetModel) -> list[RiskPosition]:
    return supervisory.risk_positions(_deliveries(trade, model), model)


def _deliveries(trade: ForwardPurchaseAgreement, model: CrossAssetModel) -> list[ResolvedLeg]:
    """The equivalent swap's fixed and floating legs, for the periods that have yet to start."""
    index = model.index(trade.index)[1]
    dates = schedules.span(index, trade.start, trade.maturity)
    every = shorthands.floating_leg(1.0, index, dates, trade.frequency, 0).schedule.frequency
    shared = trade.model_dump(include={"index", "direction", "notional", "start", "maturity"})
    terms = {"fixed_rate": 0.0, "fixed_frequency": every, "floating_frequency": every, "payment_lag": 0}
    return starting_in(swap.legs_of(SwapTerms.model_validate(shared | terms), model).resolved(model), 1)


def _best_yields(trade: ForwardPurchaseAgreement, leg: Periods, market: Snapshot) -> Floats:
    curves = [_curve(market, kind.curve, "deliverables", at, "curve") for at, kind in enumerate(trade.deliverables)]
    interest = np.array([np.expm1(curve.log(leg.starts) - curve.log(leg.ends)) for curve in curves])
    deviations = np.outer(np.sqrt(leg.starts / DAYS_PER_YEAR), [kind.volatility for kind in trade.deliverables])
    return expected_maximum((interest / leg.accruals).T, deviations, trade.correlation or 0.0)


def _curve(market: Snapshot, name: str, *path: str | int) -> LogLinearCurve:
    if name not in market.curves:
        raise InputError(f"The market has no {market.currency} curve {name}. Add it under /curves.", *path)
    return market.curves[name]
