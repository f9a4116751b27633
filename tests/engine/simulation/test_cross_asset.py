"""Several currencies and asset classes on one set of correlated paths."""

from datetime import date
from itertools import combinations, product

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from engine.simulation.grid import exposure_grid
from engine.simulation.random_numbers import Batches, draw
from engine.spec import InputError
from tests.builders.inputs import AS_OF, GRID, TWO_WAY, hull_white, market, mixed_book, request, swap, value, what_if
from tests.builders.quoted import quoted_model, report
from tests.builders.world import (
    CORRELATIONS,
    USD_RATE,
    asset_book,
    cross_currency_swap,
    exchange,
    listed,
    on_asset,
    world,
)
from tests.twins import naive
from tests.twins.quantlib import QUICK

SETTINGS = {"grid": GRID[:30], "paths": 512}
SPOT = 1.15
BOUGHT = {"position": "long", "quantity": 1000}


def npv(trade, on=None):
    return value(request([trade], on=on or world(), **QUICK)).npv


def years_to(year):
    return (date(2026 + year, 6, 30) - AS_OF).days / 365


def euro_discount(years):
    return naive.ql_curve(market(), "EUR-ESTR").discount(years)


def bond_volatility(reversion, volatility, expiry):
    return lambda time: volatility * -np.expm1(-reversion * (expiry - time)) / reversion


def variance(loadings, until):
    """Of a sum of integrals against the factors' Brownian motions, by quadrature."""

    def correlation(first, second):
        return 1.0 if first == second else CORRELATIONS.get((first, second), CORRELATIONS.get((second, first), 0.0))

    def rate(time):
        return sum(correlation(a, b) * loadings[a](time) * loadings[b](time) for a, b in product(loadings, repeat=2))

    return quad(rate, 0, until)[0]


def fx_variance(expiry, until=None):
    """Of the log of the forward of EURUSD."""
    euro, dollar = bond_volatility(0.03, 0.008, expiry), bond_volatility(0.05, 0.011, expiry)
    return variance(
        {"fx:EURUSD": lambda _: 0.085, "rates:USD": dollar, "rates:EUR": lambda time: -euro(time)}, until or expiry
    )


def assert_exposure(trade, year, expected):
    """Discounted EPE, to five standard errors."""
    runs = [
        value(request([trade], on=world(), grid=[f"{year}Y"], paths=4096, seed=seed), "profile") for seed in range(16)
    ]
    found = [run.profile.discounted_epe[1] for run in runs]
    error = np.std(found, ddof=1) / 4
    assert abs(np.mean(found) - expected) <= 5 * error < 0.02 * expected


def test_fx_forward_and_option_against_closed_forms():
    expiry = years_to(5)
    dollars, euros = 12e6 * np.exp(-USD_RATE * expiry) / SPOT, 1e7 * euro_discount(expiry)
    assert npv(exchange(maturity="5Y")) == pytest.approx(dollars - euros, rel=1e-12)
    option = exchange(type="fx_option", position="long", expiry="5Y")
    assert npv(option) == pytest.approx(
        ql.blackFormula(ql.Option.Call, euros, dollars, np.sqrt(fx_variance(expiry))), rel=1e-9
    )
    deviation = np.sqrt(fx_variance(expiry, years_to(3)))
    assert_exposure(exchange(maturity="5Y"), 3, ql.blackFormula(ql.Option.Call, euros, dollars, deviation))


