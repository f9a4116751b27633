"""The tables that take the place of date-by-date calls give QuantLib's answers."""

from datetime import date
from typing import get_args

import numpy as np
import pytest
import QuantLib as ql

from engine.market import calendars
from engine.market.holidays import quantlib_calendar
from engine.spec.market.indices import CalendarName

SERIALS = np.concatenate([np.arange(46_000, 46_800), np.arange(18_264, 106_000, 97)])


@pytest.mark.parametrize("name", get_args(CalendarName))
def test_business_days_of_every_calendar(name):
    expected = [quantlib_calendar(name).adjust(ql.Date(serial)).serialNumber() for serial in SERIALS.tolist()]
    assert calendars.advance_each(name, SERIALS, 0).tolist() == expected


@pytest.mark.parametrize("name", ["none", "TARGET", "Beijing", "London+New York+2026-03-04"])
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
    "30E/360 ISDA": [180 / 360, 135 / 360],
    "ACT/ACT AFB": [184 / 366, 137 / 365],
    "NL/365": [184 / 365, 137 / 365],
    "1/1": [1, 1],
}


@pytest.mark.parametrize("name", BY_HAND)
def test_accruals_by_hand(name):
    serials = np.array([calendars.to_serial(day) for day in (date(2028, 2, 29), date(2028, 8, 31), date(2029, 1, 15))])
    assert calendars.year_fractions(name, serials[:-1], serials[1:]) == pytest.approx(BY_HAND[name], rel=1e-14)


def test_sydney_has_the_mondays_after_anzac_day_that_were_declared():
    """New South Wales declared them for 2026 and 2027. There was none in 2021, and none is declared for 2032."""
    fridays = date(2021, 4, 23), date(2026, 4, 24), date(2027, 4, 23), date(2032, 4, 23)
    following = [calendars.to_date(calendars.advance("Sydney", calendars.to_serial(day), 1)) for day in fridays]
    assert following == [date(2021, 4, 26), date(2026, 4, 28), date(2027, 4, 27), date(2032, 4, 26)]
    assert calendars.adjust("Sydney+TARGET", calendars.to_serial(date(2027, 4, 25))) == calendars.to_serial(
        following[2]
    )
    assert ql.Australia().isBusinessDay(ql.Date(26, 4, 2027))


def holidays(name, year):
    first, last = (calendars.to_serial(day) for day in (date(year, 1, 1), date(year, 12, 31)))
    open_days = [set(calendars.business_days_between(each, first, last).tolist()) for each in ("weekends", name)]
    return " ".join(f"{calendars.to_date(serial):%m-%d}" for serial in sorted(open_days[0] - open_days[1]))


@pytest.mark.parametrize(
    ("name", "year", "expected"),
    [
        ("Amsterdam", 2029, "01-01 03-30 04-02 04-27 05-10 05-21 12-25 12-26"),
        ("Athens", 2029, "01-01 02-19 04-06 04-09 05-01 05-28 08-15 12-25 12-26"),
        (
            "Bogota",
            2029,
            "01-01 01-08 03-19 03-29 03-30 05-01 05-14 06-04 06-11 07-02 07-20 08-07 08-20 10-15 11-05 11-12 12-25",
        ),
        ("Brussels", 2025, "01-01 04-21 05-01 05-29 06-09 07-21 08-15 11-11 12-25"),
        ("Luxembourg", 2025, "01-01 04-21 05-01 05-09 05-29 06-09 06-23 08-15 12-25 12-26"),
        ("Madrid", 2025, "01-01 01-06 04-18 05-01 08-15 12-08 12-25"),
        ("Paris", 2025, "01-01 04-18 04-21 05-01 05-08 05-29 06-09 07-14 08-15 11-11 12-25 12-26"),
        ("TARGET+2025-05-02+weekends", 2025, "01-01 04-18 04-21 05-01 05-02 12-25 12-26"),
    ],
)
def test_holidays_that_quantlib_lacks(name, year, expected):
    """The cities' are as ORE 1.8.17 lists them."""
    assert holidays(name, year) == expected
