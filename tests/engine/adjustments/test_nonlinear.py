"""The nonlinear method, against closed forms, the linear method and a finite-difference solution."""

import math

import numpy as np
import pytest
from scipy.linalg import solve_banded

from tests.builders.inputs import (
    FUNDING,
    GRID,
    TWO_WAY,
    cap,
    fault_of,
    hull_white,
    market,
    mixed_book,
    request,
    swap,
    value,
    what_if,
)
from tests.builders.world import asset_book, on_asset, world

YEARS, RATE, VOLATILITY = 3.0, 0.01, 0.25
OURS, THEIRS, LOSS = 0.05, 0.08, 0.6
TERMS = "tva", "cva", "dva", "lva", "rc", "nva"
FULL = {"counterparty": {}, "bank": {}, "margin_period_days": 0}
# Fine, and with a date on each side of the expiry, so that the sums are their integrals.
FINE = [f"{day}D" for day in (*range(15, 1094, 15), 1094, 1095)]
HALF_A_DAY = 0.5 / 1095


def credit(ours=OURS, theirs=THEIRS):
    return {
        name: {"recovery": 1 - LOSS, "hazard_rates": {"1Y": each}} for name, each in (("BANK", ours), ("ACME", theirs))
    }


def stock_market(**changes):
    stock = {"currency": "EUR", "spot": 100, "dividend_yield": 0, "volatility": VOLATILITY}
    given = {"curves": {"EUR-ESTR": {"zero_rates": {"1Y": RATE}}}, "equities": {"S": stock}, "credit": credit()}
    return market(hull_white(volatility=0), **given | changes)


def option(id="C", kind="call", strike=80, position="long"):
    return on_asset(id, "equity_option", "S", position=position, option=kind, quantity=1, strike=strike, expiry="1095D")


def solved(trades, csa=None, on=None, terms=None, *include, **settings):
    settings = {"method": "nonlinear", "paths": 4096, "grid": FINE} | settings
    return value(request(trades, csa, on or stock_market(), terms, **settings), *include)


def near(answer, expected, name="tva", grid_error=2 * HALF_A_DAY):
    found = answer.nonlinear
    return abs(getattr(found, name) - expected) <= 4 * found.standard_errors[name] + grid_error * abs(expected) + 1e-12


def annuity(rate):
    return -math.expm1(-rate * YEARS) / rate


@pytest.mark.parametrize("spread", [0, 0.03])
@pytest.mark.parametrize("together", [0, 0.02])
def test_a_bought_call_has_burgard_and_kjaers_closed_forms(spread, together):
    shocks = [{"names": ["BANK", "ACME"], "intensity": together}]
    on = stock_market(funding={"borrowing_spread": spread, "lending_spread": 0}, common_shocks=shocks)
    clean, all_in = (solved([option()], None, on, {"close_out": each}) for each in ("clean", "pre_default"))
    cost = THEIRS * LOSS + spread
    assert near(clean, clean.npv * cost * annuity(OURS + THEIRS - together + spread))
    assert near(clean, clean.npv * THEIRS * LOSS * YEARS, "cva")
    assert near(all_in, clean.npv * cost * annuity(cost)) and all_in.nonlinear.rc == 0


def test_what_the_funder_loses_lowers_the_cost_of_borrowing():
    funding = {"borrowing_spread": 0.04, "lending_spread": 0, "recovery_to_funder": 0.4}
    found, net = solved([option()], on=stock_market(funding=funding)), 0.04 - 0.6 * OURS
    assert near(found, found.npv * (THEIRS * LOSS + net) * annuity(OURS + THEIRS + net)) and not found.warnings


