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
from tests.builders.world import asset_book, world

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
    exempt = CAPITAL | {"counterparties": {"ACME": CAPITAL["counterparties"]["ACME"] | {"cva_exempt": True}}}
    body = request(mixed_book(), csa, funded_market(capital=exempt), terms, grid=GRID, paths=512)
    found = value(body, "allocation")
    for trade, share in zip(mixed_book(), found.allocation, strict=True):
        for figure, slope in slopes(body, trade).items():
            assert getattr(share, figure) == pytest.approx(slope, abs=2e-3 * abs(getattr(found, figure)) + 0.5), (
                figure,
                share.id,
            )


def test_mva_is_shared_by_each_trades_part_in_the_move():
    body = request(
        mixed_book(), {"counterparty": {}, "bank": {}, "initial_margin": {}}, funded_market(), grid=GRID, paths=4096
    )
    found = value(body, "allocation")
    expected = [slopes(body, trade)["mva"] for trade in mixed_book()]
    assert [share.mva for share in found.allocation] == pytest.approx(expected, abs=0.01 * found.mva)


def test_under_thresholds_like_trades_share_in_proportion():
    trades = [swap("ONE"), swap("THREE", notional=3e7), swap("BACK", notional=2e7, direction="receive_fixed")]
    csa = TWO_WAY | SPREADS | {"initial_margin": {"confidence": 0.8}}
    found = value(request(trades, csa, funded_market(maps=True, capital=CAPITAL), grid=GRID, paths=512), "allocation")
    for share, part in zip(found.allocation, (0.5, 1.5, -1), strict=True):
        assert figures(share) == pytest.approx({name: part * total for name, total in figures(found).items()}, rel=0.02)


def assert_adds_up(valuation):
    totals = {name: sum(getattr(share, name) for share in valuation.allocation) for name in figures(valuation)}
    assert totals == pytest.approx(figures(valuation), rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("name", SETS)
def test_shares_add_up_under_any_terms(name):
    body = {"market": funded_market(maps=True, capital=CAPITAL), "netting_set": SETS[name], "settings": SETTINGS}
    assert_adds_up(value(body, "allocation"))


def test_a_what_if_allocates_to_the_trades_that_stay_and_come():
    body = request(grouped_book(), TWO_WAY, funded_market(), {"collateral_groups": GROUPS}, **SETTINGS)
    found = what_if(body, "allocation", add=[swap("NEW", collateral_group="new")], remove=["SPOT"])
    assert [share.id for share in found.after.allocation] == [*(trade["id"] for trade in mixed_book()[1:]), "NEW"]
    assert_adds_up(found.after)


def test_every_asset_class_under_a_foreign_csa():
    found = value(request(asset_book(), TWO_WAY | {"currency": "USD"}, world(), grid=GRID[::3], paths=64), "allocation")
    assert_adds_up(found)
    assert all(getattr(share, name) is None for share in found.allocation for name in ADJUSTMENTS[2:-1])
