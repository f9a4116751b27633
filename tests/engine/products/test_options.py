"""Options, and trades with breaks, averaging or the desk's own value."""

import numpy as np
import pytest
import QuantLib as ql

from tests.builders.inputs import (
    EXERCISES,
    GRID,
    TWO_WAY,
    basis_swap,
    cap,
    hull_white,
    market,
    option_book,
    request,
    single_curve_market,
    swap,
    swaption,
    value,
    what_if,
)
from tests.twins.naive import ql_date
from tests.twins.naive_options import OptionTwin
from tests.twins.quantlib import QUICK, SIDES, handle, priced, schedule, with_fixings

each_option = pytest.mark.parametrize("trade", option_book(), ids=lambda trade: trade["id"])
SETTINGS = {"grid": GRID, "paths": 512}
# Dates around fixings, exercises (741, 1106 and 1836), the break (742) and payments.
TWIN_DAYS = [
    1,
    10,
    50,
    135,
    140,
    185,
    232,
    500,
    720,
    741,
    742,
    750,
    930,
    1106,
    1110,
    1300,
    1480,
    1840,
    2300,
    2572,
    2700,
]


def npv(*trades, on=None):
    return value(request(list(trades), on=on, **QUICK)).npv


def ideal_index(curve):
    rule, day_count = ql.Unadjusted, ql.Actual365Fixed()
    return ql.IborIndex("IDEAL", ql.Period("1Y"), 0, ql.EURCurrency(), ql.NullCalendar(), rule, False, day_count, curve)


def quantlib_swaption(trade, index, calendar, frequency, fixed_day_count, engine):
    terms, days = trade["underlying"], [ql_date(day) for day in trade["exercise_dates"]]
    fixed, floating = (schedule(terms, every, calendar, None) for every in ("1Y", frequency))
    legs = fixed, terms["fixed_rate"], fixed_day_count, floating, index, 0.0, index.dayCounter()
    exercise = ql.BermudanExercise(days) if days[1:] else ql.EuropeanExercise(*days)
    option = ql.Swaption(ql.VanillaSwap(SIDES[terms["direction"]], terms["notional"], *legs), exercise)
    option.setPricingEngine(engine)
    return option.NPV()


@pytest.mark.parametrize("direction", SIDES)
@pytest.mark.parametrize(("rate", "strike"), [(0.025, 0.025), (0.025, 0.045), (-0.005, -0.004)])
class TestAgainstQuantLibOnOneCurve:
    def compare(self, rate, trade, make_engine):
        given = single_curve_market(hull_white(0.05, 0.01), rate)
        curve = handle(given, "IDEAL")
        engine = make_engine(ql.HullWhite(curve, 0.05, 0.01))
        return npv(trade, on=given), quantlib_swaption(
            trade, ideal_index(curve), ql.NullCalendar(), "1Y", ql.Actual365Fixed(), engine
        )

    def test_european(self, quantlib_today, direction, rate, strike):
        trade = swaption(
            dates=["2031-07-12"], index="IDEAL", start="2031-07-12", direction=direction, fixed_rate=strike
        )
        ours, theirs = self.compare(rate, trade, ql.JamshidianSwaptionEngine)
        assert ours == pytest.approx(theirs, rel=1e-6)

    def test_bermudan(self, quantlib_today, direction, rate, strike):
        dates = [f"{year}-07-12" for year in range(2028, 2038)]
        trade = swaption(dates=dates, index="IDEAL", maturity="10Y", direction=direction, fixed_rate=strike)
        ours, theirs = self.compare(rate, trade, lambda model: ql.FdHullWhiteSwaptionEngine(model, 1500, 800))
        assert ours == pytest.approx(theirs, rel=2e-4)

    def test_cap_or_floor(self, quantlib_today, direction, rate, strike):
        given, is_cap = single_curve_market(hull_white(0.05, 0.01), rate), direction == "pay_fixed"
        trade, curve = (
            cap(type="cap" if is_cap else "floor", index="IDEAL", strike=strike, start="2027-01-15"),
            handle(given, "IDEAL"),
        )
        coupons = ql.IborLeg([1e7], schedule(trade, "1Y", ql.NullCalendar(), None), ideal_index(curve))
        expected = (ql.Cap if is_cap else ql.Floor)(coupons, [strike])
        expected.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(curve, 0.05, 0.01), curve))
        assert npv(trade, on=given) == pytest.approx(expected.NPV(), rel=1e-8)


