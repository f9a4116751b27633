"""Sensitivities and stress scenarios, against moving the input by hand and pricing again."""

import math
from copy import deepcopy

import pytest

from engine.pricing import Pricer
from engine.spec import XvaRequest
from tests.builders.inputs import (
    CAPITAL,
    FUNDING,
    GRID,
    TWO_WAY,
    cap,
    fault_of,
    figures,
    market,
    mixed_book,
    request,
    swap,
    swaption,
    value,
    what_if,
)
from tests.builders.quoted import quoted_model, with_credit
from tests.builders.sets import funded_market
from tests.builders.world import asset_book, exchange, listed, world

SETTINGS = {"grid": GRID[::2], "paths": 512}
THRESHOLDS = {"counterparty": {"threshold": 200_000}, "bank": {"threshold": 50_000}}


def moved(given, pointer, shift):
    node = copy = deepcopy(given)
    *steps, last = pointer.split("/")[1:]
    for step in steps:
        node = node[int(step) if isinstance(node, list) else step]
    node[last] += shift
    return copy


def assert_agrees(body, answer, price, rel):
    """A change that is tiny beside its neighbours' is held to a share of theirs."""
    base = figures(price(body))
    for each in answer.sensitivities:
        again = figures(price(body | {"market": moved(body["market"], each.input, each.shift)}))
        neighbours = [
            other for other in answer.sensitivities if other.input.split("/")[:3] == each.input.split("/")[:3]
        ]
        for name, found in figures(each).items():
            floor = rel / 20 * max(abs(getattr(other, name)) for other in neighbours) + 1e-3
            assert found == pytest.approx(again[name] - base[name], rel=rel, abs=floor), (each.input, name)


@pytest.mark.parametrize("csa", [None, TWO_WAY | {"initial_margin": {"confidence": 0.7}}], ids=["no csa", "margined"])
def test_each_is_the_change_from_pricing_again(csa):
    body = request([*mixed_book(), swaption()], csa, funded_market(capital=CAPITAL), **SETTINGS)
    found = value(body, "sensitivities")
    assert len(found.sensitivities) == 15 + 7 + 3 + 2 and found.fx_gammas == []
    assert_agrees(body, found, value, 1e-4)


def test_the_increment_has_its_own():
    body, change = request(mixed_book()[:2], TWO_WAY, **SETTINGS), {"add": [cap()], "remove": ["SPOT"]}
    found = what_if(body, "sensitivities", **change)
    assert_agrees(body, found.incremental, lambda each: what_if(each, **change).incremental, 1e-4)
    assert_agrees(body, found.before, value, 1e-4)


@pytest.mark.parametrize(("kind", "level"), [("normal", 0.008), ("lognormal", 0.3)])
def test_quotes_are_moved_as_quoted_and_fitted_again(kind, level):
    quotes = {"1Y": {"5Y": level, "9Y": 0.95 * level}, "4Y": {"2Y": level, "5Y": 1.02 * level}, "7Y": {"3Y": level}}
    given = with_credit(spreads={"1Y": 0.006, "5Y": 0.012, "10Y": 0.015}) | {
        "models": {"EUR": quoted_model(quotes, kind)}
    }
    given["curves"] |= {
        "EUR-ESTR": {"swap_rates": {"1Y": 0.0205, "5Y": 0.024, "12Y": 0.027}},
        "EUR-EURIBOR-6M": {"discount_factors": {"0D": 1, "2Y": 0.955, "12Y": 0.7}},
    }
    body = request([swap(), swaption()], THRESHOLDS, given, **SETTINGS)
    found = value(body, "sensitivities")
    assert {each.input for each in found.sensitivities} >= {
        "/models/EUR/swaption_volatilities/quotes/4Y/2Y",
        "/curves/EUR-ESTR/swap_rates/5Y",
        "/curves/EUR-EURIBOR-6M/discount_factors/2Y",
        "/credit/ACME/cds_spreads/5Y",
    }
    assert_agrees(body, found, value, 0.02)


def test_spots_volatilities_and_correlations_of_every_asset_class():
    trades = [trade for trade in asset_book() if trade["id"] in ("FORWARD", "CROSS", "CALL", "SHARES", "OIL", "PRICES")]
    body = request(trades, None, world(), grid=GRID[:28:4], paths=64)
    found = value(body, "sensitivities")
    assert {each.input.split("/")[1] for each in found.sensitivities} == {
        *("credit", "curves", "models", "fx", "equities", "commodities", "inflation", "correlations", "factor_loadings")
    }
    assert_agrees(body, found, value, 1e-4)


def test_fx_gamma_and_inputs_that_do_not_matter():
    body = request([exchange()], None, world(factor_loadings={}), **SETTINGS)
    found = value(body, "sensitivities")
    assert not [each for each in found.sensitivities if "GBP" in each.input or "equities" in each.input]
    (gamma,) = found.fx_gammas
    up, down = (value(body | {"market": moved(body["market"], gamma.input, sign * gamma.shift)}) for sign in (1, -1))
    assert (gamma.input, gamma.shift) == ("/fx/EURUSD/spot", pytest.approx(0.0115))
    assert gamma.cva == pytest.approx(up.cva + down.cva - 2 * found.cva, rel=1e-4)