def test_equity_forward_and_option_against_closed_forms():
    expiry = years_to(4)
    shares, cash = 1000 * 5400 * np.exp(-0.03 * expiry), 1000 * 5600 * euro_discount(expiry)
    forward = on_asset("F", "equity_forward", "SX5E", **BOUGHT, strike=5600, maturity="4Y")
    assert npv(forward) == pytest.approx(shares - cash, rel=1e-10)
    loadings = {"equity:SX5E": lambda _: 0.18, "rates:EUR": bond_volatility(0.03, 0.008, expiry)}
    put = on_asset("P", "equity_option", "SX5E", **BOUGHT, option="put", strike=5600, expiry="4Y")
    assert npv(put) == pytest.approx(
        ql.blackFormula(ql.Option.Put, cash, shares, np.sqrt(variance(loadings, expiry))), rel=1e-9
    )
    assert_exposure(forward, 2, ql.blackFormula(ql.Option.Call, cash, shares, np.sqrt(variance(loadings, years_to(2)))))


def brent_forward(expiry, delivery):
    """The price agreed for payment at the expiry, and the future's volatility."""

    def own(time):
        return 0.3 * np.exp(-0.4 * (delivery - time))

    future = np.exp(np.interp(delivery, [183 / 365, years_to(5)], np.log([80, 70])))
    with_rates = quad(lambda time: 0.25 * own(time) * bond_volatility(0.05, 0.011, expiry)(time), 0, expiry)[0]
    return future * np.exp(-with_rates), {"commodity:BRENT": own}


def test_commodities_against_closed_forms():
    def units(years):
        return 1000 * np.exp(-USD_RATE * years) / SPOT

    def forward_value(years):
        return units(years) * (brent_forward(years, years)[0] - 74)

    forward = on_asset("F", "commodity_forward", "BRENT", **BOUGHT, strike=74, maturity="3Y")
    strip = on_asset(
        "S",
        "commodity_swap",
        "BRENT",
        direction="receive_fixed",
        quantity=1000,
        fixed_price=74,
        maturity="7Y",
        frequency="1Y",
    )
    assert npv(forward) == pytest.approx(forward_value(years_to(3)), rel=1e-8)
    assert npv(strip) == pytest.approx(-sum(forward_value(years_to(year)) for year in range(1, 8)), rel=1e-8)

    expiry, call = (
        years_to(2),
        on_asset("C", "commodity_option", "BRENT", **BOUGHT, option="call", strike=74, expiry="2Y", delivery="3Y"),
    )
    price, loadings = brent_forward(expiry, years_to(3))
    assert npv(call) == pytest.approx(
        ql.blackFormula(ql.Option.Call, 74, price, np.sqrt(variance(loadings, expiry)), units(expiry)), rel=1e-8
    )
    price, loadings = brent_forward(years_to(3), years_to(3))
    assert_exposure(
        forward, 2, ql.blackFormula(ql.Option.Call, 74, price, np.sqrt(variance(loadings, expiry)), units(years_to(3)))
    )


def test_inflation_swaps_against_closed_forms():
    def inflation_swap(**terms):
        return on_asset("I", "inflation_swap", "HICP", direction="pay_fixed", notional=1e7, **terms)

    discounted = 1e7 * euro_discount(years_to(10))
    assert npv(inflation_swap(fixed_rate=0.021, maturity="10Y")) == pytest.approx(0, abs=1e-6)
    assert npv(inflation_swap(fixed_rate=0.02, maturity="10Y")) == pytest.approx(discounted * (1.021**10 - 1.02**10))
    seasoned = inflation_swap(fixed_rate=0.02, start="2025-06-30", maturity="11Y")
    assert npv(seasoned) == pytest.approx(discounted * (130 / 127 * 1.021**10 - 1.02**11))
    (ahead,) = value(
        request([inflation_swap(fixed_rate="par", start="2Y", maturity="8Y")], on=world(), **QUICK), "trades"
    ).trades
    assert ahead.fixed_rate == pytest.approx((1.021**10 / 1.018**2) ** (1 / 8) - 1)
    exposure = ql.blackFormula(
        ql.Option.Call, 1.02**11, 130 / 127 * 1.021**10, 0.012 * np.sqrt(years_to(6)), discounted
    )
    assert_exposure(seasoned, 6, exposure)


