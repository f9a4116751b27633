"""Curves, hazards and volatilities from quotes, and the diagnostics."""

import json
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from engine.spec import InputError
from tests.builders.inputs import (
    AS_OF,
    GRID,
    cap,
    hull_white,
    market,
    request,
    single_curve_market,
    swap,
    swaption,
    value,
    what_if,
)
from tests.builders.quoted import RATES, SPREADS, SURFACE, quoted_model, report, with_credit
from tests.twins import naive
from tests.twins.quantlib import QUICK, handle


def fault(given):
    with pytest.raises(InputError) as raised:
        value(request([swap()], on=given, **QUICK))
    return raised.value


@pytest.mark.parametrize("as_of", [AS_OF, date(2026, 2, 25), date(2026, 4, 4), date(2027, 8, 27)], ids=str)
@pytest.mark.parametrize("shift", [0, -0.028, 0.3])
@pytest.mark.parametrize(
    "names",
    [
        ("EUR-ESTR", "EUR-EURIBOR-6M", "EUR-EURIBOR-3M"),
        ("EUR-EURIBOR-6M", "EUR-ESTR"),
        ("USD-SOFR",),
        ("GBP-SONIA",),
        ("CAD-CORRA",),
    ],
    ids=" ".join,
)
def test_quoted_swaps_are_worth_nothing(names, shift, as_of):
    """On month ends and holidays, at negative and high rates, and with today's fixing given."""
    currency, pillars = (
        names[0][:3],
        [pillar for pillar in RATES if (pillar != "3M" or len(names) == 1) and (shift < 0.1 or len(pillar) < 3)],
    )
    rates = {
        name: {pillar: RATES[pillar] + shift + 0.001 * number for pillar in pillars}
        for number, name in enumerate(names)
    }
    given = market(
        as_of=as_of,
        base_currency=currency,
        curves={name: {"swap_rates": quotes} for name, quotes in rates.items()},
        discounting={currency: names[0]},
        fixings={name: {str(as_of): 0.021 + shift} for name in names},
        models={currency: hull_white()},
    )
    once = {("CAD-CORRA", "1Y"): {"fixed_frequency": "1Y", "floating_frequency": "1Y"}}
    swaps = [
        swap(f"{name}-{pillar}", index=name, maturity=pillar, fixed_rate=rate, **once.get((name, pillar), {}))
        for name in names
        for pillar, rate in rates[name].items()
    ]
    assert max(abs(trade.npv) for trade in value(request(swaps, on=given, **QUICK), "trades").trades) < 0.01
    assert all(
        fit.fitted == pytest.approx(fit.quoted, abs=1e-10)
        for curve in report(given).curves.values()
        for fit in curve.quotes
    )


@pytest.mark.parametrize(
    ("rates", "pillar", "words"),
    [
        ({"1Y": 0.02, "5Y": 0.02, "6Y": 0.45}, "6Y", "No plausible forward"),
        ({"9D": 0.02, "11D": 0.02, "1Y": 0.02}, "11D", "both end on"),
        ({"2026-07-01": 0.02, "1Y": 0.02}, "2026-07-01", "after spot"),
    ],
)
def test_swap_rates_that_cannot_be_fitted_are_refused_at_their_pillar(rates, pillar, words):
    error = fault(market(curves=market()["curves"] | {"EUR-ESTR": {"swap_rates": rates}}))
    assert error.pointer == f"/market/curves/EUR-ESTR/swap_rates/{pillar}" and words in error.detail


def test_hazards_match_quantlibs_own_bootstrap(quantlib_today):
    given = with_credit()
    conventions = 0, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360(), 0.4
    rest = handle(given, "EUR-ESTR"), True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA
    helpers = [ql.SpreadCdsHelper(spread, ql.Period(tenor), *conventions, *rest) for tenor, spread in SPREADS.items()]
    expected = ql.PiecewiseFlatHazardRate(quantlib_today, helpers, ql.Actual365Fixed()).nodes()[1:]
    assert report(given).credit["ACME"].hazard_rates == pytest.approx(
        {day.to_date(): rate for day, rate in expected}, rel=1e-7
    )


def test_a_distressed_name_fits_with_hazards_above_one():
    given = with_credit(0.6, {"6M": 0.12, "1Y": 0.18, "2Y": 0.24, "3Y": 0.27, "5Y": 0.28})
    fit = report(given).credit["ACME"]
    assert max(fit.hazard_rates.values()) > 1
    assert [quote.fitted for quote in fit.quotes] == pytest.approx([quote.quoted for quote in fit.quotes], abs=1e-10)
    assert value(request([swap()], on=given, grid=GRID, paths=64)).warnings == []


