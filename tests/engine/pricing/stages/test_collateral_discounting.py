"""Discounting at what collateral earns, the choice among currencies, and funding spreads that move."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import ndtr

from tests.builders.inputs import (
    GRID,
    TWO_WAY,
    fault_of,
    figures,
    hull_white,
    market,
    option_book,
    request,
    swap,
    value,
    what_if,
)
from tests.builders.world import USD_RATE, asset_book, exchange, listed, on_asset, world

SMALL = {"grid": GRID, "paths": 256}
IN_DOLLARS, EITHER = TWO_WAY | {"currency": "USD"}, TWO_WAY | {"eligible_currencies": ["USD"]}
MOVING = {"volatility": 0.006, "mean_reversion": 0.3}


def with_basis(basis=None, model=None):
    """Dollar collateral earns `basis` over the curve that discounts dollars."""
    rates = {pillar: USD_RATE + each for pillar, each in (basis or {"1Y": 0.004}).items()}
    on = world(collateral_rates={"USD": {"curve": "USD-CASH", "model": model}})
    on["curves"]["USD-CASH"] = {"currency": "USD", "zero_rates": rates}
    return on


def payment(days):
    return swap(maturity="1M", notional=1e-9, fees=[{"date": f"{days}D", "amount": 1e6}])


def test_rate_trades_are_worth_what_they_are_on_that_much_higher_a_discount_curve():
    on, book = with_basis(), [swap(), *option_book()[:7]]
    higher = {pillar: rate + 0.004 for pillar, rate in on["curves"]["EUR-ESTR"]["zero_rates"].items()}
    twin = world(discounting=on["discounting"] | {"EUR": "HIGHER"})
    twin["curves"]["HIGHER"] = {"currency": "EUR", "zero_rates": higher}
    found, expected = (
        value(request(book, IN_DOLLARS | {"bank": None, "counterparty": None}, each, **SMALL), "profile", "trades")
        for each in (on, twin)
    )
    assert [each.npv for each in found.trades] == pytest.approx([each.npv for each in expected.trades], rel=1e-9)
    assert found.profile.epe == pytest.approx(expected.profile.epe, rel=1e-5)


def test_forwards_stay_and_only_the_discounting_changes():
    terms = {"position": "long", "quantity": 1000}
    book = [
        exchange(maturity="730D"),
        on_asset("E", "equity_option", "SPX", **terms, option="call", strike=6000, expiry="730D"),
        on_asset("C", "commodity_forward", "BRENT", **terms, strike=60, maturity="730D"),
    ]
    plain, found = (value(request(book, IN_DOLLARS, on, **SMALL), "trades").trades for on in (world(), with_basis()))
    assert [each.npv for each in found] == pytest.approx([each.npv * math.exp(-0.008) for each in plain], rel=1e-9)


def test_values_on_the_paths_are_martingales_at_the_collateral_rate():
    body = request(asset_book(), IN_DOLLARS, with_basis({"1Y": 0.03}), grid=GRID[::4], paths=2048)
    test = value(body, "diagnostics").diagnostics.forward_values
    assert (abs(np.subtract(test.simulated, test.expected)) <= 4 * np.array(test.standard_errors) + 1).all()


def test_with_known_spreads_the_choice_is_made_period_by_period():
    # Dollars earn 0.4% more for two years, and then 0.2% less.
    on = with_basis({"730D": 0.004, "1460D": 0.001})
    found = value(request([payment(1460)], EITHER, on, **SMALL), "discounting")
    plain = found.discounting.npv_on_market_curves
    assert found.npv == pytest.approx(plain * math.exp(-0.008))
    assert found.discounting.npv_by_currency == pytest.approx({"EUR": plain, "USD": plain * math.exp(-0.004)})
    assert (found.discounting.choice_value, found.discounting.time_value) == pytest.approx((found.npv - plain, 0))


@pytest.mark.parametrize(("basis", "years"), [(0.002, 5), (-0.003, 30)])
def test_the_choice_has_the_value_of_finite_differences(basis, years):
    states, step = np.linspace(-0.05, 0.05, 401, retstep=True)
    up, down = (0.006**2 / 2 / step**2 - side * 0.3 * states / 2 / step for side in (1, -1))
    moves = np.diag(up[:-1], 1) + np.diag(down[1:], -1)
    generator = moves - np.diag(moves.sum(axis=1) + np.maximum(basis + states, 0))
    found = value(
        request([payment(365 * years)], EITHER, with_basis({"1Y": basis}, MOVING), grid=["1Y"], paths=16), "discounting"
    )
    plain = found.discounting.npv_on_market_curves
    assert found.discounting.choice_value == pytest.approx(plain * (expm(generator * years)[200].sum() - 1), rel=0.002)
    assert found.discounting.time_value == pytest.approx(found.npv - plain * math.exp(-max(basis, 0) * years))


def test_a_what_if_that_changes_the_collateral_revalues_the_book():
    on, book, added = (
        with_basis(model=MOVING),
        [swap(fixed_rate=0.01), exchange(maturity="3Y")],
        swap("NEW", maturity="5Y"),
    )
    body, scenario = request(book, TWO_WAY, on, grid=GRID[::8], paths=64), {"name": "S", "curves": {"USD-CASH": 0.0001}}
    found = what_if(body, "standalone", "sensitivities", csa=EITHER, add=[added], scenarios=[scenario])

    def anew(trades, on):
        return figures(value(body | {"market": on, "netting_set": request(trades, EITHER)["netting_set"]}))

    assert figures(found.after) == pytest.approx(anew([*book, added], on), rel=1e-5)
    assert figures(found.standalone) == pytest.approx(anew([added], on), rel=1e-5)
    moved = anew([*book, added], with_basis({"1Y": 0.0041}, MOVING))
    assert figures(found.scenarios[0].after) == pytest.approx(moved, rel=1e-5)
    before, after = ({each.input: each.npv for each in side.sensitivities} for side in (found.before, found.after))
    assert after["/curves/USD-CASH/zero_rates/1Y"] == pytest.approx(moved["npv"] - found.after.npv)
    assert before["/curves/USD-CASH/zero_rates/1Y"] == 0 > after["/collateral_rates/USD/model/volatility"]


@pytest.mark.parametrize(
    ("on", "terms", "pointer", "words"),
    [
        (world(), {"csa": EITHER}, "/csa/eligible_currencies/0", "collateral_rates"),
        (with_basis(), {"csa": EITHER, "collateral_groups": {"G": None}}, "/collateral_groups/G", "not supported"),
        (world(collateral_rates={"USD": {"curve": "EUR-ESTR"}}), {}, "/collateral_rates/USD/curve", "Name a USD curve"),
        (world(correlations=listed({("funding:spread", "rates:EUR"): 0.1})), {}, "/between/0", "funding/model"),
    ],
)
def test_what_is_missing_or_unsupported_is_refused(on, terms, pointer, words):
    found, detail = fault_of(value, request([swap()], on=on, terms=terms, **SMALL))
    assert found.endswith(pointer) and words in detail


SPREAD, YEARS, STOCK = 0.01, 5, 0.3
FINE = {"grid": [f"{day}D" for day in [*range(20, 1820, 20), 1824]], "paths": 8192}


def moving_funding(correlation):
    safe = {"recovery": 0.4, "hazard_rates": {"1Y": 0}}
    return market(
        hull_white(volatility=0),
        curves={"EUR-ESTR": {"zero_rates": {"1Y": 0}}},
        credit={"BANK": safe, "ACME": safe},
        equities={"S": {"currency": "EUR", "spot": 100, "dividend_yield": 0, "volatility": STOCK}},
        funding={
            "borrowing_spread": SPREAD,
            "lending_spread": SPREAD,
            "model": {"volatility": 0.015, "mean_reversion": 0.2},
        },
        correlations=listed({("funding:spread", "equity:S"): correlation}),
    )


def convexity(correlation):
    """Piterbarg's: the log of the forward with no CSA over that with one."""
    return -correlation * STOCK * 0.015 * (YEARS + math.expm1(-0.2 * YEARS) / 0.2) / 0.2