@pytest.mark.parametrize("year", [1, 3, 8])
def test_implied_volatilities_are_repriced(year):
    quotes, expiry, given = {"8Y": 0.13, "1Y": 0.12, "3Y": 0.115}, years_to(year), world()
    given["fx"]["EURUSD"] = {"spot": SPOT, "implied_volatilities": quotes}
    given["equities"]["SPX"]["implied_volatilities"] = quotes
    given["commodities"]["BRENT"] = {
        "currency": "USD",
        "futures": {"1Y": 80},
        "implied_volatilities": quotes,
        "mean_reversion": 0.1,
    }
    deviation, dollar, terms = (
        quotes[f"{year}Y"] * np.sqrt(expiry),
        np.exp(-USD_RATE * expiry) / SPOT,
        {"expiry": f"{year}Y"},
    )
    oil = npv(on_asset("F", "commodity_forward", "BRENT", **BOUGHT, strike=1e-9, maturity=f"{year}Y"), given)
    for trade, asset, strike in (
        (exchange(type="fx_option", position="long", **terms), 12e6 * dollar, 1e7 * euro_discount(expiry)),
        (
            on_asset("E", "equity_option", "SPX", **BOUGHT, option="call", strike=6000, **terms),
            6e6 * np.exp(-0.015 * expiry) / SPOT,
            6e6 * dollar,
        ),
        (on_asset("C", "commodity_option", "BRENT", **BOUGHT, option="call", strike=80, **terms), oil, 8e4 * dollar),
    ):
        assert npv(trade, given) == pytest.approx(ql.blackFormula(ql.Option.Call, strike, asset, deviation), rel=1e-6)


@pytest.mark.parametrize("resets", [False, True])
def test_cross_currency_swap_against_its_flows_on_quantlibs_joint_calendar(resets):
    """With no volatility a future reset is the forward. The running one is its fixing."""
    still = {"models": dict.fromkeys(("EUR", "USD", "GBP"), hull_white(0.03, 0))}
    fixed = {"fixed_rate": 0.04, "day_count": "ACT/360"}
    trade = cross_currency_swap(
        receive=fixed | {"frequency": "6M", "fixed_rate": 0.02}, start="2025-09-15", resets=resets, **fixed
    )
    calendar, rule, today = (
        ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.SOFR)),
        ql.ModifiedFollowing,
        ql.Date.from_date(AS_OF),
    )
    days = [
        calendar.adjust(ql.Date(15, 9, 2025) + ql.Period(6 * period, ql.Months), rule) - today
        for period in range(1, 11)
    ]
    euros, dollars = (
        np.array([euro_discount(max(day, 0) / 365) for day in days]),
        np.exp(-USD_RATE * np.array(days) / 365),
    )

    def loans(notionals, rate, discounts):
        return (notionals * (1 + rate * np.diff(days) / 360)) @ discounts[1:] - notionals[1:] @ discounts[1:-1]

    notionals = 1e7 * np.array([1.12, *(SPOT * euros / dollars)[1:-1]]) if resets else np.full(9, 1.15e7)
    assert npv(trade, world(**still)) == pytest.approx(
        loans(np.full(9, 1e7), 0.02, euros) - loans(notionals, 0.04, dollars) / SPOT, abs=1e-4
    )


def test_resets_come_from_the_path_and_cut_the_exposure():
    def profile(resets):
        trade = cross_currency_swap(receive={"index": "EUR-ESTR", "frequency": "6M"}, resets=resets)
        return value(
            request([trade], on=world(), grid=["2029-01-12", "2029-01-17"], paths=4096), "profile"
        ).profile.epe[1:]

    (before, after), (constant, _) = profile(True), profile(False)
    # An at-the-money option on the spot, over the six months or the one day since the last reset.
    assert [before, after] == pytest.approx([0.4 * 1e7 * 0.085 * np.sqrt(days / 365) for days in (179, 1)], rel=0.08)
    assert constant > 2 * before


