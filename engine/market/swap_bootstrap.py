"""A log-linear curve on which an index's standard swaps from spot are worth zero at their quoted rates."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import QuantLib as ql

from engine.market import calendars
from engine.market.calendars import DatedIndex
from engine.market.curves import LogLinearCurve
from engine.market.holidays import quantlib_calendar
from engine.market.quantlib_state import as_handle, evaluated_on
from engine.numerics import Arrays
from engine.spec import InputError
from engine.spec.dates import DAYS_PER_YEAR, NIGHTS, months_and_days, pillar_date
from engine.spec.market.indices import IndexConventions
from engine.spec.market.quotes import PLAUSIBLE_FORWARDS

_INDEX_NAME = "whatif-xva"
"""Fixings are kept by an index's name, so this keeps ours apart from those of a program that hosts the engine."""


def bootstrap(
    index: DatedIndex, rates: Mapping[str, float], fixing: float | None, discount: LogLinearCurve | None
) -> Arrays:
    """The knots' `days` and `logs`, and the `fitted` rates in the order of `rates`.

    `fixing` is today's. With no `discount`, the curve discounts its own swaps.
    """
    _check_can_be_quoted(index)
    with evaluated_on(index.date_of(0)) as today:
        floating = _index(index.conventions)
        try:
            if fixing is not None and floating.isValidFixingDate(today):
                floating.addFixing(today, _simple(index, fixing, "ON"))
            curve = as_handle(discount, today) if discount else ql.YieldTermStructureHandle()
            helpers = {
                pillar: _helper(index, floating, pillar, _simple(index, rate, pillar), curve)
                for pillar, rate in rates.items()
            }
            in_order = sorted(helpers, key=lambda pillar: helpers[pillar].pillarDate())
            for earlier, pillar in pairwise(in_order):
                if (day := helpers[pillar].pillarDate()) == helpers[earlier].pillarDate():
                    detail = f"The swaps {earlier} and {pillar} both end on {day.ISO()}. Keep one of them."
                    raise InputError(detail, pillar)
            swaps = [helpers[pillar] for pillar in in_order]
            if (fitted := _fit(today, swaps)) is None:
                raise InputError(
                    "No plausible forward rate fits this swap after the shorter ones. Check it and the one before it.",
                    next(pillar for count, pillar in enumerate(in_order, 1) if not _fit(today, swaps[:count])),
                )
            quotes = [_as_quoted(index, helper.impliedQuote(), pillar) for pillar, helper in helpers.items()]
            return fitted[1] | {"fitted": np.array(quotes)}
        finally:
            floating.clearFixings()


def _check_can_be_quoted(index: DatedIndex) -> None:
    standard = index.conventions
    if _period(standard.fixed_frequency).frequency() == ql.OtherFrequency:
        fault = f"pay every {standard.fixed_frequency}"
    elif standard.overnight and standard.fixed_day_count != standard.day_count:
        fault = "have another day count on their fixed leg"
    else:
        return
    raise InputError(f"Swaps on {index.name} {fault}, and cannot be bootstrapped. Give zero_rates.")


def _period(tenor: str) -> ql.Period:
    months, days = months_and_days(tenor)
    return ql.Period(months, ql.Months) if months else ql.Period(days, ql.Days).normalized()


def _is_zero_coupon(index: DatedIndex) -> bool:
    """Brazil's swaps pay once, and its rates are those that a year of business days compounds to."""
    return index.conventions.day_count == "BUS/252"


def _years(index: DatedIndex, pillar: str) -> float:
    if pillar in NIGHTS:
        return 1 / 252
    return index.accrual(index.adjusted(index.spot()), index.adjusted(pillar_date(index.spot(), pillar)))


def _simple(index: DatedIndex, rate: float, pillar: str) -> float:
    years = _is_zero_coupon(index) and max(_years(index, pillar), 0)
    return float(((1 + rate) ** years - 1) / years) if years else rate


def _as_quoted(index: DatedIndex, simple: float, pillar: str) -> float:
    years = _is_zero_coupon(index) and _years(index, pillar)
    return float((1 + simple * years) ** (1 / years) - 1) if years else simple


def _index(conventions: IndexConventions) -> ql.IborIndex:
    calendar, day_count = quantlib_calendar(conventions.fixing_calendar), calendars.DAY_COUNTS[conventions.day_count]
    if conventions.overnight:
        return ql.OvernightIndex(_INDEX_NAME, 0, ql.Currency(), calendar, day_count)
    tenor, rule = _period(conventions.floating_frequency), ql.ModifiedFollowing
    return ql.IborIndex(_INDEX_NAME, tenor, conventions.spot_lag, ql.Currency(), calendar, rule, False, day_count)


def _helper(
    dated: DatedIndex, index: ql.IborIndex, pillar: str, rate: float, discounting: ql.YieldTermStructureHandle
) -> ql.RateHelper:
    """With explicit dates, so that the swap has exactly those of a trade with this maturity and frequency."""
    spot, conventions = dated.spot(), dated.conventions
    if pillar in NIGHTS:
        lag = conventions.spot_lag if pillar == "SN" else NIGHTS[pillar] - 1
        dates = ql.Period(1, ql.Days), lag, index.fixingCalendar(), ql.Following, False
        return ql.DepositRateHelper(rate, *dates, index.dayCounter())
    start, end = ql.Date.from_date(spot), ql.Date.from_date(pillar_date(spot, pillar))
    calendar, rule = quantlib_calendar(conventions.calendar), ql.ModifiedFollowing
    if calendar.adjust(end, rule) <= start:
        raise InputError(f"This swap would not end after spot, {spot}. Remove it.", pillar)
    frequency = _period(conventions.fixed_frequency).frequency()
    if _is_zero_coupon(dated) or pillar_date(spot, pillar) <= pillar_date(spot, conventions.pays_once_up_to):
        frequency = ql.Once
    if conventions.overnight:
        payments = conventions.payment_lag, ql.Following, frequency
        return ql.OISRateHelper.forDates(start, end, rate, index, discounting, True, *payments, endOfMonth=False)
    fixed_leg = start, end, calendar, frequency, rule, calendars.DAY_COUNTS[conventions.fixed_day_count]
    quote = ql.makeQuoteHandle(rate)
    return ql.SwapRateHelper.forDates(quote, *fixed_leg, index, discountingCurve=discounting, withIndexedCoupons=False)


def _fit(today: ql.Date, helpers: list[ql.RateHelper]) -> tuple[ql.YieldTermStructure, Arrays] | None:
    """The curve, which the helpers need alive to quote from, and its knots. None if no plausible one exists."""
    curve = ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    try:
        nodes = curve.nodes()
    except RuntimeError:
        return None
    days, logs = np.array([day - today for day, _ in nodes]), np.log([factor for _, factor in nodes])
    forwards = -np.diff(logs) / np.diff(days) * DAYS_PER_YEAR
    is_plausible = PLAUSIBLE_FORWARDS[0] < forwards.min() and forwards.max() < PLAUSIBLE_FORWARDS[1]
    return (curve, {"days": days, "logs": logs}) if is_plausible else None