@pytest.mark.parametrize("dates", [EXERCISES[:1], EXERCISES], ids=["European", "Bermudan"])
def test_swaptions_against_quantlib_on_two_curves_with_volatility_steps(quantlib_today, dates):
    given, trade = market(hull_white(0.03, {"1Y": 0.011, "3Y": 0.006, "9Y": 0.009})), swaption(dates=dates)
    discount, steps = handle(given, "EUR-ESTR"), [ql_date(tenor, quantlib_today) for tenor in ("1Y", "3Y")]
    model = ql.Gsr(
        discount, steps, [ql.makeQuoteHandle(each) for each in (0.011, 0.006, 0.009)], [ql.makeQuoteHandle(0.03)], 10
    )
    index, day_count = ql.Euribor6M(handle(given, "EUR-EURIBOR-6M")), ql.Thirty360(ql.Thirty360.BondBasis)
    engine = ql.Gaussian1dSwaptionEngine(model, 400, 8)
    # QuantLib projects over the index's own tenor, which is a few days off some accrual periods.
    assert npv(trade, on=given) == pytest.approx(
        quantlib_swaption(trade, index, ql.TARGET(), "6M", day_count, engine), rel=5e-4
    )


@pytest.mark.parametrize("volatility", [0.0, 0.008])
def test_averaged_swap_against_quantlib(quantlib_today, volatility):
    given = market(hull_white(0.03, volatility))
    trade, curve = (
        swap(index="EUR-ESTR", averaging="arithmetic", start="2025-11-12", payment_lag=0),
        handle(given, "EUR-ESTR"),
    )
    index, dates = with_fixings(ql.Estr(curve), given["fixings"]["EUR-ESTR"]), schedule(trade, "1Y", ql.TARGET(), None)
    floating = ql.OvernightLeg([1e7], dates, index, averagingMethod=ql.RateAveraging.Simple)
    # Only its logarithmic approximation has the convexity, so that is taken as a difference.
    values = []
    for pricer in ((0.0, False), (volatility, True), (0.0, True)):
        ql.setCouponPricer(floating, ql.ArithmeticAveragedOvernightIndexedCouponPricer(0.03, *pricer))
        values.append(priced(ql.Swap(ql.FixedRateLeg(dates, ql.Actual360(), [1e7], [0.027]), floating), curve).NPV())
    assert npv(trade, on=given) == pytest.approx(values[0] + values[1] - values[2], abs=1e-5, rel=1e-6)


@each_option
@pytest.mark.parametrize("flows", [None, "unpaid", "bank_pays"])
def test_profiles_match_the_naive_twin(trade, flows):
    given = market(hull_white(0.04, {"1Y": 0.01, "9Y": 0.007}))
    settings = {"paths": 160, "grid": [f"{day}D" for day in TWIN_DAYS]}
    csa = flows and {"counterparty": {"threshold": 50_000}, "bank": {}, "flows_in_margin_period": flows}
    profile = value(request([trade], csa, given, **settings), "profile").profile
    expected = OptionTwin(given, **settings).profile([trade], csa)
    # Tables are good to a few millionths of notional in the mean. One path's value beside a kink can be further off.
    np.testing.assert_allclose([profile.discounted_epe, profile.discounted_ene], expected[:2], rtol=0, atol=20)
    np.testing.assert_allclose(profile.pfe, expected[2], rtol=0, atol=200)


@each_option
def test_value_plus_payments_is_a_martingale_within_five_standard_errors(trade):
    found = value(request([trade], grid=GRID[:30], paths=32_768), "diagnostics")
    test = found.diagnostics.forward_values
    errors = np.array(test.standard_errors)
    assert test.expected == [found.npv] * 31
    # The floor of 1e-5 of notional is the convexity of payment lags, which market values leave out.
    assert (abs(np.array(test.simulated) - found.npv) <= 5 * errors + 100).all()
    assert errors.max() < 1500