def test_a_flat_spread_gives_the_credit_triangle_and_no_spread_no_hazard():
    flat, none = (
        report(with_credit(spreads={"1Y": each, "5Y": each})).credit["ACME"].hazard_rates for each in (0.012, 0)
    )
    assert list(flat.values()) == pytest.approx([0.012 / 0.6 * 365 / 360] * 2, rel=0.01)
    assert list(none.values()) == [0, 0]


@pytest.mark.parametrize(
    ("recovery", "spreads", "pillar", "words"),
    [
        (0.4, {"5Y": 0.005, "1Y": 0.05, "3Y": 0.04}, "5Y", "negative hazard"),
        (0.4, {"5Y": 0.01, "2031-06-20": 0.01}, "2031-06-20", "same day"),
        (0.4, {"1Y": 0.01, "10Y": 0.01, "11Y": 0.4}, "11Y", "high enough"),
        (1.0, {"1Y": 0.01}, "1Y", "high enough"),
        (0.4, {"1M": 0.01}, "1M", "whole quarters"),
        (0.4, {"2031-06-30": 0.01}, "2031-06-30", "20th"),
    ],
)
def test_spreads_that_cannot_be_fitted_are_refused_at_their_pillar(recovery, spreads, pillar, words):
    error = fault(with_credit(recovery, spreads))
    assert error.pointer == f"/market/credit/ACME/cds_spreads/{pillar}" and words in error.detail


def test_a_what_if_takes_spreads_too():
    body, credit = request([swap()], grid=GRID, paths=64), {"ACME": {"recovery": 0.4, "cds_spreads": SPREADS}}
    assert what_if(body, credit=credit).after.cva == value(body | {"market": with_credit()}).cva


def test_bootstrapping_leaves_quantlibs_globals_alone(quantlib_today):
    ql.Settings.instance().evaluationDate = quantlib_today + 100
    given = with_credit()
    given["curves"]["EUR-EURIBOR-6M"] = {"swap_rates": {"2Y": 0.022}}
    given["fixings"]["EUR-EURIBOR-6M"][str(AS_OF)] = 0.02
    report(given)
    assert ql.Settings.instance().evaluationDate == quantlib_today + 100
    assert not ql.IndexManager.instance().histories()


@pytest.mark.parametrize(
    ("kind", "quote", "rate"), [("normal", 0.008, 0.025), ("normal", 0.005, -0.006), ("lognormal", 0.3, 0.025)]
)
def test_one_quote_an_expiry_is_repriced_exactly(kind, quote, rate):
    quotes = {f"{year}Y": {f"{10 - year}Y": quote * (1 - 0.01 * year)} for year in (5, 1, 3, 8)}
    given = single_curve_market(quoted_model(quotes, kind, "IDEAL"), rate)
    for year in (1, 3, 5, 8):
        years = np.array([(date(2026 + each, 6, 30) - AS_OF).days / 365 for each in range(year, 11)])
        discounts = np.exp(-rate * years)
        annuity, deviation = np.diff(years) @ discounts[1:], quote * (1 - 0.01 * year) * np.sqrt(years[0])
        forward = (discounts[0] - discounts[-1]) / annuity
        price = deviation * norm.pdf(0) if kind == "normal" else forward * (2 * norm.cdf(deviation / 2) - 1)
        trade = swaption(
            dates=[f"{year}Y"], index="IDEAL", start=f"{year}Y", maturity=f"{10 - year}Y", fixed_rate="par"
        )
        found = value(request([trade], on=given, paths=16))
        assert (found.npv, found.warnings) == (pytest.approx(1e7 * annuity * price, rel=1e-6), [])


