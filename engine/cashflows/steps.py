"""Terms that change from one period to the next: each period's notional, rate, spread or strike."""

from collections.abc import Sequence

import numpy as np

from engine.cashflows.legs import check_one_each
from engine.cashflows.schedules import AccrualDates
from engine.market import calendars
from engine.numerics import Floats
from engine.spec import Amortisation, InputError, Steps

_SLACK_DAYS = 4
"""A period's start may come this much before a whole `frequency` has passed, since both dates are adjusted."""


def by_period(given: float | list[float] | Steps | str, dates: AccrualDates, field: str) -> Floats:
    """[period], past ones too."""
    count = len(dates.adjusted) - 1
    if isinstance(given, list):
        check_one_each(len(given), count, field)
        return np.array(given, np.float64)
    if not isinstance(given, Steps):
        return np.full(count, float(given))
    if len(given.initial) > count:
        raise InputError(f"There are {len(given.initial)} values for {count} periods. Remove some.", field, "initial")
    values = np.array(given.initial + given.initial[-1:] * (count - len(given.initial)), np.float64)
    starts = (dates.adjusted if given.dates_are_adjusted else np.maximum(*dates))[:-1]
    for day, value in sorted(given.steps.items()):
        values[starts.searchsorted(calendars.to_serial(day)) :] = value
    return values


def amortised(notionals: Floats, rules: Sequence[Amortisation], dates: AccrualDates, coupons: Floats) -> Floats:
    """`coupons` [period] is the fixed interest on a notional of 1, which an annuity needs."""
    starts, notionals = dates.adjusted[:-1], notionals.copy()
    for rule in rules:
        first, beyond = (calendars.to_serial(day) if day else None for day in (rule.start, rule.end))
        periods = np.arange(max(int(starts.searchsorted(first or 0)), 1), starts.searchsorted(beyond or 10**6))
        steps, due = [], 0
        for period in periods.tolist():
            if starts[period] > due:
                steps.append(period)
                later = calendars.add_tenor(starts[period : period + 1], rule.frequency or "0D")
                due = int(later[0]) - _SLACK_DAYS
        for done, period in enumerate(steps):
            earlier, value = notionals[period - 1], rule.value or 0.0
            redeemed = {
                "fixed_amount": value,
                "share_of_initial": value * notionals[0],
                "share_of_previous": value * earlier,
                "annuity": value - earlier * coupons[period - 1],
                "linear": earlier / (len(steps) - done + 1),
            }[rule.type]
            notionals[period:] = max(earlier - redeemed, 0.0)
    return notionals
