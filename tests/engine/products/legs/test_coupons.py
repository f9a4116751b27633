"""Coupons that QuantLib's legs do not cover, against sums by hand and the model's closed forms."""

from datetime import date
from itertools import pairwise
from math import prod

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from tests.builders.inputs import AS_OF, hull_white, request, single_curve_market, swaption, value
from tests.builders.legs import (
    ALL_EXCHANGES,
    NOTIONAL,
    cms,
    fixed,
    floating,
    indexed,
    legs_market,
    multi_leg,
    npv_of,
    valued,
)
from tests.builders.world import exchange
from tests.twins import naive

RATE, REVERSION, VOLATILITY = 0.025, 0.03, 0.012
FLAT = single_curve_market(hull_white(REVERSION, VOLATILITY), RATE)
OVERNIGHT = {"currency": "EUR", "overnight": True, "day_count": "ACT/365F", "calendar": "none", "fixing_days": 0}
NODES = np.linspace(-8, 8, 40_001)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


def years(day):
    return (date.fromisoformat(str(day)) - AS_OF).days / 365


def duration(time):
    return -np.expm1(-REVERSION * time) / REVERSION


def bonds_at(fixing, payment):
    """P(fixing, T) on the nodes of the payment's forward measure, in which P(., T) / P(., payment) is lognormal."""
    deviation = VOLATILITY * np.sqrt(-np.expm1(-2 * REVERSION * fixing) / (2 * REVERSION))

    def over_payment(time):
        spread = (duration(time - fixing) - duration(payment - fixing)) * deviation
        return np.exp(-RATE * (time - payment) - spread * NODES - spread**2 / 2)

    return lambda time: over_payment(time) / over_payment(fixing)


def one_period(start, end):
    return {"start": start, "maturity": end, "frequency": "term", "calendar": "none"}


def flows_of(*legs, on=None):
    return valued(multi_leg(*legs), on=on).cash_flows


@pytest.mark.parametrize("cap", [None, 0.03])
def test_in_arrears_is_the_mean_under_the_payments_measure(cap):
    (flow, *option) = flows_of(
        floating("IDEAL", schedule=one_period("2035-07-01", "2036-07-01"), in_arrears=True, cap=cap), on=FLAT
    )
    time, end = years("2036-07-01"), years("2037-07-01")
    rates = (1 / bonds_at(time, time)(end) - 1) / (end - time)
    assert flow.rate - sum(each.rate for each in option) == pytest.approx(
        np.minimum(rates, cap or 1) @ WEIGHTS, abs=1e-8
    )
    assert flow.rate - np.expm1(RATE) > 1e-3


@pytest.mark.parametrize("floor", [None, 0.01, 0.04])
def test_a_cms_coupon_is_the_mean_swap_rate_under_the_payments_measure(floor):
    leg = cms(schedule=one_period("2036-07-01", "2037-07-01"), floor=floor) | {"index": "IDEAL"}
    times = [years(date(year, 7, 1)) for year in range(2036, 2047)]
    bond = bonds_at(times[0], times[1])
    rates = (1 - bond(times[-1])) / sum((end - start) * bond(end) for start, end in pairwise(times))
    found = sum(flow.rate for flow in flows_of(leg, on=FLAT))
    assert found == pytest.approx(np.maximum(rates, floor or -1) @ WEIGHTS, abs=2e-6)


def test_a_par_yield_swaption_discounts_its_annuity_at_the_swap_rate():
    trade = swaption(dates=["2031-07-01"], settlement="par_yield", index="IDEAL", start="2031-07-01", maturity="20Y")
    times = [years(date(year, 7, 1)) for year in range(2031, 2052)]
    bond, accruals = bonds_at(times[0], times[0]), np.diff(times)
    rates = (1 - bond(times[-1])) / sum(accrual * bond(end) for accrual, end in zip(accruals, times[1:], strict=True))
    annuities = (accruals / np.cumprod(1 + rates[:, None] * accruals, axis=1)).sum(axis=1)
    expected = NOTIONAL * np.exp(-RATE * times[0]) * (annuities * np.maximum(rates - 0.027, 0)) @ WEIGHTS
    assert valued(trade, on=FLAT).npv == pytest.approx(expected, rel=2e-5)
    assert valued(trade | {"settlement": "cash"}, on=FLAT).npv != pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("method", ["straight", "flat", "spread_exclusive", "averaged", "averaged_unweighted"])