@pytest.mark.parametrize("as_of", [AS_OF, date(2027, 2, 25), date(2026, 8, 27)], ids=["plain", "leap day", "month end"])
@pytest.mark.parametrize("index", ["EUR-EURIBOR-6M", "EUR-ESTR"])
def test_fitted_volatilities_are_those_of_the_swaptions_as_trades(index, as_of):
    tenors = ("6M", "1Y", "18M", "4Y", "7Y")
    given = market(quoted_model({"1Y": dict.fromkeys(tenors, 0.008)}, index=index), as_of=as_of)
    expiry = ql.TARGET().adjust(naive.ql_date("1Y", naive.ql_date(str(as_of))), ql.ModifiedFollowing)
    years = (expiry.to_date() - as_of).days / 365
    for tenor, fit in zip(tenors, report(given).models["EUR"].quotes, strict=True):
        terms = {"index": index, "start": ql.TARGET().advance(expiry, 2, ql.Days).ISO(), "maturity": tenor}
        book = [swaption(dates=[expiry.ISO()], fixed_rate="par", **terms), swap(fixed_rate=fit.forward - 0.01, **terms)]
        option, one_percent = value(request(book, on=given, **QUICK), "trades").trades
        assert option.fixed_rate == pytest.approx(fit.forward, abs=1e-12)
        assert option.npv == pytest.approx(100 * one_percent.npv * fit.fitted * np.sqrt(years) * norm.pdf(0), rel=1e-6)


def test_a_surface_that_the_model_made_gives_its_volatilities_back():
    steps = {"2027-06-30": 0.011, "2028-06-30": 0.007, "2031-06-30": 0.009, "2036-06-30": 0.008}
    given, quotes = single_curve_market(hull_white(0.03, steps)), {}
    for expiry in SURFACE:
        for tenor in SURFACE[expiry]:
            terms = {"index": "IDEAL", "start": expiry, "maturity": tenor}
            book = [
                swaption(dates=[expiry], fixed_rate="par", **terms),
                swap("A", fixed_rate=0, **terms),
                swap("B", fixed_rate=0.1, **terms),
            ]
            option, low, high = (trade.npv for trade in value(request(book, on=given, **QUICK), "trades").trades)
            years = (naive.ql_date(expiry, naive.ql_date(str(AS_OF))) - naive.ql_date(str(AS_OF))) / 365
            quotes.setdefault(expiry, {})[tenor] = option / (10 * (low - high)) / norm.pdf(0) / np.sqrt(years)
    fitted = report(single_curve_market(quoted_model(quotes, index="IDEAL"))).models["EUR"].volatility
    assert {str(day): volatility for day, volatility in fitted.items()} == pytest.approx(steps, rel=1e-5)


def test_the_fit_is_least_squares_across_tenors():
    """Implied volatilities are all but proportional to the model's, so the misses are orthogonal to them."""
    fits = report(market(quoted_model())).models["EUR"].quotes
    for expiry in SURFACE:
        fitted, quoted = np.array([(fit.fitted, fit.quoted) for fit in fits if fit.expiry == expiry]).T
        assert abs((fitted - quoted) @ fitted) < 0.01 * np.linalg.norm(fitted - quoted) * np.linalg.norm(fitted)


def test_the_report_is_a_market_that_prices_the_same():
    given = with_credit() | {"models": {"EUR": quoted_model()}}
    given["curves"]["EUR-ESTR"] = {"swap_rates": RATES}
    found = json.loads(report(given).model_dump_json())
    model, credit = found["models"]["EUR"], found["credit"].items()
    fitted = given | {
        "curves": {name: {"discount_factors": curve["discount_factors"]} for name, curve in found["curves"].items()},
        "models": {"EUR": hull_white(model["mean_reversion"], model["volatility"])},
        "credit": {name: {"recovery": each["recovery"], "hazard_rates": each["hazard_rates"]} for name, each in credit},
    }
    first, second = (value(request([swap(), cap()], on=each, grid=GRID, paths=64)) for each in (given, fitted))
    assert (first.npv, first.cva) == pytest.approx((second.npv, second.cva), rel=1e-9)


def test_a_poor_fit_is_a_warning_in_every_answer():
    given = market(quoted_model({"1Y": {"5Y": 0.015}, "2Y": {"5Y": 0.004}, "3Y": {"5Y": 0.0}}))
    found = what_if(request([swap()], on=given, grid=GRID, paths=16), "standalone", add=[swap("NEW")])
    for answer in (found.before, found.after, found.standalone, report(given)):
        assert [notice.code for notice in answer.warnings] == ["poor_calibration"]
    assert "2 of 3" in found.after.warnings[0].detail and "3Y into 5Y" in found.after.warnings[0].detail
    assert list(report(given).models["EUR"].volatility.values())[1:] == [0, 0]


def test_a_lognormal_quote_on_a_negative_forward_is_refused():
    error = fault(market(quoted_model({"1Y": {"30Y": 0.9, "2Y": 0.5}}, "lognormal"), shift=-0.027))
    assert error.pointer == "/market/models/EUR/swaption_volatilities/quotes/1Y/2Y" and "normal" in error.detail


