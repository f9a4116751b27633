"""Legs whose amounts are known: fixed coupons, and plain payments."""

import numpy as np

from engine.cashflows import schedules
from engine.cashflows.legs import Periods, day_of
from engine.market import calendars
from engine.numerics import ratio_or_zero
from engine.products.legs.streams import SIGNS, Accrual, Stream, known
from engine.products.legs.sub_periods import divided
from engine.simulation.cross_asset import Rates
from engine.spec import FixedRateLeg, InputError, PaymentsLeg

_LONGEST_YEAR = 380


def coupons(given: FixedRateLeg, accrual: Accrual) -> Stream:
    rates, years = accrual.by_period(given.rate, "rate"), accrual.unit.accruals
    if given.zero_coupon:
        if given.day_count == "1/1" and (accrual.unit.ends - accrual.unit.starts).max() > _LONGEST_YEAR:
            detail = '1/1 counts a period of several years as one. To compound each year, use "30/360".'
            raise InputError(detail, "day_count")
        rates = ratio_or_zero((1 + rates) ** years - 1, years)
    elif every := given.compounding_frequency:
        dates, owners = divided(accrual, accrual.terms.rules._replace(frequency=every))
        parts = schedules.year_fractions(accrual.terms.day_count, dates, every)
        rates = ratio_or_zero(np.expm1(np.bincount(owners, np.log1p(rates[owners] * parts))), years)
    return known("fixed", accrual.rates, accrual.periods, rates)


def payments(given: PaymentsLeg, rates: Rates) -> Stream:
    as_of, today = rates.market.as_of, calendars.to_serial(rates.market.as_of)
    days = np.array([day_of(as_of, due.date, "payments", at, "date") for at, due in enumerate(given.payments)])
    if given.payment_calendar != "none":
        days = calendars.adjust_each(given.payment_calendar, days + today, given.payment_convention) - today
    amounts, order = SIGNS[given.side] * np.array([due.amount for due in given.payments]), days.argsort(kind="stable")
    return known("payment", rates, Periods.of_payments(days[order], amounts[order]))
