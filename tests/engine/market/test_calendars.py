"""The tables that take the place of date-by-date calls give QuantLib's answers."""

from datetime import date
from typing import get_args

import numpy as np
import pytest
import QuantLib as ql

from engine.market import calendars
from engine.market.holidays import quantlib_calendar
from engine.spec.market.indices import CalendarName, DayCount

SERIALS = np.concatenate([np.arange(46_000, 46_800), np.arange(18_264, 106_000, 97)])


@pytest.mark.parametrize("name", get_args(CalendarName))
@pytest.mark.parametrize("days", [-10, -2, 0, 1, 10])
def test_business_days(name, days):
    expected = [quantlib_calendar(name).advance(ql.Date(serial), days, ql.Days) for serial in SERIALS.tolist()]
    assert calendars.advance_each(name, SERIALS, days).tolist() == [day.serialNumber() for day in expected]


# From 29 February 2028 to 31 August, and on to 15 January 2029: 184 days, then 123 in 2028 and 14 in 2029.
BY_HAND = {
    "ACT/360": [184 / 360, 137 / 360],
    "ACT/365F": [184 / 365, 137 / 365],
    "30/360": [182 / 360, 135 / 360],
    "30/360 US": [180 / 360, 135 / 360],
    "30E/360": [181 / 360, 135 / 360],
    "ACT/ACT": [184 / 366, 123 / 366 + 14 / 365],
}


@pytest.mark.parametrize("name", get_args(DayCount))
def test_accruals_by_hand(name):
    serials = np.array([calendars.to_serial(day) for day in (date(2028, 2, 29), date(2028, 8, 31), date(2029, 1, 15))])
    assert calendars.accruals(name, serials) == pytest.approx(BY_HAND[name], rel=1e-14)


def test_sydney_has_the_mondays_after_anzac_day_that_were_declared():
    """New South Wales declared them for 2026 and 2027. There was none in 2021, and none is declared for 2032."""
    fridays = date(2021, 4, 23), date(2026, 4, 24), date(2027, 4, 23), date(2032, 4, 23)
    following = [calendars.to_date(calendars.advance("Sydney", calendars.to_serial(day), 1)) for day in fridays]
    assert following == [date(2021, 4, 26), date(2026, 4, 28), date(2027, 4, 27), date(2032, 4, 26)]
    assert calendars.adjust("Sydney+TARGET", calendars.to_serial(date(2027, 4, 25))) == calendars.to_serial(
        following[2]
    )
    assert ql.Australia().isBusinessDay(ql.Date(26, 4, 2027))