class TestPortfolioCalibration:
    """The surface falls with tenor faster than the model can, so no global fit matches co-terminal swaptions."""

    quotes = {f"{expiry}Y": {f"{tenor}Y": 0.011 - 0.0005 * tenor for tenor in range(1, 11)} for expiry in range(1, 10)}  # noqa: RUF012
    market = single_curve_market(quoted_model(quotes, index="IDEAL"))

    def body(self, trades, calibration="portfolio"):
        return request(
            trades, on=self.market, grid=[f"{year}Y" for year in range(1, 12)], calibration=calibration, paths=1024
        )

    def test_a_lone_swap_is_fitted_to_its_co_terminal_swaptions(self):
        co_terminal = {f"{year}Y": {f"{10 - year}Y": self.quotes[f"{year}Y"][f"{10 - year}Y"]} for year in range(1, 10)}
        body = self.body([swap(index="IDEAL", fixed_rate="par")])
        on_global = self.body(body["netting_set"]["trades"], "global")
        exact = on_global | {"market": single_curve_market(quoted_model(co_terminal, index="IDEAL"))}
        ours, expected, other = (value(each, "profile").profile.epe[1:10] for each in (body, exact, on_global))
        assert ours == pytest.approx(expected, rel=0.005)
        assert other != pytest.approx(expected, rel=0.1)

    def test_an_option_counts_as_its_share_of_its_swap(self):
        def volatility(trade):
            return value(self.body([trade]), "diagnostics").diagnostics.volatility

        terms = {"index": "IDEAL", "start": "3Y", "maturity": "6Y"}
        expected = volatility(swap(**terms))
        assert volatility(swaption(dates=["3Y"], **terms)) == pytest.approx(expected, rel=1e-6)
        assert volatility(cap(strike=-0.09, **terms)) == pytest.approx(
            volatility(swap(fixed_rate=-0.09, **terms)), rel=1e-3
        )
        assert max(volatility(swaption(dates=["3Y"], settlement="cash", **terms))) < date(2029, 6, 30)

    def test_after_and_standalone_are_each_fitted_to_their_own_trades(self):
        kept, gone = swap("KEPT", index="IDEAL"), swap("GONE", index="IDEAL", maturity="7Y")
        added = [swap("NEW", index="IDEAL", maturity="3Y", direction="receive_fixed", notional=3e7)]
        found = what_if(self.body([gone, kept]), "standalone", add=added, remove=["GONE"])
        assert (found.after, found.standalone) == (value(self.body([kept, *added])), value(self.body(added)))
        assert what_if(self.body([]), add=added).before.cva == 0

    def test_it_needs_swaptions(self):
        with pytest.raises(InputError, match=r"/settings/calibration: .*swaption_volatilities"):
            value(request([swap()], calibration="portfolio", **QUICK))


def test_diagnostics_of_bonds_and_short_rates():
    given = single_curve_market(hull_white(0.03, 0.009), 0.01)
    found = value(request([], on=given, grid=["1Y", "5Y", "20Y"]), "diagnostics").diagnostics
    years, law = np.array([(day - AS_OF).days for day in found.dates]) / 365, naive.Law(given)
    for test, ahead in ((found.discount_factors, 0), (found.factors["rates:EUR"], 3652 / 365)):
        assert test.expected == pytest.approx(np.exp(-0.01 * (years + ahead)))
        assert (abs(np.subtract(test.simulated, test.expected)) <= 5 * np.array(test.standard_errors) + 1e-15).all()
        assert test.simulated[1:] != test.expected[1:]

    mean = 0.01 + (0.009 * law.duration(years[1:])) ** 2 / 2
    deviation = 0.009 * np.sqrt(-np.expm1(-0.06 * years[1:]) / 0.06)
    rates = found.short_rates
    # Plain Monte Carlo would have standard errors of at most 0.0055 on a share, and 1.1% of the deviation on the mean.
    assert rates.negative_share == pytest.approx([0, *norm.cdf(-mean / deviation)], abs=0.011)
    assert (abs(rates.mean[1:] - mean) < 0.011 * deviation).all()
    assert rates.standard_deviation == pytest.approx([0, *deviation], rel=0.016)
    assert (rates.minimum[1:] < mean - 3 * deviation).all() and (rates.maximum[1:] > mean + 3 * deviation).all()
    assert found.volatility == {AS_OF + timedelta(36_560): 0.009}
