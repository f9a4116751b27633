"""Swaps that prepay, forward purchase agreements and risk participations."""

import numpy as np
import pytest
from scipy.stats import norm

from engine.market.maxima import expected_maximum
from tests.builders.inputs import (
    AS_OF,
    CAPITAL,
    GRID,
    TWO_WAY,
    fault_of,
    figures,
    market,
    request,
    single_curve_market,
    swap,
    value,
    what_if,
)

SMALL = {"grid": GRID, "paths": 256}
IDEAL = {"index": "IDEAL", "start": "2026-07-30", "maturity": "2031-07-30"}
STARTS = np.array([(AS_OF.replace(year=year, month=7) - AS_OF).days for year in range(2026, 2032)])


def test_prepayment_is_the_notional_schedule_that_it_implies():
    years = STARTS[:-1] / 365
    left = 0.9 ** np.minimum(years, 2) * 0.7 ** np.maximum(years - 2, 0)
    rates = {"2026-01-01": 0.5, "730D": 0.1, "4Y": 0.3}
    prepaid, scheduled = (
        value(request([swap(**IDEAL, **terms)], on=single_curve_market(), **SMALL))
        for terms in ({"prepayment_rates": rates}, {"notional": (1e7 * left).tolist()})
    )
    assert figures(prepaid) == pytest.approx(figures(scheduled), rel=1e-9)


def test_a_running_period_has_not_prepaid():
    seasoned = swap(start="2025-11-12", maturity="1Y")
    assert (
        value(request([seasoned | {"prepayment_rates": 0.5}], **SMALL)).npv == value(request([seasoned], **SMALL)).npv
    )


def larger_of_two(first, second, deviations, correlation):
    """Clark's formula."""
    spread = np.sqrt(deviations[0] ** 2 + deviations[1] ** 2 - 2 * correlation * deviations[0] * deviations[1])
    gap = (first - second) / spread
    return first * norm.cdf(gap) + second * norm.cdf(-gap) + spread * norm.pdf(gap)


@pytest.mark.parametrize("correlation", [0, 0.6, 0.99])
@pytest.mark.parametrize("deviations", [(0.01, 0.013), (0.0, 0.01), (0.02, 0.001)])
def test_the_expected_maximum_of_two_has_its_closed_form(deviations, correlation):
    (found,) = expected_maximum(np.array([[0.02, 0.023]]), np.array([deviations]), correlation)
    assert found == pytest.approx(larger_of_two(0.02, 0.023, deviations, correlation), abs=2e-6)


def agreement_market():
    given = single_curve_market()
    others = {"BILLS": 0.024, "AGENCIES": 0.026, "FUNDED": 0.04}
    return given | {
        "curves": given["curves"]
        | {name: {"zero_rates": {"1Y": rate}, "currency": "EUR"} for name, rate in others.items()}
    }


def agreement(**changes):
    deliverables = [{"curve": "BILLS", "volatility": 0.007}, {"curve": "AGENCIES", "volatility": 0.009}]
    return swap(type="forward_purchase_agreement", **IDEAL, deliverables=deliverables, correlation=0.8) | changes


def test_an_agreement_is_worth_its_choices_and_has_the_exposure_of_its_swap():
    years, accruals = STARTS[:-1] / 365, np.diff(STARTS) / 365
    forwards = [np.expm1(rate * accruals) / accruals for rate in (0.024, 0.026)]
    best = larger_of_two(*forwards, np.outer([0.007, 0.009], np.sqrt(years)), 0.8)
    found = value(request([agreement(discount_curve="FUNDED")], on=agreement_market(), **SMALL))
    assert found.npv == pytest.approx(1e7 * (accruals * (best - 0.027)) @ np.exp(-0.04 * years), rel=1e-6)

    plain = agreement(deliverables=[{"curve": "IDEAL", "volatility": 0}], correlation=None)
    equivalent = swap(**IDEAL, notional=(1e7 * np.exp(0.025 * accruals)).tolist())
    first, second = (value(request([each], on=agreement_market(), **SMALL)) for each in (plain, equivalent))
    assert figures(first) == pytest.approx(figures(second), rel=1e-9)


def test_an_agreement_at_par_has_the_sensitivities_of_pricing_again():
    body = request([agreement(fixed_rate="par")], on=agreement_market(), grid=["1Y"], paths=64)
    found = value(body, "sensitivities", "trades")
    assert found.npv == pytest.approx(0, abs=1e-6)
    for name, rate in (("AGENCIES", 0.0261), ("IDEAL", 0.0251)):
        moved = agreement_market()
        moved["curves"][name] |= {"zero_rates": {"1Y": rate}}
        again = value(request([agreement(fixed_rate=found.trades[0].fixed_rate)], on=moved, grid=["1Y"], paths=64))
        (row,) = (each for each in found.sensitivities if each.input == f"/curves/{name}/zero_rates/1Y")
        assert row.npv == pytest.approx(again.npv, abs=1e-6)


