"""What SA-CCR sees of a trade, against the FAQs of CRE52. With no volatility, the first period's EAD is by hand."""

import numpy as np
import pytest

from tests.builders.inputs import CAPITAL, fra, hull_white, request, value
from tests.builders.world import exchange, world


def first_exposure(trades):
    on = world(capital=CAPITAL, models=dict.fromkeys(("EUR", "USD", "GBP"), hull_white(volatility=0)))
    on["fx"]["EURUSD"]["volatility"] = 0
    body = request(trades, on=on, paths=256, grid=["1D", "6Y"], exposure_weight=1.0)
    return value(body, "periods").periods.exposure_at_default[0]


@pytest.mark.parametrize("order", [1, -1])
def test_a_bought_call_and_a_sold_put_are_a_forward(order):
    sides = (("USD", 1.15e8), ("EUR", 9.7e7))[::order]
    call = exchange("CALL", "fx_option", *sides, position="long", expiry="5Y")
    put = exchange("PUT", "fx_option", *sides[::-1], position="short", expiry="5Y")
    forward = exchange("FORWARD", "fx_forward", *sides, maturity="5Y")
    assert first_exposure([call, put]) == pytest.approx(first_exposure([forward]), rel=1e-6)


def test_a_fra_matures_at_its_start():
    start, end = (107 - 1) / 365, (289 - 1) / 365
    add_on = 0.005 * 1e8 * (np.exp(-0.05 * start) - np.exp(-0.05 * end)) / 0.05 * np.sqrt(start)
    trade = fra(index="EUR-EURIBOR-6M", notional=1e8, fixed_rate="par", start="2026-10-15")
    assert first_exposure([trade]) == pytest.approx(1.4 * add_on, rel=1e-5)