@pytest.mark.parametrize("pay", [{"spread": "par", "resets": True}, {"fixed_rate": "par", "day_count": "30/360"}])
def test_par_on_a_cross_currency_leg(pay):
    (found,) = value(request([cross_currency_swap(**pay)], on=world(), **QUICK), "trades").trades
    assert found.npv == pytest.approx(0, abs=1e-4)
    assert npv(cross_currency_swap(**pay | {next(iter(pay)): found.spread or found.fixed_rate})) == pytest.approx(
        0, abs=1e-4
    )


@pytest.mark.parametrize("trade", asset_book(), ids=lambda trade: trade["id"])
def test_value_plus_payments_is_a_martingale_within_five_standard_errors(trade):
    found = value(request([trade], on=world(), grid=GRID[:30:3], paths=32_768), "diagnostics")
    test = found.diagnostics.forward_values
    errors = np.array(test.standard_errors)
    # The floor of 2e-5 of notional is the convexity of lags and spreads, which market values leave out.
    assert (abs(np.array(test.simulated) - found.npv) <= 5 * errors + 200).all()
    assert 0 < errors.max() < 10_000


@pytest.mark.parametrize("sampling", ["sobol", "antithetic", "quadratic_resampling"])
def test_diagnostics_cover_every_factor_within_five_standard_errors(sampling):
    found = value(
        request([], on=world(), grid=["1Y", "5Y", "15Y"], paths=65_536, sampling=sampling), "diagnostics"
    ).diagnostics
    assert len(found.factors) == 10 and found.negative_rate_shares.keys() == {"EUR", "USD", "GBP"}
    for test in found.factors.values():
        simulated, expected, errors = np.array([test.simulated, test.expected, test.standard_errors])
        assert (abs(simulated - expected) <= 5 * errors + 1e-7 * expected).all()
        assert (errors[1:] > 0).all() and (errors < 0.01 * expected).all()


@pytest.mark.parametrize("sampling", ["sobol", "antithetic"])
@pytest.mark.parametrize("days", [(351, 365), (700, 701)], ids=["between nodes", "bridged"])
def test_simulated_correlations_are_the_given_ones_within_five_standard_errors(sampling, days):
    simulation = naive.simulation_of(world(), grid=["1Y", "4Y"], paths=65_536, sampling=sampling)
    names = simulation.model.correlations.factors.names
    moves = [np.subtract(*(naive.read_state(simulation.paths.of_factor(name), day) for day in days)) for name in names]
    by_batch = np.array([np.corrcoef(batch) for batch in np.reshape(moves, (len(names), 32, -1)).transpose(1, 0, 2)])

    expected = np.eye(len(names))
    for pair, correlation in CORRELATIONS.items():
        first, second = map(names.index, pair)
        expected[first, second] = expected[second, first] = correlation
    expected[-1, :-1] = expected[:-1, -1] = (
        0.5 * expected[names.index("equity:SX5E")] - 0.2 * expected[names.index("fx:GBPUSD")]
    )[:-1]
    assert names[-1] == "equity:SMALL"
    assert (abs(by_batch.mean(axis=0) - expected) <= 5 * by_batch.std(axis=0, ddof=1) / np.sqrt(32) + 1e-12).all()


def test_the_joint_law_of_unlike_factors_on_a_coarse_grid_within_five_standard_errors():
    given = world(correlations=listed({("rates:USD", "rates:GBP"): 0.9}))
    paths = naive.simulation_of(given, grid=["12Y"], paths=131_072).paths

    def loading(reversion, volatility, day, is_integral):
        years = day / 365
        return (
            bond_volatility(reversion, volatility, years)
            if is_integral
            else lambda time: volatility * np.exp(-reversion * (years - time))
        )

    for (day, is_integral), (other_day, other_is_integral) in product(product((900, 4383), (False, True)), repeat=2):
        dollar, sterling = loading(0.05, 0.011, day, is_integral), loading(0.1, 1, other_day, other_is_integral)
        pieces = ((0.012, 0, 731 / 365), (0.008, 731 / 365, min(day, other_day) / 365))
        expected = 0.9 * sum(
            level * quad(lambda t, a=dollar, b=sterling: a(t) * b(t), *ends)[0] for level, *ends in pieces
        )
        first = naive.read_state(paths.of_factor("rates:USD"), day, is_integral)
        by_batch = (
            (first * naive.read_state(paths.of_factor("rates:GBP"), other_day, other_is_integral))
            .reshape(64, -1)
            .mean(axis=1)
        )
        assert abs(by_batch.mean() - expected) <= 5 * by_batch.std(ddof=1) / 8


