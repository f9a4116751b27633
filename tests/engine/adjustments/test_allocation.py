"""Allocation to trades, against the slope of each figure in each trade's size."""

import pytest

from tests.builders.inputs import (
    ADJUSTMENTS,
    CAPITAL,
    GRID,
    TWO_WAY,
    figures,
    mixed_book,
    request,
    swap,
    value,
    what_if,
)
from tests.builders.sets import GROUPS, SETS, SETTINGS, SPREADS, funded_market, grouped_book
from tests.builders.world import asset_book, exchange, world

SCALING = {
    "no csa": (None, {}),
    "zero threshold": ({"counterparty": {}, "bank": {}, **SPREADS}, {}),
    "one-way, segregated": ({"counterparty": {"segregated": True}, **SPREADS}, {}),
    "no netting": (None, {"netting": "none"}),
    "unenforceable": ({"counterparty": {}, "bank": {}}, {"netting": "unenforceable"}),
}


def scaled(trade, factor):
    notional = trade["notional"]
    return trade | {
        "notional": [factor * each for each in notional] if isinstance(notional, list) else factor * notional
    }


def slopes(body, trade):
    up, down = (
        figures(what_if(body, add=[scaled(trade, 1 + move)], remove=[trade["id"]]).after) for move in (1e-4, -1e-4)
    )
    return {name: (up[name] - down[name]) / 2e-4 for name in up}


@pytest.mark.parametrize("name", SCALING)
def test_where_figures_scale_with_the_book_each_share_is_the_slope(name):
    csa, terms = SCALING[name]
    body = request(mixed_book(), csa, funded_market(capital=CAPITAL), terms, grid=GRID, paths=512)
    found = value(body, "allocation")
    for trade, share in zip(mixed_book(), found.allocation, strict=True):
        for figure, slope in slopes(body, trade).items():
            assert getattr(share, figure) == pytest.approx(slope, abs=2e-3 * abs(getattr(found, figure)) + 0.5), (
                figure,
                share.id,
            )
    assert_adds_up(found, 1e-6)


def test_a_short_trade_can_lower_kva_by_shortening_the_netting_set():
    """BA-CVA's maturity is a mean by notional. The trades are those of the acceptance case faults-kva-allocation."""
    trades = [
        swap("LONG", notional=5e7, fixed_rate=0.031, maturity="20Y"),
        swap("SHORT", notional=2e8, fixed_rate=0.023, maturity="2Y"),
    ]
    body = request(trades, on=funded_market(capital=CAPITAL), paths=256)
    share = value(body, "allocation").allocation[1].kva
    assert share < 0 and share == pytest.approx(slopes(body, trades[1])["kva"], rel=1e-4)


@pytest.mark.parametrize("flows", ["unpaid", "paid"])
def test_shares_of_spikes_and_of_wrong_way_risk_are_slopes_on_the_default_grid(flows):
    trades = [exchange(maturity="14M"), swap(maturity="2Y", notional=5e7)]
    given = world(jumps_at_default={"ACME": {"spots": {"fx:EURUSD": -0.1}, "collateral_loss": 0.2}})
    body = request(trades, {"counterparty": {}, "bank": {}, "flows_in_margin_period": flows}, given, paths=256)
    found = value(body, "allocation")
    assert found.cva > 2 * found.independent.cva
    assert found.allocation[1].cva == pytest.approx(slopes(body, trades[1])["cva"], abs=1e-4 * found.cva)
    assert_adds_up(found, 1e-6)


def test_mva_is_shared_by_each_trades_part_in_the_move():
    body = request(
        mixed_book(), {"counterparty": {}, "bank": {}, "initial_margin": {}}, funded_market(), grid=GRID, paths=4096
    )
    found = value(body, "allocation")
    expected = [slopes(body, trade) for trade in mixed_book()]
    assert [share.mva for share in found.allocation] == pytest.approx(
        [of["mva"] for of in expected], abs=0.01 * found.mva
    )
    assert_adds_up(found, 1e-4)


def test_under_thresholds_like_trades_share_in_proportion():
    trades = [swap("ONE"), swap("THREE", notional=3e7), swap("BACK", notional=2e7, direction="receive_fixed")]
    csa = TWO_WAY | SPREADS | {"initial_margin": {"confidence": 0.8}}
    found = value(request(trades, csa, funded_market(maps=True, capital=CAPITAL), grid=GRID, paths=512), "allocation")
    for share, part in zip(found.allocation, (0.5, 1.5, -1), strict=True):
        assert figures(share) == pytest.approx({name: part * total for name, total in figures(found).items()}, rel=0.02)


def assert_adds_up(valuation, most_unallocated=0.01):
    """Nothing makes the shares add up, so what is left over tests them."""
    for name, total in figures(valuation).items():
        left = total - sum(getattr(share, name) for share in valuation.allocation)
        assert abs(left) <= most_unallocated * abs(total) + 1e-6, name
        assert valuation.unallocated.get(name, 0.0) == pytest.approx(left, abs=1e-6)


@pytest.mark.parametrize("name", [name for name in SETS if name != "independent amount in the call"])
def test_shares_add_up_under_any_terms(name):
    body = {"market": funded_market(maps=True, capital=CAPITAL), "netting_set": SETS[name], "settings": SETTINGS}
    assert_adds_up(value(body, "allocation"))


def test_collateral_that_no_trade_calls_for_is_left_unallocated():
    """The bank has posted 5 million too much, and nothing moves it back."""
    stuck = {"counterparty": {"minimum_transfer": 1e9}, "bank": {"minimum_transfer": 1e9}, "balance": -5e6}
    found = value(request([swap(notional=1e4)], stuck, grid=GRID, paths=256), "allocation")
    assert found.unallocated["cva"] == pytest.approx(found.cva, rel=1e-3)
    assert [notice.code for notice in found.warnings] == ["allocation_incomplete"]


def test_a_what_if_allocates_to_the_trades_that_stay_and_come():
    body = request(grouped_book(), TWO_WAY, funded_market(), {"collateral_groups": GROUPS}, **SETTINGS)
    found = what_if(body, "allocation", add=[swap("NEW", collateral_group="new")], remove=["SPOT"])
    assert [share.id for share in found.after.allocation] == [*(trade["id"] for trade in mixed_book()[1:]), "NEW"]
    assert_adds_up(found.after)


def test_every_asset_class_under_a_foreign_csa():
    found = value(request(asset_book(), TWO_WAY | {"currency": "USD"}, world(), grid=GRID[::3], paths=64), "allocation")
    assert_adds_up(found)
    assert all(getattr(share, name) is None for share in found.allocation for name in ADJUSTMENTS[2:-1])
