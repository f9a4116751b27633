"""Random legs against QuantLib's: every date, year fraction and amount."""

from datetime import date, timedelta
from itertools import pairwise

import pytest
import QuantLib as ql
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from tests.builders.inputs import AS_OF, hull_white, market, past_fixings
from tests.builders.legs import NOTIONAL, fixed, floating, multi_leg, valued
from tests.twins.quantlib import handle, with_fixings

MARKET = market(hull_white(volatility=0.0))
MARKET["fixings"] = {
    name: {day: rate for years in (0, 1) for day, rate in past_fixings(AS_OF - timedelta(365 * years)).items()}
    for name in MARKET["fixings"]
}
LONDON = ql.UnitedKingdom(ql.UnitedKingdom.Settlement)
CALENDARS = {"TARGET": ql.TARGET(), "TARGET+London": ql.JointCalendar(ql.TARGET(), LONDON), "Tokyo": ql.Japan()}
CONVENTIONS = {
    "modified_following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "unadjusted": ql.Unadjusted,
}
DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/ACT AFB": ql.ActualActual(ql.ActualActual.AFB),
    "NL/365": ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    "BUS/252": ql.Business252(),
}
uses_quantlib = settings(max_examples=50, suppress_health_check=[HealthCheck.function_scoped_fixture])
starts = st.dates(date(2025, 9, 1), date(2027, 6, 1))
lags = st.sampled_from([0, 0, 2, 5])


@st.composite
def schedules(draw, frequencies, calendars=tuple(CALENDARS), conventions=tuple(CONVENTIONS)):
    """Ours, and QuantLib's."""
    start, frequency = draw(starts), draw(st.sampled_from(frequencies))
    end = start + timedelta(draw(st.integers(420, 2000)))
    calendar, convention, last = draw(st.sampled_from(calendars)), *(draw(st.sampled_from(conventions)) for _ in "ab")
    stub, roll = draw(st.sampled_from(["short_front", "short_back", "long_front", "long_back"])), None
    is_back, month_ends = stub.endswith("back"), draw(st.booleans()) and not frequency.endswith("W")
    first, second = ql.Date.from_date(start), ql.Date.from_date(end)
    if month_ends:
        first, second, roll = ql.Date.endOfMonth(first), ql.Date.endOfMonth(second), "end_of_month"
    rule, step = ql.DateGeneration.Forward if is_back else ql.DateGeneration.Backward, ql.Period(frequency)
    plain = ql.Schedule(first, second, step, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, rule, month_ends)
    dates = list(plain.dates())
    if stub.startswith("long") and not plain.isRegular(len(dates) - 1 if is_back else 1):
        del dates[-2 if is_back else 1]
    adjusted = [CALENDARS[calendar].adjust(day, CONVENTIONS[convention]) for day in dates[:-1]]
    adjusted.append(CALENDARS[calendar].adjust(dates[-1], CONVENTIONS[last]))
    assume(all(later - earlier > 6 for earlier, later in pairwise(adjusted)))
    ours = {"start": first.ISO(), "maturity": second.ISO(), "frequency": frequency, "calendar": calendar, "stub": stub}
    ours |= {"convention": convention, "maturity_convention": last, "roll": roll}
    return ours, ql.Schedule(adjusted, CALENDARS[calendar])


def assert_same(leg, theirs, abs=1e-6, fixing_dates=False):
    flows = valued(multi_leg(leg), on=MARKET).cash_flows
    unpaid = [ql.as_coupon(flow) for flow in theirs if flow.date().to_date() > AS_OF]
    assert [(flow.accrual_start, flow.accrual_end, flow.payment_date) for flow in flows] == [
        (flow.accrualStartDate().to_date(), flow.accrualEndDate().to_date(), flow.date().to_date()) for flow in unpaid
    ]
    assert [flow.amount for flow in flows] == pytest.approx([flow.amount() for flow in unpaid], abs=abs)
    if fixing_dates:
        expected = [ql.as_floating_rate_coupon(flow).fixingDate().to_date() for flow in unpaid]
        assert [flow.fixing_date for flow in flows] == expected


@uses_quantlib
@given(schedules(["1M", "3M", "6M", "1Y", "4W"]), st.sampled_from(list(DAY_COUNTS)), lags, st.integers(0, 2**16))
def test_fixed_legs(quantlib_today, both, day_count, lag, seed):
    ours, schedule = both
    notionals = [NOTIONAL - 1000.0 * (seed * period % 97) for period in range(len(schedule) - 1)]
    rates = [0.01 + 0.001 * (seed * period % 13) for period in range(len(schedule) - 1)]
    paid = {"paymentAdjustment": ql.ModifiedFollowing, "paymentCalendar": LONDON, "paymentLag": lag}
    theirs = ql.FixedRateLeg(schedule, DAY_COUNTS[day_count], notionals, rates, **paid)
    terms = {"notional": notionals, "rate": rates, "day_count": day_count}
    assert_same(fixed("receive", ours, payment_lag=lag, payment_calendar="London", **terms), theirs)