def test_an_input_at_the_edge_of_its_range_moves_down():
    edge = {("rates:EUR", "rates:USD"): 0.6, ("rates:EUR", "fx:EURUSD"): 0.8}
    given = world(correlations=listed(edge), factor_loadings={})
    given["credit"]["BANK"]["recovery"] = 1
    shifts = {
        each.input: each.shift
        for each in value(request([exchange()], on=given, **SETTINGS), "sensitivities").sensitivities
    }
    assert shifts["/credit/BANK/recovery"] == shifts["/correlations/0/value"] == -0.01


def test_par_and_the_desks_value_stay_as_they_were_fixed():
    at_par = value(request([swap(fixed_rate="par")], **SETTINGS), "trades", "sensitivities")
    struck = value(request([swap(fixed_rate=at_par.trades[0].fixed_rate)], **SETTINGS), "sensitivities")
    matched = value(request([swap(fixed_rate="par", desk_npv=1000)], **SETTINGS), "sensitivities")
    expected = [each.npv for each in struck.sensitivities]
    assert [each.npv for each in at_par.sensitivities] == pytest.approx(expected, abs=1e-6)
    assert [each.npv for each in matched.sensitivities] == pytest.approx(expected, abs=1) and max(expected) > 1000


def test_curves_and_credit_need_no_new_paths():
    pricer, body = Pricer(), request(mixed_book(), TWO_WAY, **SETTINGS) | {"include": ["sensitivities"]}
    pricer.value(XvaRequest.model_validate(body))
    # Once as the market stands, and once each for the volatility and the mean reversion.
    assert (pricer._cache.builds["paths"], pricer._cache.builds["random-numbers"]) == (3, 1)


def test_a_scenario_is_the_what_if_in_the_shifted_market():
    given = world(funding=FUNDING, models=world()["models"] | {"EUR": quoted_model({"2Y": {"5Y": 0.008}})})
    given["credit"]["BANK"] = {"recovery": 0.4, "cds_spreads": {"5Y": 0.005}}
    given["curves"]["USD-SOFR"] = {"discount_factors": {"730D": 0.92}}
    scenario = {
        "name": "crisis",
        "curves": {"EUR-ESTR": {"2Y": 0.01, "5Y": 0.0}, "USD-SOFR": -0.005},
        "spreads": {"ACME": 0.013, "BANK": 0.002},
        "funding_spread": 0.001,
        "volatilities": {"rates:EUR": 0.002, "fx:EURUSD": 0.05},
        "spots": {"fx:EURUSD": -0.2},
    }
    shifts = {
        **dict.fromkeys(("/curves/EUR-ESTR/zero_rates/6M", "/curves/EUR-ESTR/zero_rates/2Y"), 0.01),
        "/curves/USD-SOFR/discount_factors/730D": 0.92 * math.expm1(0.01),
        **{f"/credit/ACME/hazard_rates/{pillar}": 0.02 for pillar in ("1Y", "5Y", "10Y")},
        "/credit/BANK/cds_spreads/5Y": 0.002,
        **{f"/funding/{field}": 0.001 for field in ("borrowing_spread/2Y", "borrowing_spread/5Y", "lending_spread")},
        "/models/EUR/swaption_volatilities/quotes/2Y/5Y": 0.002,
        "/fx/EURUSD/volatility": 0.05,
        "/fx/EURUSD/spot": -0.23,
    }
    by_hand = given
    for pointer, shift in shifts.items():
        by_hand = moved(by_hand, pointer, shift)
    body = request(
        [exchange(), swap("PAR", fixed_rate="par")], THRESHOLDS, given, {"pfe_limits": {"5Y": 1e5}}, **SETTINGS
    )
    found = what_if(body, "trades", add=[swap(fixed_rate="par", maturity="5Y")], scenarios=[scenario])
    rates = [each.fixed_rate for each in found.after.trades]
    struck = request(
        [exchange(), swap("PAR", fixed_rate=rates[1])], THRESHOLDS, by_hand, {"pfe_limits": {"5Y": 1e5}}, **SETTINGS
    )
    expected, (stressed,) = what_if(struck, add=[swap(fixed_rate=rates[2], maturity="5Y")]), found.scenarios
    for part in ("before", "after", "incremental"):
        assert figures(getattr(stressed, part)) == pytest.approx(figures(getattr(expected, part)), rel=1e-5)
    assert stressed.limits.headroom == pytest.approx(expected.after.limits.headroom, rel=1e-5)


@pytest.mark.parametrize(
    ("shifts", "pointer"),
    [
        ({"curves": {"EUR-ESTER": 0.01}}, "/scenarios/0/curves/EUR-ESTER"),
        ({"spreads": {"NOBODY": 0.01}}, "/scenarios/0/spreads/NOBODY"),
        ({"spots": {"rates:EUR": 0.1}}, "/scenarios/0/spots/rates:EUR"),
        ({"volatilities": {"EUR": 0.001}}, "/scenarios/0/volatilities/EUR"),
        ({"volatilities": {"rates:EUR": 0.2}}, "/scenarios/0"),
        ({"funding_spread": 0.01}, "/scenarios/0/funding_spread"),
    ],
)
def test_a_bad_scenario_is_refused_at_its_field(shifts, pointer):
    body = request([swap()], on=market(), **SETTINGS)
    assert fault_of(what_if, body, scenarios=[{"name": "bad", **shifts}])[0] == pointer
