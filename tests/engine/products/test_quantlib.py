"""Today's values and exposures against QuantLib's own instruments and pricers."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from engine.market.holidays import quantlib_calendar
from tests.builders.inputs import fra, hull_white, market, past_fixings, request, single_curve_market, swap, value
from tests.twins.naive import ql_date
from tests.twins.quantlib import QUICK, SIDES, handle, priced, schedule, with_fixings


@pytest.mark.parametrize("fixes_today", [False, True])
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"start": "2024-03-15", "maturity": "2034-03-15", "direction": "receive_fixed"},
        {"start": "18M", "maturity": "7Y", "spread": 0.0035},
        {"start": "2026-08-03", "maturity": "2031-03-17"},
        {"start": "2027-02-28", "maturity": "2032-08-31", "fixed_frequency": "6M"},
        {"index": "EUR-EURIBOR-3M", "maturity": "40Y", "fixed_frequency": "3M", "fixed_day_count": "ACT/360"},
    ],
)
def test_term_swap(quantlib_today, terms, fixes_today):
    given, trade = market(), swap(**terms)
    name, calendar = trade["index"], ql.TARGET()
    if fixes_today:
        given["fixings"][name][given["as_of"]] = 0.03
    index = with_fixings(ql.Euribor(ql.Period(name[-2:]), handle(given, name)), given["fixings"][name])
    spot = calendar.advance(quantlib_today, 2, ql.Days)
    fixed, floating = (
        schedule(trade, every, calendar, spot) for every in (terms.get("fixed_frequency", "1Y"), name[-2:])
    )
    day_count = ql.Actual360() if "fixed_day_count" in terms else ql.Thirty360(ql.Thirty360.BondBasis)
    legs = fixed, 0.027, day_count, floating, index, terms.get("spread", 0.0), ql.Actual360()
    expected = priced(ql.VanillaSwap(SIDES[trade["direction"]], 1e7, *legs), handle(given, "EUR-ESTR"))

    given_rate, at_par = value(
        request([trade, trade | {"id": "P", "fixed_rate": "par"}], on=given, **QUICK), "trades"
    ).trades
    assert given_rate.npv == pytest.approx(expected.NPV(), abs=1e-5)
    assert (at_par.npv, at_par.fixed_rate) == pytest.approx((0, expected.fairRate()), abs=1e-7, rel=1e-10)


def aonia(curve):
    """QuantLib's own lacks the Mondays after Anzac Day."""
    return ql.OvernightIndex("AONIA", 0, ql.AUDCurrency(), quantlib_calendar("Sydney"), ql.Actual365Fixed(), curve)


@pytest.mark.parametrize("start", ["0D", "2025-09-17", "2025-06-27", "2027-01-15"])
@pytest.mark.parametrize(
    ("name", "make", "spot_lag", "payment_lag", "frequency"),
    [
        ("EUR-ESTR", ql.Estr, 2, 1, "1Y"),
        ("USD-SOFR", ql.Sofr, 2, 2, "1Y"),
        ("GBP-SONIA", ql.Sonia, 0, 0, "1Y"),
        ("JPY-TONA", ql.Tonar, 2, 2, "1Y"),
        ("CHF-SARON", ql.Saron, 2, 2, "1Y"),
        ("CAD-CORRA", ql.Corra, 1, 1, "6M"),
        ("AUD-AONIA", aonia, 1, 2, "1Y"),
    ],
)
def test_overnight_swap(quantlib_today, name, make, spot_lag, payment_lag, frequency, start):
    currency = name[:3]
    given = market(
        base_currency=currency,
        curves={name: {"zero_rates": {"1Y": 0.04, "10Y": 0.035}}},
        discounting={currency: name},
        fixings={name: past_fixings(level=0.042)},
        models={currency: hull_white()},
    )
    trade, curve = swap(index=name, start=start, maturity="6Y", spread=0.002), handle(given, name)
    index = with_fixings(make(curve), given["fixings"][name])
    calendar = index.fixingCalendar()
    dates = schedule(trade, frequency, calendar, calendar.advance(quantlib_today, spot_lag, ql.Days))
    expected = ql.OvernightIndexedSwap(ql.Swap.Payer, 1e7, dates, 0.027, index.dayCounter(), index, 0.002, payment_lag)
    assert value(request([trade], on=given, **QUICK)).npv == pytest.approx(priced(expected, curve).NPV(), abs=1e-5)


