"""Forward rate agreements.

The payer of the fixed rate K receives N t (L - K) / (1 + t L) at the start, where L is the fixing and t the accrual.
That is N - N (1 + t K) / (1 + t L): a known flow, and a coupon whose period runs backwards.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.market import calendars
from engine.market.rate_index import RateIndex
from engine.market.snapshot import Snapshot
from engine.numerics import Integers
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Fra, InputError
from engine.spec.dates import pillar_date
from engine.valuation.position import CurrencyPosition


def resolve(fra: Fra, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    market, _ = model.rates_of_index(fra.index)
    return {market.currency: _holding(fra, market)}


def _period(fra: Fra, index: RateIndex) -> tuple[date, date]:
    tenor = index.conventions.floating_frequency
    start, end = legs.span(index, fra.start, fra.maturity or tenor, end_field="maturity" if fra.maturity else "start")
    if end - start > 2 * (pillar_date(start, tenor) - start):
        detail = f"It runs for over twice the tenor of {fra.index}. End it sooner, or change the index."
        raise InputError(detail, "maturity")
    return start, end


def _forward(fra: Fra, index: RateIndex, serials: Integers) -> float:
    """The fixing covers the index's tenor, wherever the FRA's own period ends."""
    standard = index.conventions
    if fra.maturity:
        end = pillar_date(calendars.to_date(serials[0]), standard.floating_frequency)
        serials = np.array([serials[0], calendars.adjust(standard.calendar, calendars.to_serial(end))])
    growth = np.divide(*index.curve(serials - index.today))
    return float((growth - 1) / calendars.accruals(standard.day_count, serials)[0])


def _holding(fra: Fra, market: Snapshot) -> CurrencyPosition:
    index = market.index(fra.index)
    standard = index.conventions
    if standard.overnight:
        raise InputError(f"A FRA on the overnight index {fra.index} is not supported. Use a one-period swap.", "index")
    dates = _period(fra, index)
    serials = np.array([calendars.adjust(standard.calendar, calendars.to_serial(day)) for day in dates])
    days = start, end = serials - index.today
    if start <= 0:
        return CurrencyPosition.of(Flows(), market.discount)

    (accrual,) = calendars.accruals(standard.day_count, serials)
    fixing = int(legs.fixing_days(index, days[:1])[0])
    forward = index.fixing(fixing) if index.has_fixed(fixing) else _forward(fra, index, serials)
    growth = 1 + accrual * forward
    rate = forward if fra.fixed_rate == "par" else fra.fixed_rate
    notional = fra.notional if fra.direction == "pay_fixed" else -fra.notional
    owed = np.array([-notional * (1 + accrual * rate) / growth])
    if fixing <= 0:
        flows = Flows(days[:1], notional + owed)
    else:
        flows = Flows(days[:1], np.array([notional]), np.array([[fixing, end, start, start, 0]]), owed)
    return replace(CurrencyPosition.of(flows, market.discount), par_rate=forward if fra.fixed_rate == "par" else None)


def risk_positions(fra: Fra, model: CrossAssetModel) -> list[RiskPosition]:
    market, _ = model.rates_of_index(fra.index)
    start, end = ((day - market.as_of).days for day in _period(fra, market.index(fra.index)))
    notional = fra.notional if fra.direction == "pay_fixed" else -fra.notional
    return [on_rate(model, market.currency, notional, start, end)]