def by_finite_differences(payoff, close_out, threshold, follows, borrowing, lending, by_treasury):
    """The TVA, with implicit diffusion in the log of the stock and the other terms explicit."""
    logs, steps = np.linspace(-3, 3, 1201), 3000
    width, step = logs[1] - logs[0], YEARS / steps
    spread, drift = VOLATILITY**2 / (2 * width**2), (RATE - VOLATILITY**2 / 2) / (2 * width)
    bands = np.outer([-spread - drift, 2 * spread + RATE, drift - spread], np.ones(len(logs))) * step
    bands[1] += 1
    bands[1, [0, -1]], bands[0, 1], bands[2, -2] = 1, 0, 0
    clean = all_in = payoff(100 * np.exp(logs))
    for _ in range(steps):
        settled, margined = (clean if each == "clean" else all_in for each in (close_out, follows))
        held = margined - np.clip(margined, -threshold, threshold)
        need = all_in - held - by_treasury * np.gradient(all_in, width)
        costs = LOSS * np.where(settled > held, THEIRS, OURS) * (settled - held) + (OURS + THEIRS) * (all_in - settled)
        costs += np.where(need > 0, borrowing, lending) * need
        clean, all_in = solve_banded((1, 1), bands, np.array([clean, all_in - step * costs]).T).T
    return (clean - all_in)[len(logs) // 2]


@pytest.mark.parametrize(
    ("close_out", "threshold", "follows", "hedge"),
    [
        ("clean", None, "clean", "treasury"),
        ("pre_default", None, "clean", "repo"),
        ("pre_default", 10, "clean", "treasury"),
        ("pre_default", 10, "pre_default", "repo"),
        ("clean", 10, "pre_default", "repo"),
    ],
)
def test_a_position_of_both_signs_agrees_with_finite_differences(close_out, threshold, follows, hedge):
    def expected(*spreads):
        def payoff(price):
            return np.maximum(price - 100, 0) - np.maximum(110 - price, 0)

        return by_finite_differences(payoff, close_out, threshold or np.inf, follows, *spreads, hedge == "treasury")

    sides = {side: {"threshold": threshold} for side in ("counterparty", "bank")}
    on = stock_market(funding={"borrowing_spread": 0.05, "lending_spread": 0.01, "hedge": hedge})
    trades = [option(strike=100), option("P", "put", 110, "short")]
    found = solved(trades, threshold and FULL | sides | {"follows": follows}, on, {"close_out": close_out}, paths=8192)
    tva = expected(0.05, 0.01)
    # Steps of 15 days put both within 0.3% of their integrals.
    assert near(found, tva, grid_error=0.003) and near(found, expected(0.03, 0.03) - tva, "nva", 0.003)


@pytest.mark.parametrize(
    ("trades", "csa", "on", "terms"),
    [
        (mixed_book(), None, market(), {}),
        (mixed_book(), TWO_WAY | {"initial_margin": {"confidence": 0.6}}, market(), {}),
        (mixed_book(), None, market(), {"netting": "none"}),
        (mixed_book(), TWO_WAY, market(common_shocks=[{"names": ["ACME", "BANK"], "intensity": 0.005}]), {}),
        (asset_book(), TWO_WAY | {"currency": "USD"}, world(), {}),
    ],
)
def test_where_the_equation_is_linear_it_gives_the_linear_answer(trades, csa, on, terms):
    found = solved(
        trades, csa, on, terms, grid=[f"{month}M" for month in range(1, 125)], paths=1024, first_to_default=True
    )
    # The two weigh survival within a month differently.
    assert found.nonlinear.tva == pytest.approx(found.cva - found.dva, abs=2e-4 * (found.cva + found.dva))
    assert found.nonlinear.nva == found.nonlinear.lva == 0


def test_one_spread_for_borrowing_and_lending_is_discounting():
    on = market(credit=credit(0, 0), funding={"borrowing_spread": 0.02, "lending_spread": 0.02})
    found = solved([swap(fixed_rate=0.01)], None, on, None, "profile", grid=GRID)
    years, profile = np.array([(day - found.profile.dates[0]).days for day in found.profile.dates]) / 365, found.profile
    means = np.subtract(profile.discounted_epe, profile.discounted_ene)
    assert found.nonlinear.tva == pytest.approx(np.trapezoid(0.02 * np.exp(-0.02 * years) * means, years), rel=1e-4)
    terms = found.nonlinear.profile
    assert (np.trapezoid(terms.lva, years), terms.tva[0]) == pytest.approx((found.nonlinear.lva, found.nonlinear.tva))


@pytest.mark.parametrize("kind", ["clean", "pre_default"])
def test_perfect_collateral_with_no_spreads_leaves_nothing(kind):
    found = solved([swap(), cap()], FULL | {"follows": kind}, market(funding=FUNDING), {"close_out": kind}, grid=GRID)
    assert [getattr(found.nonlinear, name) for name in TERMS] == pytest.approx([0] * 6, abs=1e-6)


def test_full_collateral_of_the_all_in_value_discounts_at_its_own_rate():
    csa = FULL | {"follows": "pre_default", "spread_received": 0.02}
    found = solved([option()], csa, stock_market(funding=FUNDING), {"close_out": "pre_default"})
    assert near(found, found.npv * 0.02 * annuity(0.02))


@pytest.mark.parametrize(("minimum_transfer", "codes"), [(0, []), (300_000, ["margin_not_settled"])])
def test_margin_that_does_not_settle_is_warned_of(minimum_transfer, codes):
    side = {"minimum_transfer": minimum_transfer}
    on = market(funding={"borrowing_spread": 0.1, "lending_spread": 0.1})
    csa, grid = {"counterparty": side, "bank": side, "follows": "pre_default"}, [f"{year}Y" for year in range(1, 22)]
    answer = solved([swap(maturity="20Y")], csa, on, grid=grid, paths=1024)
    assert [notice.code for notice in answer.warnings] == ["coarse_grid", *codes]


def by_strategy(trades, on=None, close_out="clean", **settings):
    names = "perfect_replication", "I", "II", "III", "IV"
    return {
        each: solved(trades, None, on, {"close_out": close_out}, funding_strategy=each, **settings) for each in names
    }


def test_funding_strategies_have_their_closed_forms():
    bought, sold, both, spread = (
        by_strategy([option()]),
        by_strategy([option(position="short")]),
        OURS + THEIRS,
        OURS * LOSS,
    )
    for name, on_asset_, on_liability in (
        ("perfect_replication", LOSS * THEIRS * annuity(both), spread * annuity(both)),
        ("I", LOSS * both * annuity(both), spread * annuity(both)),
        ("II", LOSS * both * annuity(THEIRS + spread), spread * annuity(THEIRS + spread)),
        ("III", LOSS * both * annuity(both), 0),
        ("IV", LOSS * THEIRS * annuity(THEIRS) + spread * annuity(both), 0),
    ):
        assert near(bought[name], bought[name].npv * on_asset_), name
        assert near(sold[name], sold[name].npv * on_liability), name


def test_strategy_iv_costs_more_than_iii_and_that_no_less_than_i():
    found = {
        name: each.nonlinear.tva for name, each in by_strategy(mixed_book(), market(), grid=GRID, paths=1024).items()
    }
    assert found["IV"] > found["III"] > found["I"] > found["perfect_replication"]


def test_under_a_set_off_strategy_i_costs_nothing_and_the_parties_agree():
    found = by_strategy([option(position="short")], close_out="set_off")
    assert found["I"].nonlinear.tva == pytest.approx(found["perfect_replication"].nonlinear.tva)
    assert near(found["I"], found["I"].npv * LOSS * (OURS + THEIRS) * annuity(OURS + THEIRS))
    theirs = by_strategy([option()], stock_market(credit=credit(THEIRS, OURS)), "set_off")["I"]
    assert theirs.nonlinear.tva == pytest.approx(-found["I"].nonlinear.tva)


@pytest.mark.parametrize("hedge", ["repo", "treasury"])
def test_a_what_if_is_the_changed_set_valued_anew(hedge):
    book, on = asset_book(), world(funding=FUNDING | {"hedge": hedge})
    settings = {"method": "nonlinear", "grid": GRID, "paths": 1024}
    found = what_if(request(book[:-2], TWO_WAY, on, **settings), add=book[-2:], remove=[book[0]["id"]])
    anew = value(request(book[1:], TWO_WAY, on, **settings)).nonlinear
    for name in TERMS:
        before, after, change = (
            getattr(each.nonlinear, name) for each in (found.before, found.after, found.incremental)
        )
        assert after == pytest.approx(getattr(anew, name), abs=1e-5 * anew.cva) and change == pytest.approx(
            after - before
        )


def test_standard_errors_match_the_spread_over_seeds():
    on, terms = market(funding={"borrowing_spread": 0.05, "lending_spread": 0}), {"close_out": "pre_default"}
    runs = [solved([swap()], None, on, terms, grid=GRID, paths=1024, seed=seed).nonlinear for seed in range(24)]
    for name in ("tva", "lva", "nva"):
        stated = np.sqrt(np.mean([each.standard_errors[name] ** 2 for each in runs]))
        assert 0.6 < np.std([getattr(each, name) for each in runs], ddof=1) / stated < 1.5


def test_the_charge_and_the_break_even_can_be_the_tvas():
    body = request([swap("HELD")], None, market(funding=FUNDING), method="nonlinear", grid=GRID, charge_terms=["tva"])
    rate = what_if(body, "break_even", add=[swap()]).break_even.fixed_rate
    found = what_if(body, add=[swap(fixed_rate=rate)]).incremental
    assert found.charge == pytest.approx(found.nonlinear.tva) == pytest.approx(found.npv, abs=20)


def test_first_to_default_honours_a_common_shock():
    on = stock_market(common_shocks=[{"names": ["BANK", "ACME"], "intensity": 0.03}], funding=FUNDING)
    found = solved([option()], on=on, method="linear", first_to_default=True)
    expected = found.npv * LOSS * THEIRS * annuity(OURS + THEIRS - 0.03)
    assert abs(found.cva - expected) < 4 * found.standard_errors.cva + HALF_A_DAY * expected


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"terms": {"close_out": "pre_default"}, "method": "linear"}, "/netting_set/close_out", "nonlinear"),
        ({"csa": {"follows": "pre_default"}, "method": "linear"}, "/netting_set/csa/follows", "nonlinear"),
        ({"terms": {"close_out": "set_off", "netting": "none"}}, "/netting_set/close_out", "netting is none"),
        (
            {"terms": {"collateral_groups": {"A": {"follows": "pre_default"}}}},
            "/netting_set/collateral_groups/A/follows",
            "split",
        ),
        ({"terms": {"close_out": "pre_default"}, "funding_strategy": "I"}, "/netting_set/close_out", "strategy"),
        ({"funding_strategy": "I", "method": "linear"}, "/funding_strategy", "nonlinear"),
        ({"charge_terms": ["tva", "cva"]}, "/charge_terms", "covers all"),
        ({"paths": 512}, "/paths", "1024"),
        ({"on": market(common_shocks=[{"names": ["BANK", "ACME"], "intensity": 0.01}])}, "/common_shocks", "name BANK"),
        (
            {"on": market(common_shocks=[{"names": ["BANK", "X"], "intensity": 0}])},
            "/common_shocks/0/names/1",
            "no credit",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(change, pointer, words):
    found, detail = fault_of(solved, [], **change)
    assert found == pointer and words in detail
