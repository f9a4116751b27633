"""Wrong-way risk: random default rates, and jumps at default."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

from engine.pricing.stages.cache import StageCache
from engine.pricing.stages.simulation import Simulation
from engine.pricing.stages.sources import MarketSource
from engine.simulation import shocks
from engine.spec import Market, Settings
from tests.builders.inputs import (
    FUNDING,
    GRID,
    TWO_WAY,
    fault_of,
    hull_white,
    market,
    portfolio,
    request,
    swap,
    value,
    what_if,
)
from tests.builders.world import asset_book, exchange, listed, on_asset, world

HAZARD, LOSS, VOLATILITY, STRIKE = 0.05, 0.6, 0.15, 1.05
DAYS = np.array([*range(0, 1824, 30), 1824])
YEARS = DAYS / 365
SETTINGS = {"grid": [f"{day}D" for day in DAYS[1:]], "paths": 8192}
FORWARD = exchange(buy=("USD", 1e6), sell=("EUR", STRIKE * 1e6), maturity="1825D")
CIR = {"type": "cir++", "initial": 0.04, "long_term": 0.045, "mean_reversion": 0.4, "volatility": 0.2}
LOGNORMAL = {"type": "lognormal", "volatility": 0.4}
FULL = {"counterparty": {}, "bank": {}, "margin_period_days": 0}


def fx_market(model=None, correlation=0.0, **changes):
    """No interest, so that a dollar's price in euros is a lognormal martingale."""
    given = {
        "curves": {name: {"zero_rates": {"1Y": 0}} for name in ("EUR-ESTR", "USD-SOFR")},
        "discounting": {"EUR": "EUR-ESTR", "USD": "USD-SOFR"},
        "models": {currency: hull_white(volatility=0) for currency in ("EUR", "USD")},
        "fx": {"USDEUR": {"spot": 1, "volatility": VOLATILITY}},
        "credit": {name: {"recovery": 1 - LOSS, "hazard_rates": {"1Y": HAZARD}} for name in ("BANK", "ACME")},
    }
    if model:
        given |= {"credit_models": {"ACME": model}, "correlations": listed({("credit:ACME", "fx:USDEUR"): correlation})}
    return market(**given | changes)


def calls(forwards, strike=STRIKE):
    deviations = VOLATILITY * np.sqrt(YEARS) + 1e-12
    moneyness = np.log(forwards / strike) / deviations
    return 1e6 * (forwards * ndtr(moneyness + deviations / 2) - strike * ndtr(moneyness - deviations / 2))


def cva_of(exposures):
    return LOSS * -np.diff(np.exp(-HAZARD * YEARS)) @ (exposures[1:] + exposures[:-1]) / 2


def near(answer, expected, other_error=0.0, name="cva"):
    error = math.hypot(getattr(answer.standard_errors, name), other_error)
    return abs(getattr(answer, name) - expected) < 4 * error + 1e-6 * expected


@pytest.mark.parametrize("model", [CIR, LOGNORMAL])
def test_with_no_correlation_and_no_jump_it_is_the_independent_cva(model):
    plain = value(request([FORWARD], on=fx_market(), **SETTINGS))
    on = fx_market(model, jumps_at_default={"ACME": {"spots": {"fx:USDEUR": 0}}})
    found = value(request([FORWARD], on=on, **SETTINGS))
    assert plain.independent is None and (found.independent.cva, found.dva) == (plain.cva, plain.dva)
    assert near(found, plain.cva)


@pytest.mark.parametrize("correlation", [-0.6, 0.6])
def test_a_lognormal_default_rate_shifts_the_forward(correlation):
    found = value(request([FORWARD], on=fx_market(LOGNORMAL, correlation), **SETTINGS), "profile")
    exposures = calls(np.exp(correlation * 0.4 * VOLATILITY * YEARS))
    assert near(found, cva_of(exposures)) and (found.cva > found.independent.cva) == (correlation > 0)
    assert cva_of(np.array(found.profile.epe_given_default)) == pytest.approx(found.cva)