@pytest.mark.parametrize("start", ["2026-07-01", "2026-07-02", "2027-03-17"])
def test_fra(quantlib_today, start):
    given = market()
    index = with_fixings(ql.Euribor3M(handle(given, "EUR-EURIBOR-3M")), given["fixings"]["EUR-EURIBOR-3M"])
    expected = ql.ForwardRateAgreement(index, ql_date(start), ql.Position.Long, 0.023, 5e7, handle(given, "EUR-ESTR"))
    assert value(request([fra(start=start)], **QUICK)).npv == pytest.approx(expected.NPV(), abs=1e-5)


def test_discount_factors_in_any_order_are_the_same_curve_as_zero_rates():
    given = single_curve_market(curves={"IDEAL": {"zero_rates": {"365D": 0.01, "1825D": 0.03}}})
    factors = {"2031-06-29": np.exp(-0.15), "2026-06-30": 1.0, "2027-06-30": np.exp(-0.01)}
    same = single_curve_market(curves={"IDEAL": {"discount_factors": factors}})
    first, second = (value(request([swap(index="IDEAL")], on=each, **QUICK)).npv for each in (given, same))
    assert first == pytest.approx(second, rel=1e-12)


@pytest.mark.parametrize(
    ("reversion", "volatility", "rate"), [(0.03, 0.008, 0.025), (0.2, 0.015, 0.05), (1e-4, 0.006, -0.005)]
)
def test_exposure_on_reset_dates_is_a_swaption_price(quantlib_today, reversion, volatility, rate):
    given, strike = single_curve_market(hull_white(reversion, volatility), rate), rate + 0.002
    curve, day_count = handle(given, "IDEAL"), ql.Actual365Fixed()
    index = ql.IborIndex(
        "IDEAL", ql.Period("1Y"), 0, ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False, day_count, curve
    )
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, reversion, volatility))

    def swaption(side, year):
        start = date(2026 + year, 6, 30).isoformat()
        dates = schedule({"start": start, "maturity": "2036-06-30"}, "1Y", ql.NullCalendar(), None)
        underlying = ql.VanillaSwap(side, 1e7, dates, strike, day_count, dates, index, 0.0, day_count)
        option = ql.Swaption(underlying, ql.EuropeanExercise(ql_date(start)))
        option.setPricingEngine(engine)
        return option.NPV()

    grid = [f"{year}Y" for year in range(1, 10)]
    trade = swap(index="IDEAL", fixed_rate=strike)
    profiles = [value(request([trade], on=given, grid=grid, seed=seed), "profile").profile for seed in range(16)]
    for field, side in (("discounted_epe", ql.Swap.Payer), ("discounted_ene", ql.Swap.Receiver)):
        runs = np.array([getattr(profile, field)[1:] for profile in profiles])
        expected, errors = np.array([swaption(side, year) for year in range(1, 10)]), runs.std(axis=0, ddof=1) / 4
        assert (abs(runs.mean(axis=0) - expected) <= 5 * errors).all()
        assert (errors < 0.002 * expected).all()


def test_a_coupon_stays_as_it_fixed_between_grid_dates(quantlib_today):
    """A period's exposure after its fixing is a caplet that expires on the fixing day, far from any grid date."""
    given, day_count = single_curve_market(), ql.Actual365Fixed()
    start, end = ql_date("2028-06-30"), ql_date("2029-06-30")
    growth = 1 + 0.027 * day_count.yearFraction(start, end)
    times = (day_count.yearFraction(quantlib_today, day) for day in (start, end))
    model = ql.HullWhite(handle(given, "IDEAL"), 0.03, 0.008)
    caplet = 1e7 * growth * model.discountBondOption(ql.Option.Put, 1 / growth, *times)

    trade = swap(index="IDEAL", start="2Y", maturity="1Y")
    runs = [value(request([trade], on=given, grid=["35M"], seed=seed), "profile") for seed in range(16)]
    exposures = [run.profile.discounted_epe[1] for run in runs]
    error = np.std(exposures, ddof=1) / 4
    assert abs(np.mean(exposures) - caplet) <= 5 * error < 0.02 * caplet
