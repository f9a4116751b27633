"""Proxies, replication and another system's exposure, against closed forms and the trades themselves."""

import numpy as np
import pytest

from tests.builders.inputs import (
    AS_OF,
    CAPITAL,
    FUNDING,
    TWO_WAY,
    fault_of,
    figures,
    hull_white,
    market,
    netting_set,
    portfolio,
    replicate,
    request,
    single_curve_market,
    swap,
    swaption,
    value,
    what_if,
)
from tests.builders.ratings import rated_market
from tests.builders.unmodelled import (
    PARTS,
    SCENARIOS,
    SETTINGS,
    THE_TRADE,
    external,
    fitting,
    notional_proxy,
    npv_proxy,
)
from tests.builders.world import listed, on_asset, world

HAZARD, LOSS, RATE = 0.02, 0.6, 0.025
CREDIT = {name: {"recovery": 1 - LOSS, "hazard_rates": {"1Y": HAZARD}} for name in ("BANK", "ACME")}
FLAT = single_curve_market(credit=CREDIT)


def years_of(profile):
    return np.array([(day - AS_OF).days / 365 for day in profile.dates])


def test_an_npv_proxy_loses_its_value_at_a_default():
    level, amortising = (value(request([npv_proxy(amortises=each)], None, FLAT)) for each in (False, True))
    defaults = 1 - np.exp(-5 * HAZARD)
    assert level.cva == pytest.approx(LOSS * 1e6 * defaults, rel=0.003)
    assert amortising.cva == pytest.approx(LOSS * 1e6 * (1 - defaults / (5 * HAZARD)), rel=0.001)
    assert (level.npv, level.dva, level.standard_errors.cva) == (1e6, 0, pytest.approx(0, abs=1e-6))
    assert level.unmodelled.share_of_cva == pytest.approx(1)
    assert [each.code for each in level.warnings] == ["unmodelled_trades"]


@pytest.mark.parametrize(
    ("terms", "add_on", "worth"),
    [
        ({"asset_class": "rates"}, 0.005e7, 0),
        ({"asset_class": "fx", "maturity": "6Y", "alpha": 1.4}, 1.4 * 0.075e7, 0),
        ({"desk_npv": -1e6}, 0.15e7, -1e6),
        ({"conversion_factor": 0.02, "desk_npv": -1e6, "ignores_negative_npv": True}, 0.02e7, 0),
    ],
)
def test_regression_pin_a_notional_proxy_grows_as_the_root_of_time(terms, add_on, worth):
    profile = value(request([notional_proxy(**terms)], None, FLAT, **SETTINGS), "profile").profile
    years = years_of(profile)
    expected = np.maximum(1.5 * add_on * np.sqrt(years) + worth * np.exp(RATE * years), 0)
    assert np.array(profile.epe)[years < 5] == pytest.approx(expected[years < 5])
    assert profile.pfe == pytest.approx(profile.epe) and not any(profile.ene) and not profile.epe[-1]


def test_a_foreign_notional_is_converted():
    dollars, euros = (notional_proxy(currency=name, notional=size) for name, size in (("USD", 1.15e7), ("EUR", 1e7)))
    first, second = (value(request([each], None, world(), **SETTINGS)) for each in (dollars, euros))
    assert first.cva == pytest.approx(second.cva)


@pytest.mark.parametrize("threshold", [0, 300_000])
def test_regression_pin_a_csa_leaves_a_proxy_its_threshold_and_a_margin_periods_move(threshold):
    csa = {"counterparty": {"threshold": threshold}, "bank": {}}
    profile = value(request([notional_proxy(desk_npv=2e6)], csa, FLAT, **SETTINGS), "profile").profile
    assert profile.epe[1:30] == pytest.approx([threshold + 1.5 * 0.15e7 * np.sqrt(14 / 365)] * 29)


@pytest.mark.parametrize("csa", [None, TWO_WAY])
def test_proxies_net_with_nothing_and_their_share_is_told(csa):
    on = market(funding=FUNDING, capital=CAPITAL)
    held, proxies = [swap(direction="receive_fixed")], [npv_proxy(), npv_proxy("OWED", desk_npv=-3e6), notional_proxy()]
    answer = what_if(request(held, csa, on, **SETTINGS), "standalone", "allocation", add=proxies)
    assert answer.incremental.cva == pytest.approx(answer.standalone.cva) == answer.after.unmodelled.cva
    assert answer.incremental.npv == pytest.approx(-2e6) and answer.incremental.dva == 0
    assert answer.incremental.fca > 0 and answer.incremental.kva > 0
    assert answer.before.unmodelled is None and answer.after.unmodelled.trades == ["P", "OWED", "N"]
    assert answer.after.unmodelled.share_of_cva == pytest.approx(answer.incremental.cva / answer.after.cva)
    shares = {each.id: each.cva for each in answer.after.allocation}
    assert (shares["T1"], shares["OWED"]) == (pytest.approx(answer.before.cva, rel=1e-5), 0)
    whole = request(held + proxies, csa, on, **SETTINGS)
    assert figures(value(whole)) == pytest.approx(figures(answer.after), rel=1e-5)
    assert figures(what_if(whole, remove=["P", "OWED", "N"]).after) == pytest.approx(figures(answer.before), rel=1e-5)