@uses_quantlib
@given(schedules(["6M"]), st.sampled_from(["ACT/360", "30/360"]), lags, st.sampled_from([1, 2, 7]), st.booleans())
def test_term_legs(quantlib_today, both, day_count, lag, fixing_days, in_arrears):
    (ours, schedule), name = both, "EUR-EURIBOR-6M"
    # A fixing's own period has no end-of-month rule here.
    rules = ql.TARGET(), ql.ModifiedFollowing, False, ql.Actual360(), handle(MARKET, name)
    index = with_fixings(ql.IborIndex(name, ql.Period("6M"), 2, ql.EURCurrency(), *rules), MARKET["fixings"][name])
    rates = {"fixingDays": [fixing_days], "gearings": [0.8], "spreads": [0.003], "isInArrears": in_arrears}
    theirs = ql.IborLeg(
        [NOTIONAL], schedule, index, DAY_COUNTS[day_count], ql.ModifiedFollowing, paymentLag=lag, **rates
    )
    flat = ql.ConstantOptionletVolatility(quantlib_today, ql.TARGET(), ql.Following, 0.0, ql.Actual365Fixed())
    ql.setCouponPricer(theirs, ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(flat)))
    terms = {"day_count": day_count, "payment_lag": lag, "fixing_days": fixing_days, "in_arrears": in_arrears}
    assume(all(ql.as_floating_rate_coupon(flow).fixingDate() <= flow.date() for flow in theirs))
    assert_same(floating(name, "receive", ours, gearing=0.8, spread=0.003, **terms), theirs, fixing_dates=True)


@uses_quantlib
@given(
    schedules(["3M", "1Y"], ["TARGET"], ["modified_following", "following"]),
    st.sampled_from([(0, 0, False), (5, 0, False), (5, 0, True), (0, 3, False), (2, 2, False)]),
    st.booleans(),
)
def test_overnight_legs(quantlib_today, both, observation, is_averaged):
    (ours, schedule), name, (lookback, lockout, shifts) = both, "EUR-ESTR", observation
    assume(not (is_averaged and any(observation)))  # QuantLib's averages take none of these
    index = with_fixings(ql.Estr(handle(MARKET, name)), MARKET["fixings"][name])
    theirs = ql.OvernightLeg(
        [NOTIONAL],
        schedule,
        index,
        spreads=[0.002],
        averagingMethod=ql.RateAveraging.Simple if is_averaged else ql.RateAveraging.Compound,
        paymentLag=2,
        lookbackDays=lookback,
        lockoutDays=max(lockout - 1, 0),  # it counts the days after the one whose rate is kept
        applyObservationShift=shifts,
    )
    terms = {"lookback": lookback, "lockout": lockout, "observation_shift": shifts, "payment_lag": 2, "spread": 0.002}
    assert_same(floating(name, "receive", ours, averaging="arithmetic" if is_averaged else None, **terms), theirs, 1e-4)


@pytest.mark.parametrize("roll", ["imm", 20])
def test_rolls(roll):
    rule = ql.DateGeneration.ThirdWednesday if roll == "imm" else ql.DateGeneration.Twentieth
    span = ql.Date(16, 9, 2026), ql.Date(20, 6, 2029), ql.Period("3M"), ql.TARGET(), ql.Following, ql.Following
    ours = {"start": "2026-09-16", "maturity": "2029-06-20", "frequency": "3M", "roll": roll, "convention": "following"}
    assert_same(
        fixed("receive", ours),
        ql.FixedRateLeg(ql.Schedule(*span, rule, False), DAY_COUNTS["30/360"], [NOTIONAL], [0.025]),
    )


@pytest.mark.parametrize(
    ("first", "last"), [(None, None), ("2026-10-15", None), ("2027-04-15", None), ("2026-10-15", "2028-10-15")]
)
def test_icma_with_stubs(first, last):
    start, end = "2026-08-03", "2029-08-03" if not first else "2029-04-15" if not last else "2029-06-01"
    days = [ql.DateParser.parseISO(day) if day else ql.Date() for day in (start, end, first, last)]
    rules = ql.Period("6M"), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    schedule = ql.Schedule(*days[:2], *rules, *days[2:])
    theirs = ql.FixedRateLeg(schedule, ql.ActualActual(ql.ActualActual.ISMA), [NOTIONAL], [0.025])
    ours = {"start": start, "maturity": end, "frequency": "6M", "calendar": "none"}
    ours |= {"first_regular_date": first, "last_regular_date": last}
    assert_same(fixed("receive", ours, day_count="ACT/ACT ICMA"), theirs)


@pytest.mark.parametrize("end", ["2029-02-28", "2029-08-31"])
def test_30e_360_isda_spares_a_maturity_at_the_end_of_february(end):
    last = ql.DateParser.parseISO(end)
    rules = ql.Period("6M"), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True
    schedule = ql.Schedule(ql.Date(31, 8, 2026), last, *rules)
    theirs = ql.FixedRateLeg(schedule, ql.Thirty360(ql.Thirty360.ISDA, last), [NOTIONAL], [0.025])
    ours = {"start": "2026-08-31", "maturity": end, "frequency": "6M", "calendar": "none", "roll": "end_of_month"}
    assert_same(fixed("receive", ours, day_count="30E/360 ISDA"), theirs)
