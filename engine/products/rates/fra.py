"""Forward rate agreements.

The payer of the fixed rate K receives N t (L - K) / (1 + t L) at the start, where L is the fixing and t the accrual.
That is a discounted coupon on N (1 + t K), less N t K. The fixing covers the index's tenor, wherever the FRA ends.
"""

from datetime import date

import numpy as np

from engine.cashflows import schedules
from engine.cashflows.flows import Coupons, FloatingRate, Flows, Method
from engine.market import calendars
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Fra, InputError
from engine.spec.dates import pillar_date
from engine.spec.trades.base import SIGNS
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import forwards


def _period(fra: Fra, index: calendars.DatedIndex) -> tuple[date, date]:
    tenor = index.conventions.floating_frequency
    start, end = schedules.span(
        index, fra.start, fra.maturity or tenor, end_field="maturity" if fra.maturity else "start"
    )
    if end - start > 2 * (pillar_date(start, tenor) - start):
        detail = f"It runs for over twice the tenor of {fra.index}. End it sooner, or change the index."
        raise InputError(detail, "maturity")
    return start, end


def resolve(fra: Fra, model: CrossAssetModel) -> Resolution:
    rates, index = model.index(fra.index)
    if (standard := index.conventions).overnight:
        raise InputError(f"A FRA on the overnight index {fra.index} is not supported. Use a one-period swap.", "index")
    start, end = map(index.adjusted, _period(fra, index))
    if start <= 0:
        return Resolution([CurrencyPosition(rates)])
    fixing = calendars.advance(standard.fixing_calendar, index.today + start, -standard.spot_lag) - index.today
    floating = FloatingRate(fra.index, Method.DISCOUNTED, standard.floating_frequency if fra.maturity else "")
    periods, accrual = np.array([[fixing, start, end, start]]), index.accrual(start, end)
    if (rate := fra.fixed_rate) == "par":
        rate = float(forwards(floating, periods, rates.market).growths[0] - 1) / accrual
    notional = np.array([SIGNS[fra.direction] * fra.notional])
    coupon = Coupons(periods, notional * (1 + accrual * rate))
    flows = Flows(np.array([start]), -notional * accrual * rate, {floating: coupon})
    return Resolution([CurrencyPosition(rates, flows)], rate, is_market_free=True)


def risk_positions(fra: Fra, model: CrossAssetModel) -> list[RiskPosition]:
    (market, _), index = model.index(fra.index)
    start, end = ((day - market.as_of).days for day in _period(fra, index))
    return [on_rate(model, market.currency, SIGNS[fra.direction] * fra.notional, start, end)]