@pytest.mark.parametrize("index", ["EUR-EURIBOR-6M", "EUR-ESTR"])
def test_a_cap_less_a_floor_is_a_swap_on_every_path(index):
    terms = {"index": index, "start": "2026-03-16", "maturity": "5Y"}
    fixed = {
        "fixed_frequency": "1Y" if index == "EUR-ESTR" else "6M",
        "fixed_day_count": "ACT/360",
        "fixed_rate": 0.026,
    }
    book = [
        cap(**terms),
        cap("F", type="floor", position="short", **terms),
        swap(direction="receive_fixed", **terms, **fixed),
    ]
    found = value(request(book, **SETTINGS), "profile")
    assert abs(found.npv) < 1e-6 and max(found.profile.epe + found.profile.ene) < 1


def test_after_a_physical_exercise_the_swap_lives_on_and_after_a_cash_one_nothing_does():
    physical, cash = (
        value(request([swaption(settlement=kind)], **SETTINGS), "profile") for kind in ("physical", "cash")
    )
    expired = [day.isoformat() >= EXERCISES[0] for day in cash.profile.dates].index(True)
    assert (physical.npv, physical.profile.epe[:expired]) == (cash.npv, cash.profile.epe[:expired])
    assert (cash.dva, max(cash.profile.epe[expired:])) == (0, 0)
    assert physical.dva > 0 and min(physical.profile.epe[expired : expired + 15]) > 0


@pytest.mark.parametrize("direction", SIDES)
def test_with_no_volatility_an_option_is_worth_its_best_intrinsic_value(direction):
    given = market(hull_white(0.03, 0.0))
    terms = {"direction": direction, "fixed_rate": 0.0285, "maturity": "2033-07-12"}
    swaps = [npv(swap(start=f"{year}-07-12", **terms), on=given) for year in range(2028, 2032)]
    found = value(request([swaption(dates=EXERCISES, **terms)], on=given, **SETTINGS), "profile")
    assert [found.npv, found.profile.discounted_epe[3]] == pytest.approx([max(0, *swaps)] * 2, abs=0.01)


def test_exercise_today_and_in_the_past():
    today = {"dates": ["2026-06-30"], "start": "2026-07-02", "fixed_rate": 0.01}
    entered = value(request([swap(maturity="5Y", fixed_rate=0.01)], **SETTINGS))
    found = value(request([swaption(**today)], **SETTINGS))
    assert (found.npv, found.cva, found.dva) == pytest.approx((entered.npv, entered.cva, entered.dva), rel=1e-7)
    assert npv(swaption(**today, settlement="cash")) == npv(swaption(**today | {"fixed_rate": 0.05})) == 0
    assert npv(swaption(dates=["2026-01-05"], start="2026-01-07", settlement="cash")) == 0
    assert npv(swaption(dates=["2025-07-10", *EXERCISES], start="2025-07-12", maturity="8Y")) == npv(
        swaption(dates=EXERCISES)
    )


def test_par_makes_each_kind_of_trade_fair():
    callable_swap = swap(start="2026-07-12", fixed_rate="par", call={"holder": "bank", "dates": EXERCISES})
    legs = {
        "receive": {"index": "EUR-ESTR", "spread": "par", "averaging": "arithmetic"},
        "pay": {"index": "EUR-EURIBOR-6M"},
    }
    book = [callable_swap, swap("PLAIN", start="2026-07-12", fixed_rate="par"), basis_swap(**legs)]
    called, plain, basis = value(request(book, **QUICK), "trades").trades
    assert [called.npv, basis.npv] == pytest.approx([0, 0], abs=1e-3)
    assert called.fixed_rate > plain.fixed_rate + 0.001 and 0.001 < basis.spread < 0.003
    assert npv(swaption(fixed_rate="par")) == pytest.approx(
        npv(swaption(fixed_rate="par", direction="receive_fixed")), rel=1e-9
    )


