"""The tables that stand in for date-by-date calls give QuantLib's answers."""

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