FORWARD = on_asset("F", "equity_forward", "S", position="long", quantity=1, strike=100, maturity="1825D")


@pytest.mark.parametrize("correlation", [-0.6, 0.4])
def test_moving_spreads_give_a_forward_and_a_call_their_convexity(correlation):
    call = on_asset("C", "equity_option", "S", position="long", option="call", quantity=1, strike=100, expiry="1825D")
    forward, deviation = 100 * math.exp(convexity(correlation)), STOCK * math.sqrt(YEARS)
    moneyness = convexity(correlation) / deviation + deviation / 2
    for trade, payoff in (
        (FORWARD, forward - 100),
        (call, forward * ndtr(moneyness) - 100 * ndtr(moneyness - deviation)),
    ):
        found = value(request([trade], on=moving_funding(correlation), **FINE, method="nonlinear"))
        expected = found.npv - math.exp(-SPREAD * YEARS) * payoff
        # The grid ends a day early.
        assert abs(found.nonlinear.tva - expected) < 4 * found.nonlinear.standard_errors["tva"] + 0.002 * abs(expected)


def test_the_linear_figures_have_its_first_order():
    found = value(request([FORWARD], on=moving_funding(0.5), **FINE), "allocation")
    errors = found.standard_errors
    assert abs(found.fca - found.fba + 100 * convexity(0.5)) < 4 * (errors.fca + errors.fba)
    assert found.allocation[0].fca == pytest.approx(found.fca)


def test_collateral_that_earns_the_discount_rate_changes_nothing_for_any_group():
    trades, terms = [swap(), swap("BARE", collateral_group="bare")], {"collateral_groups": {"bare": None}}
    markets = world(), world(collateral_rates={"EUR": {"curve": "EUR-ESTR"}})
    plain, found = (value(request(trades, {"bank": {}}, each, terms, paths=64, grid=["1Y", "11Y"])) for each in markets)
    assert (found.npv, found.cva) == (plain.npv, plain.cva)