def test_sub_periods_follow_isdas_recursions(method):
    terms, spread = {"start": "2026-01-15", "maturity": "1Y"}, 0.01
    parts = flows_of(floating("EUR-EURIBOR-3M", schedule=terms, payment_dates=["2027-01-15"] * 4), on=calm())
    rates, times = [part.rate for part in parts], [(part.accrual_end - part.accrual_start).days / 360 for part in parts]
    flat = 0.0
    for rate, time in zip(rates, times, strict=True):
        flat += (rate + spread) * time + flat * rate * time
    expected = {
        "straight": prod(1 + (rate + spread) * time for rate, time in zip(rates, times, strict=True)) - 1,
        "flat": flat,
        "spread_exclusive": np.prod(1 + np.multiply(rates, times)) - 1 + spread * sum(times),
        "averaged": np.dot(rates, times) + spread * sum(times),
        "averaged_unweighted": (np.mean(rates) + spread) * sum(times),
    }
    leg = floating(
        "EUR-EURIBOR-3M", schedule=terms | {"frequency": "1Y"}, spread=spread, sub_periods={"method": method}
    )
    assert [flow.amount for flow in flows_of(leg, on=calm())] == pytest.approx([NOTIONAL * expected[method]], rel=1e-12)


def calm():
    given = legs_market()
    given["models"]["EUR"] = hull_white(volatility=0.0)
    given["inflation"]["HICP"]["volatility"] = 0
    return given


def test_a_compounded_coupon_has_each_paths_own_fixings():
    dates = [date(year, 7, 1) for year in range(2027, 2032)]
    leg = floating("IDEAL", schedule=one_period("2027-07-01", "2031-07-01"), sub_periods={"method": "straight"})
    days, settings = [(day - AS_OF).days for day in dates], {"paths": 256, "grid": ["200D", "500D", "1200D", "1700D"]}
    trade = multi_leg(
        leg, fixed(schedule=one_period("2027-07-01", "2031-07-01"), zero_coupon=True, day_count="ACT/365F")
    )
    paths = naive.simulation_of(FLAT, **settings).paths

    def bond(day, maturity):
        time, slope = day / 365, duration((maturity - day) / 365)
        variance = VOLATILITY**2 * -np.expm1(-2 * REVERSION * time) / (2 * REVERSION)
        drift = VOLATILITY**2 * duration(time) ** 2 / 2
        return np.exp(
            -RATE * (maturity - day) / 365 - slope * (naive.read_state(paths, day) + drift + slope * variance / 2)
        )

    expected = []
    for day in (200, 500, 1200, 1700):
        fixed_so_far = [(start, end) for start, end in pairwise(days) if start <= day]
        grown = prod((1 / bond(start, end) for start, end in fixed_so_far), start=1.0)
        worth = grown * bond(day, fixed_so_far[-1][1] if fixed_so_far else days[0])
        expected.append(
            np.quantile(NOTIONAL * (worth - 1.025 ** ((days[-1] - days[0]) / 365) * bond(day, days[-1])), 0.95)
        )
    profile = value(request([trade], on=FLAT, pfe_quantile=0.95, **settings), "profile").profile
    assert profile.pfe[1:] == pytest.approx(expected, rel=1e-5)


def test_stubs_take_an_agreed_rate_or_one_between_two_tenors():
    given, stubbed = legs_market(), {"start": "2026-05-15", "maturity": "2028-10-15", "last_regular_date": "2028-04-15"}
    terms = {
        "first_stub": {"indices": ["EUR-EURIBOR-3M", "EUR-EURIBOR-6M"]},
        "last_stub": {"rate": 0.04},
        "spread": 0.001,
    }
    first, *_, last = flows_of(floating(schedule=stubbed, **terms))
    short, long = (given["fixings"][f"EUR-EURIBOR-{tenor}"]["2026-05-13"] for tenor in ("3M", "6M"))
    # 153 days, between the 94 to 17 August and the 185 to 16 November.
    assert (first.rate, last.rate) == pytest.approx((short + (long - short) * 59 / 91 + 0.001, 0.041), abs=1e-14)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ([{"type": "fixed_amount", "value": 4e6}], [10, 6, 2, 0, 0]),
        ([{"type": "fixed_amount", "value": 1e6, "frequency": "2Y", "start": "2028-01-01"}], [10, 10, 9, 9, 8]),
        ([{"type": "linear"}], [10, 8, 6, 4, 2]),
        ([{"type": "annuity", "value": 2e6}], [10, 9, 7.9, 6.69, 5.359]),
        (
            [
                {"type": "share_of_initial", "value": 0.1, "end": "2029-01-01"},
                {"type": "share_of_previous", "value": 0.5, "start": "2029-01-01"},
            ],
            [10, 9, 8, 4, 2],
        ),
    ],
)
def test_amortisation_and_its_exchanges(rules, expected):
    schedule = {"start": "2026-09-15", "maturity": "5Y", "calendar": "none"}
    flows = flows_of(fixed("receive", schedule, rate=0.1, amortisation=rules, exchanges=ALL_EXCHANGES))
    assert [flow.notional / 1e6 for flow in flows if flow.type == "fixed"] == pytest.approx(expected)
    redeemed = [change for change in -np.diff([0, *expected, 0]) if change]
    assert [flow.amount / 1e6 for flow in flows if flow.type == "notional"] == pytest.approx(redeemed)


