"""The kernels against their naive twin, on the same paths."""

import numpy as np
import pytest

from tests.builders.inputs import TWO_WAY, hull_white, market, mixed_book, request, swap, value
from tests.twins import naive

# Dates on, just before and just after fixings and payments, and some well clear of them.
DAYS = [
    1,
    2,
    9,
    14,
    15,
    45,
    134,
    135,
    136,
    137,
    183,
    188,
    203,
    204,
    205,
    210,
    367,
    372,
    502,
    735,
    1300,
    1600,
    3655,
    3700,
]
SETTINGS = {"paths": 160, "grid": [f"{day}D" for day in DAYS]}
CSAS = {
    "none": None,
    "zero threshold": {"counterparty": {}, "bank": {}},
    "thresholds and minimums": TWO_WAY,
    "only the bank posts": {"bank": {"minimum_transfer": 90_000, "independent_amount": 30_000}},
    "only the counterparty posts": {"counterparty": {"threshold": 100_000}, "margin_period_days": 20},
    "opening balance": TWO_WAY | {"balance": -300_000},
    "an independent amount in the call": TWO_WAY | {"net_independent_amount": 350_000},
    "the bank's independent amount in the call": {"bank": {"threshold": 20_000}, "net_independent_amount": -90_000},
    "no margin period": TWO_WAY | {"margin_period_days": 0},
    "long margin period": TWO_WAY | {"margin_period_days": 200},
    "flows paid": TWO_WAY | {"flows_in_margin_period": "paid"},
    "bank pays": TWO_WAY | {"flows_in_margin_period": "bank_pays", "margin_period_days": 30},
}
MARKETS = {
    "negative rates": market(shift=-0.03),
    "no reversion": market(hull_white(0.0, 0.012)),
    "no volatility": market(hull_white(0.03, 0.0)),
    "volatility steps": market(hull_white(0.1, {"5M": 0.015, "2Y": 0.0, "4Y": 0.007})),
    "wide exponents": market(hull_white(0.05, 0.09)),
}


def assert_matches_twin(given, trades, csa):
    profile = value(request(trades, csa, given, **SETTINGS), "profile").profile
    expected = naive.Twin(given, **SETTINGS).profile(trades, csa)
    # States are in single precision: 1e-6 of an exposure, or 1e-9 of the book's notional.
    np.testing.assert_allclose([profile.discounted_epe, profile.discounted_ene, profile.pfe], expected, 1e-6, 0.1)


@pytest.mark.parametrize("name", CSAS)
def test_every_kind_of_csa(name):
    assert_matches_twin(market(), mixed_book(), CSAS[name])


@pytest.mark.parametrize("name", MARKETS)
def test_every_kind_of_market(name):
    assert_matches_twin(MARKETS[name], mixed_book(), TWO_WAY)


@pytest.mark.parametrize("trade", [*mixed_book(), swap("LONG", maturity="50Y")], ids=lambda trade: trade["id"])
def test_each_trade_alone(trade):
    assert_matches_twin(market(), [trade], None)
