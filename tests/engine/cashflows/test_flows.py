"""Flows hold nothing of the market, and net by index."""

import numpy as np
import pytest

from engine.cashflows.flows import Flows
from engine.products.registry import projected_anew
from engine.valuation.position import CurrencyPosition
from tests.builders.inputs import basis_swap, fra, hull_white, market, mixed_book, swap
from tests.builders.resolved import resolved
from tests.builders.world import exchange, world

BOOK = [
    *mixed_book(),
    basis_swap(start="2026-03-18"),
    fra("ODD", maturity="4M"),
    fra("FIXED", start="2026-07-01"),
    swap("AVERAGED", index="EUR-ESTR", averaging="arithmetic", start="2025-11-12"),
    swap("FEE", fees=[{"date": "6M", "amount": 30_000}]),
]


def flows_of(trades, on=None):
    simulation, pairs = resolved(trades, on)
    return simulation.model.rates("EUR"), [trade.positions["EUR"].flows for _, trade in pairs]


def test_other_curves_fixings_and_volatility_give_the_same_flows():
    (_, first), (_, second) = (flows_of(BOOK, on) for on in (market(), market(hull_white(0.1, 0.02), shift=0.01)))
    for one, other in zip(first, second, strict=True):
        np.testing.assert_equal(vars(one), vars(other))


def test_netting_keeps_the_value_and_the_indices_apart():
    # These two have the same periods, on different curves.
    twins = [
        swap(f"Q{at}", index=name, floating_frequency="6M") for at, name in enumerate(("EUR-ESTR", "EUR-EURIBOR-6M"))
    ]
    rates, flows = flows_of(BOOK + twins)
    netted = Flows.joined(flows).netted()
    assert {rate.index_name for rate in netted.coupons} == {"EUR-ESTR", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M"}
    apart = sum(CurrencyPosition(rates, own).npv for own in flows)
    assert CurrencyPosition(rates, netted).npv == pytest.approx(apart, abs=1e-5)


def test_swaps_from_one_day_net_to_the_flows_of_the_longest():
    _, flows = flows_of([swap(f"S{years}", maturity=f"{years}Y", notional=1e6) for years in range(1, 11)])
    netted = Flows.joined(flows).netted()
    (coupons,) = netted.coupons.values()
    assert len(netted.days) == 10
    assert coupons.notionals.tolist() == pytest.approx(
        [1e6 * left for left in range(10, 0, -1) for _ in range(2)], 1e-15
    )


def test_a_book_projected_on_another_market_has_the_values_of_resolving_it_there():
    book = [*BOOK, exchange(), swap("BROKEN", break_date="2Y"), swap("DESK", desk_npv=1e5)]
    moved = world()
    moved["curves"] |= market(shift=0.01)["curves"]
    moved["fx"]["EURUSD"]["spot"] = 1.3
    (_, earlier), (simulation, anew) = resolved(book, world()), resolved(book, moved)
    kept = projected_anew([trade for _, trade in earlier], simulation.model)
    assert list(kept) == list(range(len(book) - 2))
    for number, trade in kept.items():
        assert trade.npv == pytest.approx(anew[number][1].npv, abs=1e-5)
