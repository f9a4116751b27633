"""Caps and floors, as a leg that has only its options."""

from engine.cashflows import schedules
from engine.products.legs import floating, shorthands
from engine.products.legs.resolved_legs import Legs
from engine.products.legs.streams import Accrual, Defaults
from engine.simulation.cross_asset import CrossAssetModel, Rates
from engine.spec import Cap, FloatingRateLeg, Floor, InputError
from engine.spec.trades.base import SIGNS


def _leg(trade: Cap | Floor, rates: Rates) -> FloatingRateLeg:
    index = rates.market.index(trade.index)
    dates, terms = schedules.span(index, trade.start, trade.maturity), (trade.frequency, trade.payment_lag)
    leg = shorthands.floating_leg(
        SIGNS[trade.position], index, dates, *terms, notional=trade.notional, options_only=True
    )
    leg = leg.model_copy(update={trade.type: trade.strike})
    if trade.strike < 0 and trade.strike * Accrual.of(leg, rates, Defaults.of(index), index).unit.accruals.max() <= -1:
        raise InputError("Over one period this strike is -100% or less. Raise it, or shorten the period.", "strike")
    return leg


def legs_of(trade: Cap | Floor, model: CrossAssetModel) -> Legs:
    return Legs([_leg(trade, model.index(trade.index)[0])], [()])


def npv(trade: Cap | Floor, rates: Rates) -> float:
    """In a rate model that is still being fitted, and so is not the market's."""
    leg, index = _leg(trade, rates), rates.market.index(trade.index)
    (stream,) = floating.coupons(leg, Accrual.of(leg, rates, Defaults.of(index), index), index)
    return stream.position(stream.periods).npv
