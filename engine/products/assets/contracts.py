"""Forwards and European options on an equity or a commodity.

A commodity swap is a strip of forwards, on unadjusted dates that roll back from the maturity.
"""

from datetime import date

import numpy as np

from engine.cashflows import legs, schedules
from engine.cashflows.flows import Flows
from engine.market import calendars
from engine.numerics import Integers
from engine.products.assets import prices
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition, on_asset
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CommodityOption, CommoditySwap, InputError
from engine.spec.trades.assets import European, Forward
from engine.spec.trades.base import SIDES, SIGNS
from engine.spec.trades.declarations import declared
from engine.valuation.payoffs.lognormal import LognormalPayments


def _price(trade: Forward | European | CommoditySwap, model: CrossAssetModel, days_left: int = 0) -> prices.Price:
    kind, _, name = declared(trade).underlyings[0].partition(":")
    price = prices.equity(model, name) if kind == "equity" else prices.commodity(model, name, days_left)
    if trade.currency not in (None, price.currency):
        raise InputError(
            f"Its price is in {trade.currency}, and the market has the asset in {price.currency}. "
            "A quanto or composite trade is not supported, so correct one of the two.",
            "currency",
        )
    return price


def _deliveries(trade: Forward | CommoditySwap, as_of: date) -> tuple[Integers, float, float]:
    """The days that are still to come, the units that the bank buys on each, and their price."""
    if isinstance(trade, Forward):
        days = np.array([legs.day_of(as_of, trade.maturity, "maturity")])
        return days[days > 0], SIGNS[trade.position] * trade.quantity, trade.strike
    first, last = map(calendars.to_serial, schedules.span_on("none", as_of, as_of, trade.start, trade.maturity))
    ends = schedules.accrual_dates(schedules.Rules("none", first, last, trade.frequency)).adjusted[1:]
    days = ends - calendars.to_serial(as_of)
    return days[days > 0], SIGNS[trade.direction] * trade.quantity, trade.fixed_price


def forward(trade: Forward | CommoditySwap, model: CrossAssetModel) -> Resolution:
    (currency, log_price), (days, units, strike) = _price(trade, model), _deliveries(trade, model.market.as_of)
    delivered = LognormalPayments(model, currency, days, np.full(len(days), units), log_price(days))
    return Resolution([delivered.held_with(Flows(days, -strike * delivered.amounts))])


def forward_risks(trade: Forward | CommoditySwap, model: CrossAssetModel) -> list[RiskPosition]:
    (factor,), (days, units, _) = declared(trade).underlyings, _deliveries(trade, model.market.as_of)
    return [on_asset(model, factor, units * prices.today(model, factor, day)[0], day) for day in days.tolist()]


def _expiry_and_delivery(trade: European, as_of: date) -> tuple[int, int]:
    expiry, given = legs.day_of(as_of, trade.expiry, "expiry"), isinstance(trade, CommodityOption) and trade.delivery
    if (delivery := legs.day_of(as_of, given, "delivery") if given else expiry) < expiry:
        raise InputError("The future delivers before the option expires. Move one of the two dates.", "delivery")
    return expiry, delivery


def option(trade: European, model: CrossAssetModel) -> Resolution:
    expiry, delivery = _expiry_and_delivery(trade, model.market.as_of)
    price = _price(trade, model, max(delivery, 0) - max(expiry, 0))
    strike = trade.quantity * trade.strike
    bought = prices.option(model, price, trade.expiry, trade.quantity, strike, SIDES[trade.option])
    return Resolution([bought.times(SIGNS[trade.position])])


def option_risks(trade: European, model: CrossAssetModel) -> list[RiskPosition]:
    (factor,), (expiry, delivery) = declared(trade).underlyings, _expiry_and_delivery(trade, model.market.as_of)
    price, forward_price = prices.today(model, factor, delivery)
    units = on_asset(model, factor, price * SIGNS[trade.position] * trade.quantity, expiry)
    return [units.as_option(forward_price, trade.strike, expiry, SIDES[trade.option])]
