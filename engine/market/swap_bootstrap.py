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
from engine.spec.dates import DAYS_PER_YEAR, pillar_date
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
    with evaluated_on(index.date_of(0)) as today:
        floating = _index(index.conventions)
        try:
            if fixing is not None and floating.isValidFixingDate(today):
                floating.addFixing(today, fixing)
            curve = as_handle(discount, today) if discount else ql.YieldTermStructureHandle()
            helpers = {pillar: _helper(index, floating, pillar, rate, curve) for pillar, rate in rates.items()}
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
            return fitted[1] | {"fitted": np.array([helper.impliedQuote() for helper in helpers.values()])}
        finally:
            floating.clearFixings()


def _index(conventions: IndexConventions) -> ql.IborIndex:
    calendar, day_count = quantlib_calendar(conventions.fixing_calendar), calendars.DAY_COUNTS[conventions.day_count]
    if conventions.overnight:
        return ql.OvernightIndex(_INDEX_NAME, 0, ql.Currency(), calendar, day_count)
    tenor, rule = ql.Period(conventions.floating_frequency), ql.ModifiedFollowing
    return ql.IborIndex(_INDEX_NAME, tenor, conventions.spot_lag, ql.Currency(), calendar, rule, False, day_count)


def _helper(
    dated: DatedIndex, index: ql.IborIndex, pillar: str, rate: float, discounting: ql.YieldTermStructureHandle
) -> ql.RateHelper:
    """With explicit dates, so that the swap has exactly those of a trade with this maturity and frequency."""
    spot, conventions = dated.spot(), dated.conventions
    start, end = ql.Date.from_date(spot), ql.Date.from_date(pillar_date(spot, pillar))
    calendar, rule = quantlib_calendar(conventions.calendar), ql.ModifiedFollowing
    if calendar.adjust(end, rule) <= start:
        raise InputError(f"This swap would not end after spot, {spot}. Remove it.", pillar)
    frequency = ql.Period(conventions.fixed_frequency).frequency()
    if frequency == ql.OtherFrequency:
        raise InputError(f"Swaps that pay every {conventions.fixed_frequency} cannot be bootstrapped. Give zero_rates.")
    if pillar_date(spot, pillar) <= pillar_date(spot, conventions.pays_once_up_to):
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