def test_a_proxy_does_not_block_anything_else_that_can_be_asked():
    on, trades = market(funding=FUNDING, capital=CAPITAL), [swap(), notional_proxy(desk_npv=2e5)]
    body = request(trades, None, on, **SETTINGS)
    parts = "profile", "trades", "diagnostics", "summary", "periods", "sensitivities", "discounting", "break_even"
    funded = {"netting_sets": [netting_set([npv_proxy()])]}
    stress = [{"name": "up", "spreads": {"ACME": 0.01}}]
    answer = what_if(body, *parts, add=[swap("NEW")], funding_set=funded, scenarios=stress)
    assert answer.scenarios[0].before.cva > answer.before.cva > answer.before.unmodelled.cva > 0
    together = portfolio({"market": on, "netting_sets": [body["netting_set"]], "settings": SETTINGS}, "profile")
    assert together.cva == pytest.approx(answer.before.cva)
    assert "unmodelled_trades" in [each.code for each in together.warnings]
    solved = value(request([npv_proxy()], None, FLAT, paths=1024, method="nonlinear", first_to_default=True))
    assert solved.nonlinear.tva == pytest.approx(solved.cva, rel=1e-3)


@pytest.mark.parametrize("csa", [None, TWO_WAY])
def test_replication_finds_the_portfolio_that_a_trade_is_and_prices_as_it(csa):
    fit = replicate(fitting())
    assert [each.weight for each in fit.trade.portfolio] == pytest.approx([weight for weight, _ in PARTS])
    assert fit.relative_error < 1e-9 and abs(fit.npv_adjustment) < 1e-3 and not fit.warnings
    body = request([swap("HELD", direction="receive_fixed")], csa, market(capital=CAPITAL), **SETTINGS)
    stand_in = what_if(body, add=[fit.trade.model_dump(mode="json", exclude_none=True)])
    assert figures(stand_in.after) == pytest.approx(figures(what_if(body, add=THE_TRADE).after), rel=1e-4)
    assert stand_in.after.unmodelled.cva == pytest.approx(stand_in.incremental.cva)


def test_a_fit_is_the_least_squares_one_and_says_when_it_is_poor():
    body = fitting([swaption()], [swap()], offset=7_000)
    fit, moves = replicate(body), fitting([swap()])
    theirs, ours = (np.array([each["npv"] - side["desk_npv"] for each in side["scenarios"]]) for side in (body, moves))
    weight = theirs @ ours / (ours @ ours)
    assert fit.trade.portfolio[0].weight == pytest.approx(weight)
    assert [each.fitted_npv for each in fit.scenarios] == pytest.approx(body["desk_npv"] + weight * ours)
    assert [each.code for each in fit.warnings] == ["poor_replication"]
    booked = value(request([fit.trade.model_dump(mode="json", exclude_none=True)], **SETTINGS))
    assert (booked.npv, booked.npv_adjustment) == pytest.approx((body["desk_npv"], fit.npv_adjustment))


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"instruments": [swap(), swap("TWIN", notional=5)]}, "/instruments/1", "only as those before it"),
        ({"instruments": [swap(), swap("GONE", start="2020-01-06", maturity="1Y")]}, "/instruments/1", "No scenario"),
        ({"instruments": [swap(notional=1e-6)]}, "/instruments/0", "Make it larger"),
        ({"instruments": [swap(fixed_rate="par")]}, "/instruments/0/fixed_rate", "Give a number"),
        ({"instruments": [swap(index="USD-SOFR")]}, "/instruments/0/index", "no curve"),
        ({"scenarios": [SCENARIOS[0] | {"npv": 0}]}, "/scenarios", "each of the 4"),
        (
            {"instruments": [swap()], "scenarios": [{"name": "up", "curves": {"NONE": 0.01}, "npv": 0}]},
            "/scenarios/0/curves/NONE",
            "has no NONE",
        ),
    ],
)
def test_a_fit_that_would_be_a_guess_is_refused(change, pointer, words):
    found = fault_of(replicate, fitting() | change)
    assert found[0] == pointer and words in found[1], found