@pytest.mark.parametrize("csa", [None, TWO_WAY | {"currency": "GBP", "balance": 100_000}], ids=["no CSA", "a GBP CSA"])
def test_cva_is_the_same_in_any_base_currency_within_five_standard_errors(csa):
    def in_euros(base, price):
        found = value(request(asset_book(), csa, world(base_currency=base), grid=GRID[:30:2], paths=16_384))
        return price * np.array([found.npv, found.cva, found.dva, found.standard_errors.cva, found.standard_errors.dva])

    for first, second in combinations([in_euros("EUR", 1), in_euros("USD", 1 / SPOT), in_euros("GBP", 1.33 / SPOT)], 2):
        errors = np.hypot(first[3:], second[3:])
        assert first[0] == pytest.approx(second[0], rel=1e-9)
        assert (abs(first[1:3] - second[1:3]) <= 5 * errors).all() and (errors < 0.015 * first[1:3]).all()


def test_a_pair_may_be_quoted_and_correlated_either_way_round():
    inverse = world()
    inverse["fx"]["USDEUR"] = inverse["fx"].pop("EURUSD") | {"spot": 1 / SPOT}
    inverse["fixings"]["USDEUR"] = {day: 1 / rate for day, rate in inverse["fixings"].pop("EURUSD").items()}
    first, second = (
        value(request(asset_book(), on=each, grid=GRID[:30:2], paths=16_384), "trades") for each in (world(), inverse)
    )
    assert [trade.npv for trade in first.trades] == pytest.approx([trade.npv for trade in second.trades], rel=1e-9)
    assert abs(first.cva - second.cva) <= 5 * np.hypot(first.standard_errors.cva, second.standard_errors.cva)


def test_collateral_in_another_currency_keeps_its_value_in_that_currency():
    """A dollar that the bank is owed is covered exactly by dollars, and leaves FX risk if it is covered by euros."""
    still = world(models=dict.fromkeys(("EUR", "USD", "GBP"), hull_white(0.03, 0)))
    owed, discount = (
        exchange(sell=("EUR", 1e-6), maturity="1Y"),
        np.exp(-USD_RATE * np.array([1, 1 - 183 / 365, 1 - 169 / 365])),
    )

    def profile(**terms):
        return value(
            request([owed], {"counterparty": terms.pop("side", {})} | terms, still, grid=["183D"]), "profile"
        ).profile

    uncovered = 12e6 * (discount[1] - discount[2]) + 1e6
    found = profile(currency="USD", side={"threshold": 1e6})
    assert found.discounted_epe == pytest.approx(
        [1e6 / SPOT, uncovered * np.exp(-USD_RATE * 183 / 365) / SPOT], rel=1e-3
    )
    assert found.pfe[1] / found.epe[1] == pytest.approx(np.exp(1.96 * 0.085 * np.sqrt(183 / 365)), rel=0.01)
    assert profile(currency="USD").ene[1] == 0 and profile().ene[1] > 50_000


