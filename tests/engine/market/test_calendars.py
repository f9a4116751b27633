"""The tables that stand in for date-by-date calls give QuantLib's answers."""

from datetime import date
from typing import get_args

import numpy as np
import pytest
import QuantLib as ql

from engine.market import calendars
from engine.spec.market.indices import CalendarName, DayCount

SERIALS = np.concatenate([np.arange(46_000, 46_800), np.arange(18_264, 106_000, 97)])


@pytest.mark.parametrize("name", get_args(CalendarName))
@pytest.mark.parametrize("days", [-10, -2, 0, 1, 10])
def test_business_days(name, days):
    expected = [calendars.CALENDARS[name].advance(ql.Date(serial), days, ql.Days) for serial in SERIALS.tolist()]
    assert calendars.advance_each(name, SERIALS, days).tolist() == [day.serialNumber() for day in expected]


@pytest.mark.parametrize("name", get_args(DayCount))
def test_accruals(name):
    dates = [ql.Date(serial) for serial in SERIALS.tolist()]
    expected = list(map(calendars.DAY_COUNTS[name].yearFraction, dates, dates[1:]))
    assert calendars.accruals(name, SERIALS).tolist() == expected


def test_sydney_has_the_mondays_after_anzac_day_that_were_declared():
    """New South Wales declared them for 2026 and 2027. There was none in 2021, and none is declared for 2032."""
    fridays = date(2021, 4, 23), date(2026, 4, 24), date(2027, 4, 23), date(2032, 4, 23)
    following = [calendars.to_date(calendars.advance("Sydney", calendars.to_serial(day), 1)) for day in fridays]
    assert following == [date(2021, 4, 26), date(2026, 4, 28), date(2027, 4, 27), date(2032, 4, 26)]
    assert calendars.adjust("Sydney+TARGET", calendars.to_serial(date(2027, 4, 25))) == calendars.to_serial(
        following[2]
    )
    assert ql.Australia().isBusinessDay(ql.Date(26, 4, 2027))