def test_cir_agrees_with_small_euler_steps():
    generator, paths, step = np.random.default_rng(1), 40_000, 3 / 365
    level, integral, motion, weights, exposures = np.full(paths, CIR["initial"]), 0, np.zeros(paths), [], []
    for day in range(0, DAYS[-1] + 1, 3):
        if day in DAYS:
            survival = np.exp(-integral) * np.ones(paths)
            shift = HAZARD - (level * survival).mean() / survival.mean()
            weights.append((level + shift) * survival / survival.mean() / HAZARD)
            exposures.append(1e6 * np.maximum(np.exp(VOLATILITY * motion - VOLATILITY**2 * day / 730) - STRIKE, 0))
        own, other = generator.standard_normal((2, paths)) * math.sqrt(step)
        integral, motion = integral + level * step, motion + 0.7 * own + math.sqrt(0.51) * other
        level = np.maximum(level + 0.4 * (0.045 - level) * step + 0.2 * np.sqrt(level) * own, 0)
    by_path = cva_of(np.array(weights) * exposures)
    found = value(request([FORWARD], on=fx_market(CIR, 0.7), **SETTINGS))
    assert near(found, by_path.mean(), by_path.std() / math.sqrt(paths)) and found.cva > 1.3 * found.independent.cva


@pytest.mark.parametrize("volatility", [0.1, 0.6])
@pytest.mark.parametrize("is_correlated", [False, True])
def test_simulated_survival_is_the_curves(volatility, is_correlated):
    credit = fx_market()["credit"] | {"ACME": {"recovery": 0.4, "hazard_rates": {"1Y": 0.05, "3Y": 0.12, "5Y": 0.07}}}
    on = Market(**fx_market(CIR | {"volatility": volatility}, 0.5, credit=credit))
    simulation = Simulation(StageCache(2**28), MarketSource.inline(on), Settings(grid=["6M", "2Y", "5Y"], paths=32768))
    curve, days = simulation.market.credit("ACME"), simulation.grid.days
    shock = shocks.own_shock(on, curve, ["credit:ACME"] * is_correlated)
    pool = shocks.PoolPaths(shocks.Pool(["ACME"], [shock], frozenset()), simulation.paths, days)
    alive = np.array([(pool.draw(batch)[0] > days[:, None]).mean(axis=1) for batch in range(16)])
    ratios = np.array(
        [shocks.Intensity(shock, simulation.paths, days).excess(batch)[1].mean(axis=1) for batch in range(16)]
    )
    for found in (alive / curve.survival(days), ratios):
        assert (abs(found.mean(axis=0) - 1) < found.std(axis=0, ddof=1) + 2e-5).all()


@pytest.mark.parametrize("pair", ["USDEUR", "EURUSD"])
def test_an_fx_jump_has_its_closed_form_and_reaches_through_a_csa(pair):
    jumps = {"ACME": {"spots": {f"fx:{pair}": 0.25 if pair == "USDEUR" else -0.2}}}
    on = fx_market(fx={pair: {"spot": 1, "volatility": VOLATILITY}}, jumps_at_default=jumps)
    until_default = np.exp(-0.25 * HAZARD * YEARS)
    assert near(value(request([FORWARD], on=on, **SETTINGS)), cva_of(calls(1.25 * until_default)))
    margined = value(request([FORWARD], FULL, on, **SETTINGS))
    assert near(margined, cva_of(0.25e6 * until_default)) and margined.independent.cva == 0


def test_collateral_that_devalues_or_loses_value():
    sold = exchange(buy=("EUR", 3e6), sell=("USD", 1), maturity="1825D")
    on = fx_market(jumps_at_default={"ACME": {"spots": {"fx:USDEUR": -0.3}}})
    assert near(value(request([sold], FULL | {"currency": "USD"}, on, **SETTINGS)), cva_of(np.full(len(DAYS), 0.9e6)))
    on, csa = (
        fx_market(jumps_at_default={"ACME": {"collateral_loss": 0.2}}),
        FULL | {"counterparty": {"independent_amount": 1e5}},
    )
    assert near(value(request([sold], csa, on, **SETTINGS)), cva_of(np.full(len(DAYS), 0.6e6 - 0.8e5)))


def test_a_put_on_the_counterpartys_own_stock():
    stock = {"currency": "EUR", "spot": 100, "dividend_yield": 0, "volatility": 0.3, "issuer": "ACME"}
    put = on_asset("P", "equity_option", "S", position="long", option="put", quantity=1, strike=80, expiry="1825D")
    warnings = value(request([put], on=fx_market(equities={"S": stock}), **SETTINGS)).warnings
    assert "jumps_at_default" in {each.code: each.detail for each in warnings}["specific_wrong_way"]
    on = fx_market(equities={"S": stock}, jumps_at_default={"ACME": {"spots": {"equity:S": -1}}})
    assert near(value(request([put], on=on, **SETTINGS)), cva_of(np.full(len(DAYS), 80.0)))


