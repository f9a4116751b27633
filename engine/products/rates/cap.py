"""Caps and floors, on a term rate or a compounded overnight rate."""

from dataclasses import replace

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.market.snapshot import Snapshot
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import HullWhiteGrid
from engine.spec import Cap, Floor, InputError
from engine.valuation.payoffs.caplets import Caplets
from engine.valuation.payoffs.levy_caplets import LevyCaplets
from engine.valuation.position import CurrencyPosition, Payoff


def resolve(trade: Cap | Floor, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    market, rates = model.rates_of_index(trade.index)
    return {market.currency: holding(trade, market, rates)}


def holding(trade: Cap | Floor, market: Snapshot, model: HullWhiteGrid) -> CurrencyPosition:
    index, side = market.index(trade.index), 1.0 if trade.type == "cap" else -1.0
    dates = legs.span(index, trade.start, trade.maturity)
    periods = legs.floating_periods(index, dates, trade.notional, trade.frequency, trade.payment_lag)
    if (trade.strike * periods.accruals <= -1).any():
        raise InputError("Over one period this strike is -100% or less. Raise it, or shorten the period.", "strike")
    excess = legs.floating_leg(index, periods, -trade.strike)
    fixed = len(excess.known_days) - len(excess.coupons)
    known = Flows(excess.known_days[:fixed], np.maximum(side * excess.known_amounts[:fixed], 0.0))
    ahead = Flows(excess.known_days[fixed:], excess.known_amounts[fixed:], excess.coupons, excess.coupon_amounts)
    kind = LevyCaplets if len(model.shape) else Caplets
    claims: list[tuple[float, Payoff]] = [(1.0, kind.of(ahead, side, model))] if len(ahead.coupons) else []
    return CurrencyPosition.of(known, market.discount, claims).times(1.0 if trade.position == "long" else -1.0)


def risk_positions(trade: Cap | Floor, model: CrossAssetModel) -> list[RiskPosition]:
    """One for each caplet."""
    market, _ = model.rates_of_index(trade.index)
    index, side = market.index(trade.index), 1.0 if trade.type == "cap" else -1.0
    dates = legs.span(index, trade.start, trade.maturity)
    periods = legs.floating_periods(index, dates, trade.notional, trade.frequency, trade.payment_lag)
    interest = legs.floating_leg(index, periods, 0.0)
    amounts = interest.known_amounts + np.pad(interest.coupon_amounts, (len(periods.starts) - len(interest.coupons), 0))
    rates = amounts / (trade.notional * periods.accruals)
    expiries = periods.ends if index.conventions.overnight else legs.fixing_days(index, periods.starts)
    notional = trade.notional if trade.position == "long" else -trade.notional
    return [
        replace(on_rate(model, market.currency, notional, start, end), share=float(end == periods.ends[-1])).as_option(
            rate, trade.strike, expiry, side
        )
        for start, end, rate, expiry in zip(periods.starts, periods.ends, rates, expiries, strict=True)
    ]
