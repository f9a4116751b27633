"""A log-linear curve on which an index's standard swaps from spot are worth zero at their quoted rates."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise

import numpy as np
import QuantLib as ql

from engine.market import calendars
from engine.market.curves import LogLinearCurve
from engine.market.quantlib_state import as_handle, evaluated_on
from engine.numerics import Arrays
from engine.spec import InputError
from engine.spec.dates import DAYS_PER_YEAR, pillar_date
from engine.spec.market.indices import IndexConventions
from engine.spec.market.quotes import PLAUSIBLE_FORWARDS

_INDEX_NAME = "whatif-xva"
"""Fixings are kept by an index's name, so this keeps ours apart from those of a program that hosts the engine."""


def bootstrap(
    as_of: date,
    conventions: IndexConventions,
    rates: Mapping[str, float],
    todays_fixing: float | None,
    discount: LogLinearCurve | None,
) -> Arrays:
    """The knots' `days` and `logs`, and the `fitted` rates in the order of `rates`.

    With no `discount`, the curve discounts its own swaps.
    """
    with evaluated_on(as_of) as today:
        index = _index(conventions)
        try:
            if todays_fixing is not None and index.isValidFixingDate(today):
                index.addFixing(today, todays_fixing)
            discounting = as_handle(discount, today) if discount else ql.YieldTermStructureHandle()
            helpers = {
                pillar: _helper(as_of, conventions, index, pillar, rate, discounting) for pillar, rate in rates.items()
            }
            in_order = sorted(helpers, key=lambda pillar: helpers[pillar].pillarDate())
            for earlier, pillar in pairwise(in_order):
                if (day := helpers[pillar].pillarDate()) == helpers[earlier].pillarDate():
                    raise InputError(
                        f"The swaps {earlier} and {pillar} both end on {day.ISO()}. Keep one of them.", pillar
                    )
            fitted = _fit(today, [helpers[pillar] for pillar in in_order])
            if fitted is None:
                counts = range(1, len(in_order) + 1)
                count = next(
                    count for count in counts if not _fit(today, [helpers[pillar] for pillar in in_order[:count]])
                )
                raise InputError(
                    "No plausible forward rate fits this swap after the shorter ones. Check it and the one before it.",
                    in_order[count - 1],
                )
            return fitted[1] | {"fitted": np.array([helper.impliedQuote() for helper in helpers.values()])}
        finally:
            index.clearFixings()


def _index(conventions: IndexConventions) -> ql.IborIndex:
    calendar, day_count = calendars.CALENDARS[conventions.calendar], calendars.DAY_COUNTS[conventions.day_count]
    if conventions.overnight:
        return ql.OvernightIndex(_INDEX_NAME, 0, ql.Currency(), calendar, day_count)
    tenor, rule = ql.Period(conventions.floating_frequency), ql.ModifiedFollowing
    return ql.IborIndex(_INDEX_NAME, tenor, conventions.spot_lag, ql.Currency(), calendar, rule, False, day_count)


def _helper(
    as_of: date,
    conventions: IndexConventions,
    index: ql.IborIndex,
    pillar: str,
    rate: float,
    discounting: ql.YieldTermStructureHandle,
) -> ql.RateHelper:
    """With explicit dates, so that the swap has exactly those of a trade with this maturity and frequency."""
    spot = calendars.spot_date(conventions.calendar, as_of, conventions.spot_lag)
    start, end = ql.Date.from_date(spot), ql.Date.from_date(pillar_date(spot, pillar))
    calendar, rule = index.fixingCalendar(), ql.ModifiedFollowing
    if calendar.adjust(end, rule) <= start:
        raise InputError(f"This swap would not end after spot, {spot}. Remove it.", pillar)
    frequency = ql.Period(conventions.fixed_frequency).frequency()
    if frequency == ql.OtherFrequency:
        raise InputError(f"Swaps that pay every {conventions.fixed_frequency} cannot be bootstrapped. Give zero_rates.")
    if pillar_date(spot, pillar) <= pillar_date(spot, conventions.pays_once_up_to):
        frequency = ql.Once
    if conventions.overnight:
        return ql.OISRateHelper.forDates(
            start,
            end,
            rate,
            index,
            discounting,
            True,
            conventions.payment_lag,
            ql.Following,
            frequency,
            endOfMonth=False,
        )
    day_count, quote = calendars.DAY_COUNTS[conventions.fixed_day_count], ql.makeQuoteHandle(rate)
    return ql.SwapRateHelper.forDates(
        quote,
        start,
        end,
        calendar,
        frequency,
        rule,
        day_count,
        index,
        discountingCurve=discounting,
        withIndexedCoupons=False,
    )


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
