"""Published index levels are used, and do not move. `as_of` is in June, and refers to March's level of 130."""

import numpy as np
import pytest

from tests.builders.inputs import market, request, value

PUBLISHED = {"2021-05-01": 108, "2026-03-01": 130, "2026-04-01": 131.2, "2026-05-01": 131.9}
GRID = ["2026-07-25", "2026-08-19", "2026-08-20", "6Y"]


def valued(start, maturity, rate, quotes=None):
    index = {"currency": "EUR", "zero_coupon_rates": quotes or {"1Y": 0.025, "5Y": 0.03}, "volatility": 0.01}
    on = market(inflation={"CPI": index}, fixings={"CPI": PUBLISHED})
    on["curves"]["EUR-ESTR"] = {"zero_rates": {"10Y": 0.02}}
    terms = {"direction": "pay_fixed", "notional": 1e8, "fixed_rate": rate, "start": start, "maturity": maturity}
    trade = {"id": "T1", "type": "inflation_swap", "inflation": "CPI", **terms}
    return value(request([trade], on=on, paths=1024, grid=GRID), "profile", "trades")


def test_a_swap_between_published_levels_is_a_known_amount():
    answer, amount = valued("2021-08-20", "2026-08-20", 0.03), 1e8 * (131.9 / 108 - 1.03**5)
    assert answer.npv == pytest.approx(amount * np.exp(-0.02 * 51 / 365), rel=1e-12)
    # Only one day's discounting is left to vary.
    assert answer.profile.pfe[2] == pytest.approx(amount, rel=1e-4)


@pytest.mark.parametrize(
    ("start", "maturity", "rate"),
    [
        (None, "1Y", 0.025),
        (None, "5Y", 0.03),
        ("2026-08-20", "2027-06-20", (130 * 1.025 / 131.9) ** (12 / 10) - 1),
        ("2026-08-20", "2026-11-20", (130 * 1.025 / 131.9) ** (12 / 10) - 1),
    ],
)
def test_forwards_run_from_the_last_published_level_to_the_quotes(start, maturity, rate):
    assert valued(start, maturity, "par").trades[0].fixed_rate == pytest.approx(rate, abs=1e-13)


def test_a_quote_that_ends_on_a_published_level_gives_way_with_a_warning():
    answer = valued(None, "2M", "par", {"2M": 0.01, "1Y": 0.025})
    assert answer.trades[0].fixed_rate == pytest.approx((131.9 / 130) ** 6 - 1)
    assert [notice.code for notice in answer.warnings] == ["coarse_grid", "quote_superseded"]