def with_client(hazard=0.08, **changes):
    return market(credit=market()["credit"] | {"CLIENT": {"recovery": 0.3, "hazard_rates": {"1Y": hazard}}}, **changes)


def participation(underlying=None, **changes):
    terms = {name: each for name, each in (underlying or swap(maturity="4Y")).items() if name != "id"}
    return {
        "id": "RP",
        "type": "risk_participation",
        "protection": "buy",
        "name": "CLIENT",
        "underlying": terms,
    } | changes


@pytest.mark.parametrize(
    "underlying",
    [
        swap(maturity="4Y"),
        swap(maturity="3Y", index="EUR-ESTR", fixed_rate="par", direction="receive_fixed"),
        swap(start="2025-02-14", maturity="5Y", index="EUR-EURIBOR-3M", fixed_rate=0.022, prepayment_rates=0.1),
    ],
)
def test_a_participation_is_worth_the_swaps_unilateral_cva(underlying):
    daily = request([underlying], on=with_client(), terms={"counterparty": "CLIENT"}, paths=4096)
    daily["settings"]["grid"] = [f"{day}D" for day in range(1, 1480)]
    expected = value(daily)
    found = value(request([participation(underlying, protection="sell", share=0.4)], on=with_client(), **SMALL))
    # The running coupon's regression leaves out a little of its variance.
    assert abs(found.npv / -0.4 - expected.cva) < 4 * expected.standard_errors.cva + 0.005 * expected.cva
    assert found.cva == 0 < found.dva


def test_a_participations_discounted_value_is_a_martingale():
    body = request(
        [participation(swap(maturity="2Y", fixed_rate=0.015))], on=with_client(0.3), grid=GRID[:9], paths=4096
    )
    test = value(body, "diagnostics").diagnostics.forward_values
    # Defaults fall in the middle of their buckets, which are a fiftieth of its life.
    assert (
        abs(np.subtract(test.simulated, test.expected)) <= 4 * np.array(test.standard_errors) + 0.02 * test.expected[0]
    ).all()


def test_a_client_that_defaults_with_the_seller_reaches_through_collateral():
    on, full = (
        with_client(common_shocks=[{"names": ["ACME", "CLIENT"], "intensity": 0.01}]),
        {"counterparty": {}, "bank": {}, "margin_period_days": 0},
    )
    # So far in the money that every joint default is a loss.
    owing = swap(maturity="4Y", fixed_rate=-0.04)
    settings = {"grid": [f"{day}D" for day in range(10, 1500, 10)], "paths": 2048}
    found = value(request([participation(owing)], full, on, **settings))
    owed = value(request([owing], on=on, **settings), "profile").profile.discounted_epe
    held = value(request([participation(owing)], on=on, **settings), "profile").profile.discounted_epe
    years = np.arange(0, 1500, 10) / 365
    survival = np.exp(-0.012 * np.minimum(years, 1) - 0.022 * np.maximum(years - 1, 0))
    gaps = 0.7 * np.array(owed) * np.exp(-0.07 * years) - np.array(held)
    assert found.cva == pytest.approx(0.65 * 0.01 * np.trapezoid(survival * gaps, years), rel=0.005)
    assert found.independent.cva == 0


def test_they_net_in_a_what_if_and_need_capital():
    on = with_client(capital=CAPITAL | {"credit_ratings": {"CLIENT": "B"}})
    on["curves"] |= {name: curve for name, curve in agreement_market()["curves"].items() if "currency" in curve}
    added = [participation(), agreement(index="EUR-ESTR", frequency="3M", id="FPA")]
    found = what_if(request([swap()], TWO_WAY, on, **SMALL), add=added)
    assert figures(found.after) == pytest.approx(
        figures(value(request([swap(), *added], TWO_WAY, on, **SMALL))), rel=1e-5
    )
    assert all(value(request([each], on=on, **SMALL)).kva > 0 for each in added)


@pytest.mark.parametrize(
    ("trade", "on", "pointer", "words"),
    [
        (participation(name="ACME"), with_client(), "/name", "is a party"),
        (participation(), market(), "/name", "no credit curve"),
        (participation(), with_client(default_copula={"loadings": {}}), "/name", "not supported"),
        (participation(swap(index="NONE")), with_client(), "/underlying/index", "not a known index"),
        (agreement(), single_curve_market(), "/deliverables/0/curve", "no EUR curve BILLS"),
        (agreement(correlation=None), agreement_market(), "/correlation", "several deliverables"),
        (swap(prepayment_rates={"1Y": 0.1, "12M": 0.2}), market(), "/prepayment_rates/12M", "Keep one"),
    ],
)
def test_bad_terms_are_refused(trade, on, pointer, words):
    found, detail = fault_of(value, request([trade], on=on, **SMALL))
    assert found.endswith(pointer) and words in detail