def nearly_normal(**changes):
    """Two stocks of low volatility, with fixed rates, so that forwards on them have nearly normal values."""
    stock = {"currency": "EUR", "spot": 100, "dividend_yield": 0, "volatility": 0.005}
    given = single_curve_market(hull_white(0, 0), 0.0, credit=CREDIT, equities={"OURS": stock, "THEIRS": stock})
    return given | changes


def forward(stock, quantity, strike):
    return on_asset(stock, "equity_forward", stock, position="long", quantity=quantity, strike=strike, maturity="11Y")


@pytest.mark.parametrize("correlation", [-0.7, 0, 0.9])
def test_an_external_profile_combines_as_the_trade_itself_would(correlation):
    on = nearly_normal(correlations=listed({("equity:OURS", "equity:THEIRS"): correlation}), funding=FUNDING)
    ours, settings = forward("OURS", 1e6, 99.5), SETTINGS | {"paths": 8192}
    both = value(request([ours, forward("THEIRS", 2e6, 100.3)], None, on, **settings), "profile")
    combined = value(request([ours], None, on, external(correlation=correlation), **settings), "profile")
    for name in ("cva", "dva", "fca", "fba"):
        errors = np.hypot(getattr(both.standard_errors, name), getattr(combined.standard_errors, name))
        assert abs(getattr(combined, name) - getattr(both, name)) < 4 * errors + 0.002 * getattr(both, name), name
    assert combined.profile.pfe[1:] == pytest.approx(both.profile.pfe[1:], rel=0.04)


@pytest.mark.parametrize("correlation", [-0.5, 0.6])
def test_the_convexity_adjustment_is_the_wrong_way_risk_of_the_trade_itself(correlation):
    models, settings = {"ACME": {"type": "lognormal", "volatility": 0.3}}, SETTINGS | {"paths": 16384}
    on = nearly_normal(credit_models=models, correlations=listed({("credit:ACME", "equity:THEIRS"): correlation}))
    itself = value(request([forward("THEIRS", 2e6, 100.3)], None, on, **settings))
    supplied = value(request([], None, on, external(default_correlation=correlation), **settings))
    assert abs(supplied.cva - itself.cva) < 4 * itself.standard_errors.cva + 0.002 * itself.cva
    assert supplied.independent.cva == pytest.approx(itself.independent.cva, rel=0.003)
    assert (supplied.cva / supplied.independent.cva - 1) / correlation > 0.5


def test_an_external_profile_is_linear_between_its_dates_and_ends_with_them():
    given = {"dates": ["2026-06-20", "355D", "730D"], "epe": [0, 365, 365], "ene": [100, 100, 0], "correlation": 0.5}
    body = request([], None, FLAT, {"external_exposure": given}, paths=16, grid=["90D", "655D", "731D"])
    answer = what_if(body, "profile", "standalone")
    assert answer.before.profile.epe == pytest.approx([10, 100, 365, 0], rel=1e-5)
    assert answer.before.profile.ene == pytest.approx([100, 100, 20, 0], rel=1e-5)
    assert answer.standalone.cva == 0


@pytest.mark.parametrize(
    ("trades", "terms", "settings", "pointer", "words"),
    [
        ([notional_proxy(currency="JPY")], {}, {}, "/netting_set/trades/0/currency", "no rate model"),
        ([npv_proxy(break_date="1Y")], {}, {}, "/break_date", "no flows"),
        ([], external(epe=[1.0]), {}, "/epe", "one for each"),
        ([], external(dates=["1D", "1Y"], epe=[1, 1], ene=[0, 0]), {}, "/external_exposure/dates/0", "as_of or"),
        ([], external(default_correlation=0.2), {}, "/external_exposure/default_correlation", "lognormal"),
        ([], external(), {"method": "nonlinear"}, "/netting_set/external_exposure", "not supported"),
    ],
)
def test_bad_proxies_are_refused(trades, terms, settings, pointer, words):
    found = fault_of(value, request(trades, None, FLAT, terms, **settings))
    assert found[0].endswith(pointer) and words in found[1], found


@pytest.mark.parametrize("terms", [{}, {"termination_triggers": {"counterparty": "B"}}])
def test_the_tables_combine_an_external_profile_as_the_profile_does(terms):
    """A swap this deep in the money has no ENE, so its deviation cannot be told from its exposures."""
    given = {"dates": ["0D", "10Y"], "epe": [0, 2e6], "ene": [9e6, 4e6], "correlation": 0.8}
    body = request([swap(index="IDEAL", fixed_rate=-0.05)], None, rated_market(), terms, **SETTINGS)
    body["netting_set"]["external_exposure"] = given
    periods = value(body, "periods").periods
    assert periods.uncollateralised_epe == pytest.approx(periods.epe)