def dependent_world(**changes):
    given = world(funding=FUNDING)
    jumps = {
        "ACME": {"spots": {"fx:EURUSD": 0.2, "equity:SX5E": -0.3}, "collateral_loss": 0.1},
        "BANK": {"collateral_loss": 0.5},
    }
    models = {"ACME": CIR | {"initial": 0.008, "long_term": 0.01}, "BANK": LOGNORMAL}
    correlations = given["correlations"] + listed(
        {("credit:ACME", "rates:EUR"): 0.2, ("credit:BANK", "rates:GBP"): 0.3}
    )
    return given | {"jumps_at_default": jumps, "credit_models": models, "correlations": correlations} | changes


@pytest.mark.parametrize("csa", [None, TWO_WAY])
def test_every_route_through_the_engine_agrees(csa):
    """A what-if, the general close-out that the tables use, the allocation, and the nonlinear method."""
    book, settings = [swap(break_date="3Y"), *asset_book()], {"grid": GRID, "paths": 1024}
    whole = value(request(book[1:], csa, dependent_world(), **settings))
    changed = what_if(request(book[:4], csa, dependent_world(), **settings), add=book[4:], remove=["T1"])
    general = value(request(book[1:], csa, dependent_world(), **settings), "periods", "allocation")
    for other in (changed.after, general):
        assert (other.cva, other.dva, other.independent.cva) == pytest.approx(
            (whole.cva, whole.dva, whole.independent.cva), rel=1e-5
        )
    assert sum(each.cva for each in general.allocation) == pytest.approx(whole.cva)
    first = value(
        request(book, csa, dependent_world(funding=None), **settings, first_to_default=True, method="nonlinear")
    )
    assert abs(first.nonlinear.tva - first.cva + first.dva) < 4 * first.nonlinear.standard_errors["tva"]


def test_an_allocation_is_the_slope_in_each_trades_size():
    on, other = (
        fx_market(CIR, 0.5, jumps_at_default={"ACME": {"spots": {"fx:USDEUR": 0.2}}}),
        exchange("B", buy=("EUR", 5e5), sell=("USD", 5e5)),
    )
    larger = exchange(buy=("USD", 1.001e6), sell=("EUR", STRIKE * 1.001e6), maturity="1825D")
    found = value(request([FORWARD, other], on=on, **SETTINGS), "allocation")
    slope = (value(request([larger, other], on=on, **SETTINGS)).cva - found.cva) / 0.001
    assert found.allocation[0].cva == pytest.approx(slope, rel=1e-3)


def test_sensitivities_reach_the_dependence_and_totals_mix_sets_with_and_without_it():
    def on(correlation=0.5, move=0.2):
        return fx_market(LOGNORMAL, correlation, jumps_at_default={"ACME": {"spots": {"fx:USDEUR": move}}})

    body = request([FORWARD], on=on(), grid=["1Y", "4Y"], paths=256)
    found = value(body, "sensitivities")
    moves = {each.input: each.cva for each in found.sensitivities}
    for pointer, moved in (
        ("/correlations/0/value", on(0.51)),
        ("/jumps_at_default/ACME/spots/fx:USDEUR", on(move=0.21)),
    ):
        assert moves[pointer] == pytest.approx(value(body | {"market": moved}).cva - found.cva)
    wider = on() | {"credit": on()["credit"] | {"OTHER": on()["credit"]["ACME"]}}
    sets = [{"counterparty": name, "trades": [FORWARD]} for name in ("ACME", "OTHER")]
    both = portfolio({"market": wider, "netting_sets": sets, "settings": body["settings"]})
    assert both.independent.cva == pytest.approx(2 * found.independent.cva)


@pytest.mark.parametrize(
    ("on", "pointer", "words"),
    [
        (fx_market(CIR | {"long_term": 0.2}), "/market/credit_models/ACME", "negative"),
        (
            fx_market(correlations=listed({("credit:ACME", "fx:USDEUR"): 0.1})),
            "/correlations/0/between/0",
            "credit_models",
        ),
        (fx_market(credit_models={"NOBODY": CIR}), "/credit_models/NOBODY", "no credit curve"),
        (
            fx_market(jumps_at_default={"ACME": {"spots": {"fx:EURUSD": 0.1}}}),
            "/jumps_at_default/ACME/spots/fx:EURUSD",
            "as it is written",
        ),
        (fx_market(jumps_at_default={"ACME": {"spots": {"rates:EUR": 0.1}}}), "/spots/rates:EUR", "Only an equity"),
        (fx_market(CIR, default_copula={"loadings": {}}), "/default_copula", "Keep one"),
    ],
)
def test_bad_dependence_is_refused(on, pointer, words):
    found, detail = fault_of(value, request([FORWARD], on=on, grid=["1Y"], paths=16))
    assert found == pointer and words in detail
