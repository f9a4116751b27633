"""SA-CCR on the Basel Committee's worked examples (the five of its 2014 standard), and KVA."""

import numpy as np
import pytest
from scipy.stats import norm

from engine.exposure import sa_ccr
from engine.exposure.kernels.capital import potential_exposure
from engine.products.supervisory import RiskPosition
from engine.simulation.exposure_dates import ExposureDates
from engine.spec import Csa
from tests.builders.inputs import (
    CAPITAL,
    GRID,
    TWO_WAY,
    cap,
    fault_of,
    figures,
    fra,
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
from tests.builders.world import asset_book, exchange, on_asset, world


def position(kind, hedging_set, name, notional, years, start=0):
    return RiskPosition(
        kind, hedging_set, name, abs(notional), np.sign(notional), 365 * start, 365 * years, 365 * years
    )


RATES = [
    position("rates", "USD", "", 10_000, 10),
    position("rates", "USD", "", -10_000, 4),
    position("rates", "EUR", "", 5_000, 11, start=1).as_option(0.06, 0.05, 365, -1),
]
CREDIT = [
    position("AA", "", "A", 10_000, 3),
    position("BBB", "", "B", -10_000, 6),
    position("investment_grade_index", "", "CDX", 10_000, 5),
]
COMMODITIES = [
    position("oil_gas", "energy", "crude", 10_000, 0.75),
    position("oil_gas", "energy", "crude", -20_000, 2),
    position("metals", "metals", "silver", 10_000, 5),
]
ALL_CLASSES = CAPITAL | {"equity_indices": ["SPX", "SX5E"], "commodities": {"BRENT": {"category": "oil_gas"}}}


def add_ons(positions, csa=None, copies=1, is_cleared=False):
    sums = sa_ccr.tally([(copies, None, [each]) for each in positions], ExposureDates.on(np.zeros(0, int)), {})
    return sa_ccr.add_ons([(csa and Csa.model_validate(csa), sums)], is_cleared=is_cleared)


def engine_ead(uncovered, add_on):
    return 1.4 * (max(uncovered, 0) + potential_exposure(float(uncovered), add_on.item()))


@pytest.mark.parametrize(
    ("positions", "npv", "add_on", "exposure"),
    [(RATES, 60, 347, 569), (CREDIT, -20, 282, 381), (COMMODITIES, 20, 3841, 5406), (RATES + CREDIT, 40, 629, 936)],
    ids=["rates", "credit", "commodities", "rates and credit"],
)
def test_the_unmargined_examples(positions, npv, add_on, exposure):
    found = add_ons(positions).unmargined
    assert round(found.item()) == add_on
    assert round(engine_ead(npv, found)) == exposure


def test_the_margined_example():
    """Its margin period is 14 business days, and 200 is held, of which 150 is an independent amount."""
    found = add_ons(RATES + COMMODITIES, {"counterparty": {}, "call_frequency": "1W"})
    assert round(engine_ead(80 - 200, found.margined)) == 1879


def test_the_multiplier_is_the_exponential():
    for uncovered in -np.geomspace(1e-3, 1e3, 50):
        assert potential_exposure(uncovered, 1.0) == pytest.approx(0.05 + 0.95 * np.exp(uncovered / 1.9), abs=3e-7)


def test_over_5000_trades_double_the_margin_period_except_with_a_ccp():
    def factor(copies, **terms):
        found = add_ons(RATES[:1], {"counterparty": {}}, copies, **terms)
        return (found.margined / found.unmargined).item()

    assert factor(5000) == factor(5001, is_cleared=True) == pytest.approx(1.5 * np.sqrt(10 / 250))
    assert factor(5001) == pytest.approx(1.5 * np.sqrt(20 / 250))


@pytest.mark.parametrize(
    ("csa", "years", "maturity"),
    [(None, 0.4, 1), ({"counterparty": {}}, 0.4, 0.4), ({"counterparty": {"threshold": 1}}, 0.4, 1), (None, 3, 3)],
)
def test_only_short_trades_under_full_margin_are_spared_the_floor_of_one_year(csa, years, maturity):
    assert add_ons([position("rates", "USD", "", 100, years)], csa).maturities.item() == pytest.approx(maturity)


def first_ead(trades, given, csa=None, **terms):
    """Tomorrow's, with the trades' value then. Nothing moves by then if nothing is volatile."""
    found = value(request(trades, csa, given, terms, grid=["1D"], paths=256), "periods")
    return found.periods.exposure_at_default[0], found.npv


def expected_ead(npv, add_on):
    return 1.4 * (max(npv, 0) + min(1, 0.05 + 0.95 * np.exp(npv / (1.9 * add_on))) * add_on)


def duration(start, end):
    return (np.exp(-0.05 * start) - np.exp(-0.05 * end)) / 0.05


def test_the_first_example_as_trades():
    given = single_curve_market(hull_white(0.03, 0), rate=np.log(1.06), capital=CAPITAL)
    terms = {"index": "IDEAL", "notional": 1e4, "fixed_rate": "par"}
    swaps = [swap("A", **terms), swap("B", **terms, direction="receive_fixed", maturity="4Y")]
    assert first_ead(swaps, given)[0] == pytest.approx(1.4 * 296.35, rel=2e-3)
    receiver = swaption(
        dates=["1Y"],
        index="IDEAL",
        notional=5e3,
        fixed_rate=0.05,
        start="1Y",
        maturity="10Y",
        direction="receive_fixed",
    )
    assert first_ead([receiver], given)[0] == pytest.approx(1.4 * 50.41, rel=4e-3)


@pytest.mark.parametrize(
    ("trade", "add_on"),
    [
        (exchange(), 0.04 * 12e6 / 1.15),
        (exchange(maturity="73D"), 0.04 * 12e6 / 1.15 * np.sqrt(72 / 365)),
        (
            on_asset("E", "equity_forward", "SX5E", position="short", quantity=100, strike=5400, maturity="2Y"),
            0.2 * 540_000,
        ),
        (
            on_asset("E", "equity_forward", "SMALL", position="long", quantity=1e4, strike=10, maturity="2Y"),
            0.32 * 1.2e5 * 1.33 / 1.15,
        ),
        (
            on_asset("O", "commodity_forward", "BRENT", position="long", quantity=1e4, strike=70, maturity="5Y"),
            0.18 * 7e5 / 1.15,
        ),
        (fra(start="2Y"), 0.005 * 5e7 * duration(2.008, 2.26)),
        (swap(notional=[3e7, 2e7, 1e7], maturity="3Y"), 0.005 * 2e7 * duration(0, 3.005)),
        (
            on_asset(
                "C", "equity_option", "SX5E", position="long", quantity=100, option="call", strike=5400, expiry="2Y"
            ),
            0.2 * 540_000 * norm.cdf(-0.009 * 2 / (0.75 * 2**0.5) + 0.75 * 2**0.5 / 2),
        ),
    ],
)
def test_add_ons_of_single_trades(trade, add_on):
    found, npv = first_ead([trade], world(capital=ALL_CLASSES))
    assert found == pytest.approx(expected_ead(npv, add_on), rel=0.015)


def test_margin_shortens_the_add_on_and_a_threshold_is_a_replacement_cost():
    given, trade = market(hull_white(0.03, 0), capital=CAPITAL), swap(fixed_rate="par")
    add_on = 0.005 * 1e7 * duration(0, 10.01)
    assert first_ead([trade], given, {"counterparty": {"threshold": 50_000}})[0] == pytest.approx(
        1.4 * (50_000 + 0.3 * add_on), 2e-3
    )
    assert first_ead([trade], given, {"counterparty": {"threshold": 5e6}})[0] == pytest.approx(1.4 * add_on, 2e-3)
    opposite = swap("B", fixed_rate="par", direction="receive_fixed")
    assert first_ead([trade, opposite], given)[0] == pytest.approx(0, abs=1e-3)
    assert first_ead([trade, opposite], given, netting="none")[0] == pytest.approx(2 * 1.4 * add_on, 2e-3)


def test_groups_share_one_replacement_cost_and_one_multiplier():
    given = market(hull_white(0.03, 0), capital=CAPITAL)
    trades = [swap("ASSET", fixed_rate=0.005), swap("DEBT", fixed_rate=0.06, collateral_group="old")]
    found, npv = first_ead(trades, given, collateral_groups={"old": None})
    assert npv < 0 and found == pytest.approx(expected_ead(npv, 2 * 0.005 * 1e7 * duration(0, 10.01)), rel=2e-3)


def test_without_netting_each_trade_has_its_own_multiplier():
    given, add_on = market(hull_white(0.03, 0), capital=CAPITAL), 0.005 * 1e7 * duration(0, 10.01)
    trades = [swap("ASSET", fixed_rate=0.02), swap("DEBT", fixed_rate=0.04)]
    expected = sum(expected_ead(first_ead([trade], given)[1], add_on) for trade in trades)
    assert first_ead(trades, given, netting="none")[0] == pytest.approx(expected, rel=2e-3)


def test_under_daily_margin_there_is_no_replacement_cost():
    """The margin period is in the add-on alone (CRE52.18)."""
    body = request([swap()], {"counterparty": {}, "bank": {}}, market(capital=CAPITAL), grid=["730D"], paths=256)
    found = value(body, "periods").periods.exposure_at_default[0]
    assert found == pytest.approx(1.4 * 0.3 * 0.005 * 1e7 * duration(0, 8.014), rel=2e-3)


def test_kva_is_the_hurdle_on_both_kinds_of_capital():
    given = single_curve_market(hull_white(0.03, 0), capital=CAPITAL)
    given["credit"] = {name: {"recovery": 0.4, "hazard_rates": {"1Y": 0.01}} for name in ("BANK", "ACME")}
    days = np.arange(0, 3651, 5)
    trade = swap(index="IDEAL", fixed_rate="par", maturity="2036-06-27", notional=1e7)
    found = value(request([trade], on=given, paths=16, grid=[f"{day}D" for day in days[1:]]))
    years, left = days / 365, 10 - days / 365
    exposure = 1.4 * 0.005 * 1e7 * np.maximum(duration(0, left), 0.04) * np.sqrt(np.clip(left, 0.04, 1)) * (left > 0)
    maturities = np.maximum(left, 1)
    for_cva = 0.65 * 0.07 * maturities * exposure / 1.4 * (1 - np.exp(-0.05 * maturities)) / (0.05 * maturities)
    capital = 0.12 * (exposure + 12.5 * for_cva)
    assert found.kva == pytest.approx(np.trapezoid(0.1 * capital * np.exp(-0.045 * years), years), rel=1e-3)
    assert found.charge_terms == ["cva", "dva", "kva"]


@pytest.mark.parametrize("csa", [None, TWO_WAY | {"initial_margin": {}}], ids=["no csa", "margined"])
def test_every_product_has_capital_and_after_is_the_changed_set(csa):
    given, trades = world(capital=ALL_CLASSES), [*asset_book(), *option_book(), *mixed_book()]
    settings = {"grid": GRID[::4], "paths": 64}
    found = what_if(request(trades[::2], csa, given, **settings), add=trades[1::2], remove=["FORWARD"])
    assert figures(found.after) == pytest.approx(figures(value(request(trades[1:], csa, given, **settings))), rel=1e-5)
    assert all(value(request([trade], csa, given, **settings)).kva > 0 for trade in trades)


def test_a_trade_and_its_mirror_need_no_capital():
    for trade, mirror in (
        (cap(), cap("M", position="short")),
        (swaption(), swaption("M", position="short")),
        (exchange(), exchange("M", buy=("EUR", 1e7), sell=("USD", 1.2e7))),
    ):
        assert first_ead([trade, mirror], world(capital=CAPITAL))[0] == pytest.approx(0, abs=1e-3)


def test_missing_classes_are_refused_and_not_guessed():
    unrated = market(capital=CAPITAL | {"counterparties": {}})
    assert fault_of(value, request([swap()], on=unrated, paths=16))[0] == "/market/capital/counterparties"
    oil = [trade for trade in asset_book() if trade["id"] == "OIL"]
    assert fault_of(value, request(oil, on=world(capital=CAPITAL), paths=16))[0] == "/market/capital/commodities"