@pytest.mark.parametrize("trade", [swap(), cap(), swaption(dates=EXERCISES)], ids=lambda trade: trade["type"])
def test_a_break_keeps_the_value_and_ends_the_exposure(trade):
    whole, broken = (value(request([trade | terms], **SETTINGS), "profile") for terms in ({}, {"break_date": "3Y"}))
    alive = sum(day.isoformat() < "2029-06-30" for day in whole.profile.dates)
    assert broken.npv == whole.npv
    assert broken.profile.epe[:alive] == pytest.approx(whole.profile.epe[:alive], rel=1e-9)
    assert not any(broken.profile.epe[alive:] + broken.profile.ene[alive:])
    assert npv(trade | {"break_date": "2026-06-30"}) == 0


def test_an_option_is_scaled_to_the_desks_value():
    premium = {"premium": {"date": "1Y", "amount": 100_000}}
    model, of_premium = value(request([cap()], **SETTINGS)), -100_000 * handle(market(), "EUR-ESTR").discount(1.0)
    found = value(request([cap(desk_npv=1.2 * model.npv)], **SETTINGS), "trades")
    assert (found.npv, found.cva, found.npv_adjustment) == pytest.approx(
        (1.2 * model.npv, 1.2 * model.cva, 0.2 * model.npv)
    )
    (with_premium,) = value(request([cap(desk_npv=1.2 * model.npv + of_premium, **premium)], **QUICK), "trades").trades
    for made, model_npv in ((found.trades[0].adjustment, model.npv), (with_premium.adjustment, model.npv + of_premium)):
        assert (made.method, made.factor, made.model_npv) == ("scaled", pytest.approx(1.2), pytest.approx(model_npv))
    assert model.npv_adjustment is None


def test_a_swap_at_par_gets_a_running_amount_that_runs_off(quantlib_today):
    body = request([swap(fixed_rate="par")], on=market(hull_white(0.03, 0.0)), grid=["5Y", "11Y"], paths=16)
    found = what_if(body, "profile", "trades", remove=["T1"], add=[swap(fixed_rate="par", desk_npv=-20_000)])
    before, after = (np.subtract(each.profile.epe, each.profile.ene) for each in (found.before, found.after))
    assert (found.after.npv, found.after.npv_adjustment) == pytest.approx((-20_000, -20_000))
    assert found.after.trades[0].adjustment.method == "running_amount"
    # It accrues by the day and is paid with each coupon, so what is left after five years is an annuity.
    curve, dates = handle(market(), "EUR-ESTR"), list(schedule(swap(), "6M", ql.TARGET(), quantlib_today + 2))[1:]
    parts = np.diff([0, *(day - quantlib_today for day in dates)]) * [curve.discount(day) for day in dates]
    left = parts[9:].sum() / parts.sum() / curve.discount(quantlib_today + ql.Period("5Y"))
    assert (after - before)[1] == pytest.approx(-20_000 * left) and after[2] == 0


@pytest.mark.parametrize("csa", [None, TWO_WAY, TWO_WAY | {"flows_in_margin_period": "bank_pays"}], ids=str)
@pytest.mark.parametrize("copies", [1, 4], ids=["few", "more than are held at once"])
def test_after_is_a_full_run_with_options_too(csa, copies):
    kept, removed = option_book()[::2], option_book()[1::2]
    added = [trade | {"id": f"{trade['id']}-{number}"} for trade in option_book() for number in range(copies)]
    added[0]["desk_npv"], removed[-1]["desk_npv"] = 200_000, 5_000
    change = {"add": added, "remove": [trade["id"] for trade in removed]}
    after = what_if(request(kept + removed, csa, **SETTINGS), "trades", "diagnostics", **change).after
    full = value(request(kept + added, csa, **SETTINGS), "trades", "diagnostics")
    assert (after.cva, after.dva) == pytest.approx((full.cva, full.dva), abs=1e-5 * full.cva)
    assert (after.trades, after.npv_adjustment) == (full.trades, pytest.approx(full.npv_adjustment))
    assert after.diagnostics.forward_values.simulated == pytest.approx(
        full.diagnostics.forward_values.simulated, rel=1e-7
    )


@pytest.mark.parametrize("trade", option_book()[:6], ids=lambda trade: trade["id"])
def test_the_seller_sees_the_buyers_exposure_mirrored(trade):
    bought, sold = (
        value(request([trade | {"position": side}], **SETTINGS), "profile").profile for side in ("long", "short")
    )
    assert (bought.epe, bought.ene) == (sold.ene, sold.epe)