@pytest.mark.parametrize(
    "csa", [None, TWO_WAY | {"currency": "USD"}, TWO_WAY | {"flows_in_margin_period": "bank_pays"}], ids=str
)
def test_after_is_a_full_run(csa):
    kept, removed = asset_book()[::2], asset_book()[1::2]
    added = [trade | {"id": f"NEW-{trade['id']}"} for trade in asset_book()]
    found = what_if(
        request(kept + removed, csa, world(), **SETTINGS),
        "trades",
        add=added,
        remove=[trade["id"] for trade in removed],
    )
    full = value(request(kept + added, csa, world(), **SETTINGS), "trades")
    assert (found.after.cva, found.after.dva) == pytest.approx((full.cva, full.dva), abs=1e-5 * full.cva)
    assert (found.after.npv, found.after.trades) == (pytest.approx(full.npv), full.trades)


def test_other_factors_and_trades_in_them_leave_before_unchanged():
    alone = value(request(mixed_book(), TWO_WAY, **SETTINGS), "profile")
    before = what_if(request(mixed_book(), TWO_WAY, world(), **SETTINGS), "profile", add=asset_book()).before
    assert (before.cva, before.profile) == (alone.cva, alone.profile)


def test_desk_values_and_fees_in_other_currencies():
    fees = [{"date": "1Y", "amount": 1e5, "currency": "USD"}]
    assert npv(swap(fees=fees)) - npv(swap()) == pytest.approx(1e5 * np.exp(-USD_RATE) / SPOT)
    assert [npv(trade | {"desk_npv": -4e5}) for trade in asset_book()[:3]] == pytest.approx([-4e5] * 3)


def test_a_poor_foreign_fit_is_a_warning_only_where_it_matters():
    given = world()
    given["models"]["USD"] = quoted_model({"1Y": {"5Y": 0.015}, "2Y": {"5Y": 0.004}}, index="USD-SOFR")
    found = what_if(request([swap()], on=given, grid=GRID, paths=16), add=[exchange()])
    assert (found.before.warnings, [notice.code for notice in found.after.warnings]) == ([], ["poor_calibration"])
    assert what_if(request([swap(), exchange()], on=given, grid=GRID, paths=16), remove=["X1"]).after.warnings == []


@pytest.mark.parametrize("trade", [asset_book()[0], asset_book()[9]], ids=lambda trade: trade["type"])
def test_a_portfolio_calibration_is_refused_for_other_assets(trade):
    given = world()
    given["models"]["EUR"] = quoted_model()
    with pytest.raises(InputError, match="/settings/calibration"):
        value(request([trade], on=given, calibration="portfolio", **QUICK))


def test_an_impossible_matrix_is_refused_by_name_or_repaired_to_the_nearest():
    """The matrix and its nearest correlation matrix are the 3 x 3 example of Higham (2002)."""
    pairs = {("rates:USD", "fx:EURUSD"): 1, ("fx:EURUSD", "equity:SPX"): 1, ("rates:EUR", "inflation:HICP"): 0.3}
    given = world(correlations=listed(pairs), factor_loadings={})
    with pytest.raises(InputError, match="among fx:EURUSD, rates:USD, equity:SPX:"):
        value(request([swap()], on=given, **QUICK))
    given["repair_correlations"] = True
    changes = report(given).correlation_changes
    assert [(each.given, round(each.repaired, 4)) for each in changes] == [(1, 0.7607), (1, 0.7607), (0, 0.1573)]
    found = value(request(asset_book(), on=given, grid=GRID, paths=64))
    assert [notice.code for notice in found.warnings] == ["correlations_repaired"] and found.cva > 0


def test_antithetic_pairs_and_quadratic_resampling():
    def steps(sampling):
        return draw(0, 1, sampling, Batches(16, 64), exposure_grid(AS_OF, ("7D",)))["steps"].astype(float)

    paired, resampled = steps("antithetic"), steps("quadratic_resampling")
    assert (paired[:, :, ::2] == -paired[:, :, 1::2]).all() and abs(paired.std(axis=2) - 1).max() > 0.05
    assert abs(resampled.mean(axis=2)).max() < 1e-7 and abs(resampled.std(axis=2) - 1).max() < 1e-6
