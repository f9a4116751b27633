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
from engine.spec import CommodityOption, CommoditySwap, EquityOption, InputError
from engine.spec.trades.assets import European, Forward
from engine.spec.trades.base import SIDES, SIGNS
from engine.spec.trades.declarations import declared
from engine.valuation.payoffs.lognormal import LognormalPayments
from engine.valuation.position import CurrencyPosition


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


def _option_days(trade: European, as_of: date) -> tuple[prices.OptionDays, int]:
    """Also the day of delivery that its price is for."""
    if isinstance(trade, EquityOption) and trade.delivery:
        days = prices.OptionDays.of(as_of, trade.expiry, trade.delivery, "delivery", is_delivered=True)
        return days, days.settlement
    days = prices.OptionDays.of(as_of, trade.expiry, trade.payment_date, "payment_date", is_delivered=False)
    given = isinstance(trade, CommodityOption) and trade.delivery
    if (delivery := legs.day_of(as_of, given, "delivery") if given else days.expiry) < days.expiry:
        raise InputError("The future delivers before the option expires. Move one of the two dates.", "delivery")
    return days, delivery


def option(trade: European, model: CrossAssetModel) -> Resolution:
    (factor,), (days, delivery) = declared(trade).underlyings, _option_days(trade, model.market.as_of)
    price, side = _price(trade, model, max(delivery, 0) - max(days.expiry, 0)), SIDES[trade.option]
    bought, paid = CurrencyPosition(model.rates(price.currency)), np.array([days.settlement])
    if days.expiry > 0:
        bought = prices.option(model, price, days, trade.quantity, trade.quantity * trade.strike, side)
    elif days.settlement > 0:
        gain = side * (prices.at_expiry(model, factor, days.expiry, delivery) - trade.strike)
        if gain > 0 and days.is_delivered:
            shares = LognormalPayments(model, price.currency, paid, np.array([side * trade.quantity]), price.log(paid))
            bought = shares.held_with(Flows(paid, -trade.strike * shares.amounts))
        elif gain > 0:
            bought = CurrencyPosition(bought.rates, Flows(paid, np.array([gain * trade.quantity])))
    return Resolution([bought.times(SIGNS[trade.position])])


def option_risks(trade: European, model: CrossAssetModel) -> list[RiskPosition]:
    """One that has expired and is still alive was exercised."""
    (factor,), (days, delivery) = declared(trade).underlyings, _option_days(trade, model.market.as_of)
    price, forward_price = prices.today(model, factor, delivery)
    worth, side = price * SIGNS[trade.position] * trade.quantity, SIDES[trade.option]
    if days.expiry <= 0:
        return [on_asset(model, factor, side * worth, delivery)] if days.is_delivered else []
    units = on_asset(model, factor, worth, delivery if days.is_delivered else days.expiry)
    return [units.as_option(forward_price, trade.strike, days.expiry, side)]