def test_a_step_on_an_unadjusted_date_counts_though_the_period_starts_before_it():
    schedule, steps = (
        {"start": "2026-10-31", "maturity": "2028-10-31"},
        {"initial": [0.01], "steps": {"2027-10-31": 0.02}},
    )
    assert [flow.rate for flow in flows_of(fixed(schedule=schedule, rate=steps))] == pytest.approx([0.01, 0.02])
    strict = fixed(schedule=schedule, rate=steps | {"dates_are_adjusted": True})
    assert [flow.rate for flow in flows_of(strict)] == pytest.approx([0.01, 0.01])


def test_inflation_reads_its_own_lag_base_and_interpolation():
    levels, span = calm()["fixings"]["HICP"], one_period("2025-04-11", "2026-07-21")
    flows = flows_of(indexed(schedule=span, redemption="growth", lag_months=5, interpolation="linear"), on=calm())
    base = levels["2024-11-01"] + 10 / 30 * (levels["2024-12-01"] - levels["2024-11-01"])
    last = levels["2026-02-01"] + 20 / 31 * (levels["2026-03-01"] - levels["2026-02-01"])
    assert [flow.amount for flow in flows] == pytest.approx([NOTIONAL * (last / base - 1)])
    (flow,) = flows_of(indexed(schedule=span, redemption="indexed", lag_months=5, base_level=100), on=calm())
    assert flow.amount == pytest.approx(NOTIONAL * levels["2026-02-01"] / 100)


def test_seasonality_moves_the_months_between_quotes_and_no_quote():
    seasonal, factors = calm(), [1 + 0.001 * month for month in range(12)]
    seasonal["inflation"]["HICP"]["seasonality"] = factors

    def ratio(end):
        leg = indexed(schedule=one_period("2026-06-30", end), redemption="indexed")
        return npv_of(leg, on=seasonal) / npv_of(leg, on=calm())

    assert [ratio("2028-06-30"), ratio("2030-12-15")] == pytest.approx([1, factors[8] / factors[2]])


def test_year_on_year_has_the_convexity_of_its_index_with_rates():
    """With constant volatilities it is rho sigma(I) sigma(r) times the integral of B(s, T2) - B(s, T1) up to T1."""
    leg, given = indexed("year_on_year", schedule=one_period("2034-07-01", "2035-07-01")), legs_market()
    ((flow,), (plain,)), first, second = (
        (flows_of(leg, on=on) for on in (given, calm())),
        years("2034-07-01"),
        years("2035-07-01"),
    )
    integral = duration(second - first) * duration(first)
    assert np.log((1 + flow.rate) / (1 + plain.rate)) == pytest.approx(0.3 * 0.012 * 0.008 * integral, rel=1e-3)
    assert plain.rate == pytest.approx(np.exp((10 * np.log(1.021) - 2 * np.log(1.018)) / 8) - 1)


def test_a_non_deliverable_forward_pays_at_its_fixing_once_that_is_known():
    fixing = legs_market()["fixings"]["EURUSD"]["2026-06-29"]
    trade = exchange(maturity="2026-07-01") | {"non_deliverable": {"currency": "EUR"}}
    flows = valued(trade).cash_flows
    assert [(flow.currency, flow.amount) for flow in flows] == [("EUR", pytest.approx(12e6 / fixing)), ("EUR", -1e7)]
    assert (
        max(value(request([trade], on=legs_market(), paths=64, grid=["1D"]), "profile").profile.pfe)
        < 12e6 / fixing - 1e7 + 1
    )


def test_a_non_deliverable_forward_converts_at_the_forward_for_its_fixing_date():
    settled = {"non_deliverable": {"currency": "EUR", "fixing_dates": ["2028-01-03"]}}
    dollars, euros = valued(exchange(maturity="2028-07-03") | settled).cash_flows
    early_dollars, early_euros = valued(exchange(maturity="2028-01-03")).cash_flows
    assert dollars.npv == pytest.approx(early_dollars.npv * euros.discount_factor / early_euros.discount_factor)


