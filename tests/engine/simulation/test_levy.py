"""The inverse Gaussian Hull-White model. The cap and its prices are those of Crepey, Gerboud, Grbac and Ngor."""

import math

import numpy as np
import pytest
from scipy.stats import invgauss

from engine.pricing import Pricer
from engine.spec import Market
from tests.builders.inputs import (
    EXERCISES,
    GRID,
    TWO_WAY,
    cap,
    fault_of,
    hull_white,
    market,
    mixed_book,
    option_book,
    request,
    single_curve_market,
    swap,
    swaption,
    value,
    what_if,
)
from tests.builders.world import world

SHAPE, REVERSION = 17.570728, 0.25
QUOTE = {"index": "IDEAL", "notional": 310.136066, "strike": 0.0388586927, "start": "1Y", "maturity": "10Y"}


def levy(**source):
    return {"type": "levy_hull_white", "mean_reversion": REVERSION} | (source or {"shape": SHAPE})


def papers_market(model):
    def vasicek(years):
        duration = (1 - math.exp(-REVERSION * years)) / REVERSION
        return math.exp((0.05 - 0.000128) * (duration - years) - 0.000016 * duration**2 - 0.02 * duration)

    curve = {"discount_factors": {f"{year}Y": vasicek(year) for year in range(1, 12)}}
    given = single_curve_market(model, curves={"IDEAL": curve})
    given["indices"]["IDEAL"]["day_count"] = "30/360"
    return given


def test_the_papers_cap_has_its_price_and_gives_its_shape():
    # The paper's years have 365 days, and ours do not always.
    assert value(request([cap(**QUOTE)], on=papers_market(levy()), grid=["1Y"], paths=16)).npv == pytest.approx(
        20.161, rel=1e-3
    )
    fitted = Pricer().calibrate(Market(**papers_market(levy(cap=QUOTE | {"price": 20.161})))).models["EUR"]
    assert fitted.shape == pytest.approx(SHAPE, rel=1e-3)


@pytest.mark.parametrize(("days", "strike"), [(3, 0.0253), (40, 0.024), (40, 0.05), (700, 0.02), (700, 0.06)])
def test_the_fourier_caplet_agrees_with_the_law_of_the_driver(days, strike):
    """With no mean reversion, the fixing is a function of Z alone, which is inverse Gaussian in its own right."""
    on = single_curve_market(levy() | {"mean_reversion": 0}, tenor="52W")
    terms = {"index": "IDEAL", "notional": 1, "strike": strike, "start": f"{days}D", "maturity": "52W"}
    found = value(request([cap(**terms)], on=on, grid=["1Y"], paths=16)).npv
    years, accrual, generator = days / 365, 364 / 365, np.random.default_rng(0)
    step, left = years / 8, (np.arange(8) + 0.5) * years / 8
    rises = invgauss.rvs(1 / (step * SHAPE), scale=step**2, size=(400_000, 8), random_state=generator)
    weights, growths = np.exp(-rises @ (left + accrual)), np.exp(accrual * rises.sum(axis=1))
    weights /= weights.mean()
    growths *= math.exp(0.025 * accrual) / (weights * growths).mean()
    payoffs = math.exp(-0.025 * (years + accrual)) * weights * np.maximum(growths - 1 - strike * accrual, 0)
    assert abs(found - payoffs.mean()) < 4 * payoffs.std() / math.sqrt(len(payoffs))


@pytest.mark.parametrize(
    "trades", [mixed_book(), option_book()[:1], option_book()[1:2]], ids=["linear", "cap", "floor"]
)
@pytest.mark.parametrize("model", [levy(), levy(volatility=0.004) | {"mean_reversion": 0.02}])
def test_discounted_values_are_martingales(trades, model):
    found = value(request(trades, on=market(model), grid=GRID, paths=16384), "diagnostics").diagnostics
    for test in (found.discount_factors, found.forward_values, found.factors["rates:EUR"]):
        misses = abs(np.subtract(test.simulated, test.expected))
        assert (misses <= 4.5 * np.array(test.standard_errors) + 1e-6 * abs(np.array(test.expected))).all()


def test_one_field_changes_the_model_and_keeps_its_variance():
    gaussian = hull_white(0.1, 0.01)
    first, second = (
        value(
            request([swap()], on=market(model), grid=["2Y", "8Y"], paths=32768), "diagnostics"
        ).diagnostics.short_rates
        for model in (gaussian, gaussian | {"type": "levy_hull_white"})
    )
    assert second.standard_deviation == pytest.approx(first.standard_deviation, rel=0.02)
    assert second.maximum[1] > first.maximum[1] and second.minimum[1] > first.minimum[1]


def test_a_what_if_is_the_changed_set_valued_anew():
    book, settings = [*mixed_book(), cap()], {"on": market(levy()), "grid": GRID, "paths": 512}
    found = what_if(request(book[:3], TWO_WAY | {"margin_period_days": 9}, **settings), add=book[3:]).after
    assert found.cva == pytest.approx(
        value(request(book, TWO_WAY | {"margin_period_days": 9}, **settings)).cva, rel=1e-5
    )


def test_its_inputs_have_sensitivities():
    def priced(price, *include):
        on = papers_market(levy(cap=QUOTE | {"price": price}))
        return value(request([cap(**QUOTE)], on=on, grid=["2Y", "5Y"], paths=64), *include)

    (found,) = (each for each in priced(20, "sensitivities").sensitivities if each.input == "/models/EUR/cap/price")
    assert (found.npv, found.cva) == pytest.approx((found.shift, priced(20 + found.shift).cva - priced(20).cva))


@pytest.mark.parametrize(
    ("trades", "on", "pointer"),
    [
        ([swaption()], market(levy()), "/netting_set/trades/0/type"),
        ([swap(call={"holder": "bank", "dates": EXERCISES})], market(levy()), "/netting_set/trades/0/call"),
        ([swap(index="EUR-ESTR", averaging="arithmetic")], market(levy()), "/netting_set/trades/0/averaging"),
        ([], world(models=world()["models"] | {"EUR": levy()}), "/models/EUR/type"),
        ([], papers_market(levy(cap=QUOTE | {"price": 1})), "/market/models/EUR/cap/price"),
    ],
)
def test_what_it_cannot_price_is_refused(trades, on, pointer):
    assert fault_of(value, request(trades, on=on, grid=["1Y"], paths=16))[0] == pointer
