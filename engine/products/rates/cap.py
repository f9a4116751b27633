"""Caps and floors, on a term rate or a compounded overnight rate."""

from dataclasses import replace

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import END, FIXING, Flows, Method
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.cross_asset import CrossAssetModel, Rates
from engine.simulation.hull_white import HullWhite
from engine.simulation.levy import LevyModel
from engine.spec import Cap, Floor, InputError
from engine.spec.trades.base import SIDES, SIGNS
from engine.valuation.payoffs.caplets import Caplets
from engine.valuation.payoffs.levy_caplets import LevyCaplets
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import Forwards, ProjectedFlows, forwards

_CAPLETS = {HullWhite: Caplets, LevyModel: LevyCaplets}


def resolve(trade: Cap | Floor, model: CrossAssetModel) -> Resolution:
    return Resolution([position(trade, model.index(trade.index)[0])])


def _leg(trade: Cap | Floor, rates: Rates) -> tuple[legs.Leg, Forwards]:
    index = rates.market.index(trade.index)
    dates = legs.span(index, trade.start, trade.maturity)
    leg = legs.unit_leg(legs.LegTerms.floating(index, dates, trade.frequency, trade.payment_lag), index.today)
    return leg, forwards(leg.rate, leg.periods, rates.market)


def position(trade: Cap | Floor, rates: Rates) -> CurrencyPosition:
    """Caplets that have fixed are known flows."""
    (leg, (growths, coupons, is_open)), amount = _leg(trade, rates), SIGNS[trade.position] * trade.notional
    if ((strikes := 1 + trade.strike * leg.accruals) <= 0).any():
        raise InputError("Over one period this strike is -100% or less. Raise it, or shorten the period.", "strike")
    known = Flows(leg.payments[~is_open], amount * np.maximum(SIDES[trade.type] * (growths - strikes), 0.0)[~is_open])
    ahead = ProjectedFlows(leg.payments[is_open], -strikes[is_open], coupons[is_open], growths[is_open])
    caplets = _CAPLETS[type(rates.model)](rates.model, ahead, SIDES[trade.type])
    return CurrencyPosition(rates, known, [(amount, caplets)] if is_open.any() else [])


def risk_positions(trade: Cap | Floor, model: CrossAssetModel) -> list[RiskPosition]:
    """One for each caplet."""
    leg, (growths, _, _) = _leg(trade, rates := model.index(trade.index)[0])
    expiries, risks = leg.periods[:, END if leg.rate.method == Method.COMPOUNDED else FIXING], []
    for start, end, rate, expiry in zip(leg.starts, leg.ends, (growths - 1) / leg.accruals, expiries, strict=True):
        period = on_rate(model, rates.market.currency, SIGNS[trade.position] * trade.notional, start, end)
        option = period.as_option(rate, trade.strike, expiry, SIDES[trade.type])
        risks.append(replace(option, share=float(end == leg.ends[-1])))
    return risks