def test_an_fx_swap_is_two_forwards():
    near, far = exchange(maturity="1M"), exchange("FAR", buy=("EUR", 1e7), sell=("USD", 1.21e7), maturity="1Y")
    sides = {
        side: {"buy": each["buy"], "sell": each["sell"], "date": each["maturity"]}
        for side, each in (("near", near), ("far", far))
    }
    both, one = (
        value(request(trades, on=legs_market(), paths=64))
        for trades in ([near, far], [{"id": "S", "type": "fx_swap", **sides}])
    )
    assert (one.npv, one.cva) == pytest.approx((both.npv, both.cva))


def test_notice_moves_an_exercise_back_by_business_days():
    day = ql.TARGET().advance(ql.Date(12, 7, 2028), -10, ql.Days).ISO()
    assert valued(swaption(dates=["2028-07-12"]) | {"notice_days": 10}).npv == valued(swaption(dates=[day])).npv


def test_a_shifted_period_may_pay_its_own_interest():
    shifted = floating("EUR-ESTR", schedule={"dates": ["2026-07-09", "2026-10-12"]}, lookback=2, observation_shift=True)
    (isda,), (own,) = flows_of(shifted), flows_of(shifted | {"accrues_over_shifted_days": True})
    (earlier,) = flows_of(floating("EUR-ESTR", schedule={"dates": ["2026-07-07", "2026-10-08"]}))
    assert (own.amount, isda.rate) == pytest.approx((earlier.amount, earlier.rate))
    assert isda.amount == pytest.approx(own.amount * 95 / 93)


@pytest.mark.parametrize("averaging", ["compounded", "arithmetic"])
@pytest.mark.parametrize(("bound", "strike"), [("daily_cap", 0.025), ("daily_cap", -0.05), ("daily_floor", 0.01)])
def test_a_daily_bound_is_within_one_percent_and_four_standard_errors_of_a_daily_simulation(averaging, bound, strike):
    overnight = FLAT | {"indices": {"IDEAL": OVERNIGHT}}
    leg = floating("IDEAL", schedule=one_period("2034-07-01", "2035-07-01"), averaging=averaging, **{bound: strike})
    start, generator, step = years("2034-07-01"), np.random.default_rng(1), 1 / 365
    times = start + step * np.arange(365)
    variances = VOLATILITY**2 * -np.expm1(-2 * REVERSION * times) / (2 * REVERSION)
    quantiles = norm.ppf((np.arange(8000) + 0.5) / 8000)
    states, rates = np.sqrt(variances[0]) * quantiles, []
    for time, variance in zip(times, variances, strict=True):  # under the payment's forward measure
        rates.append(np.expm1((RATE + states - duration(start + 1 - time) * variance) * step) / step)
        moves = generator.standard_normal(4000).repeat(2) * np.tile([1, -1], 4000)
        states = states * np.exp(-REVERSION * step) + VOLATILITY * np.sqrt(step) * moves

    def paid(daily):
        return (np.prod(1 + daily * step, axis=0) if averaging == "compounded" else daily.sum(axis=0) * step) * NOTIONAL

    bounded = (np.minimum if bound == "daily_cap" else np.maximum)(rates, strike)
    gains = paid(bounded) - paid(np.array(rates))
    error = gains.reshape(200, 20, 2).mean(axis=2).std(axis=1).mean() / np.sqrt(4000)
    assert flows_of(leg, on=overnight)[1].amount == pytest.approx(
        gains.mean(), abs=0.01 * abs(gains.mean()) + 4 * error
    )


def test_days_that_have_fixed_are_bounded_one_by_one():
    leg = floating("EUR-ESTR", schedule={"dates": ["2026-06-01", "2026-06-29"]}, payment_lag=5)
    clipped = legs_market()
    clipped["fixings"]["EUR-ESTR"] = {
        day: min(max(rate, 0.02005), 0.0201) for day, rate in clipped["fixings"]["EUR-ESTR"].items()
    }
    assert npv_of(leg | {"daily_cap": 0.0201, "daily_floor": 0.02005}) == pytest.approx(
        npv_of(leg, on=clipped), rel=1e-12
    )
    assert npv_of(leg) != pytest.approx(npv_of(leg, on=clipped), rel=1e-5)


def test_icma_counts_the_days_of_an_odd_period_between_regular_ones():
    dates = {"dates": ["2027-01-15", "2027-07-15", "2027-08-15", "2028-02-15"], "frequency": "6M", "calendar": "none"}
    flows = flows_of(fixed("receive", dates, day_count="ACT/ACT ICMA", rate=0.02))
    assert [flow.amount / 1e5 for flow in flows] == pytest.approx([1, 31 / 184, 1])
