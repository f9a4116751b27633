"""The default grid against integrals in closed form, and against a daily grid."""

from datetime import timedelta

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks import default_grid
from engine.pricing import Pricer
from tests.builders.inputs import AS_OF, GRID, fra, hull_white, market, request, swap, value, what_if
from tests.builders.world import exchange

HAZARD, VOLATILITY, NOTIONAL, SPREAD = 0.02, 0.1, 1e7, 0.01
FULL = {"counterparty": {}, "bank": {}}
BANK_PAYS = FULL | {"flows_in_margin_period": "bank_pays"}


def still_market(hazards=None):
    """Only the exchange rate moves, and money earns nothing."""
    return market(
        curves={name: {"zero_rates": {"1Y": 0}} for name in ("EUR-ESTR", "USD-SOFR")},
        discounting={"EUR": "EUR-ESTR", "USD": "USD-SOFR"},
        fixings={},
        models={"EUR": hull_white(0.03, 0), "USD": hull_white(0.03, 0)},
        fx={"EURUSD": {"spot": 1, "volatility": VOLATILITY}},
        credit={
            "BANK": {"recovery": 0.4, "hazard_rates": {"1Y": 0}},
            "ACME": {"recovery": 0.4, "hazard_rates": hazards or {"1Y": HAZARD}},
        },
        funding={"borrowing_spread": SPREAD, "lending_spread": 0},
    )


def forward(days, id="F", size=1):
    return exchange(
        id, buy=("USD", size * NOTIONAL), sell=("EUR", size * NOTIONAL), maturity=str(AS_OF + timedelta(days))
    )


def black(days):
    """The expected rise in the forward's value over that many days."""
    return NOTIONAL * (2 * norm.cdf(VOLATILITY * np.sqrt(days / 365) / 2) - 1)


def while_alive(exposure, start, end):
    """The integral in years of `exposure(day)`, times the chance of survival."""
    days = start + (end - start) * (np.arange(200_000) + 0.5) / 200_000
    return np.mean(exposure(days) * np.exp(-HAZARD * days / 365)) * (end - start) / 365


def assert_close(found, name, expected, bias=0.002):
    error = getattr(found.standard_errors, name)
    assert getattr(found, name) == pytest.approx(expected, abs=4 * error + bias * expected)


@pytest.mark.parametrize("days", [7, 45, 702, 708, 1843])
def test_a_forward_is_exposed_until_the_day_that_it_settles(days):
    found = value(request([forward(days)], on=still_market()))
    assert_close(found, "cva", 0.6 * HAZARD * while_alive(black, 0, days))
    assert_close(found, "fca", SPREAD * while_alive(black, 0, days))


@pytest.mark.parametrize("days", [398, 1115, 1129, 1843])
def test_the_spike_after_a_settlement_has_its_true_height_and_length(days):
    found = value(request([forward(days)], BANK_PAYS, still_market()), "summary")
    before = while_alive(lambda day: black(np.minimum(day, 14)), 0, days)
    assert_close(found, "cva", 0.6 * HAZARD * (before + while_alive(lambda _: NOTIONAL, days, days + 14)))
    # The bank has paid the euros, and the dollars have moved since the last call.
    assert found.summary.peak_pfe == pytest.approx(
        NOTIONAL * (1 + norm.ppf(0.975) * VOLATILITY * np.sqrt(14 / 365)), 0.005
    )
    assert 0 <= (found.summary.peak_pfe_date - AS_OF).days - days < 14


def test_a_limit_sees_a_new_trades_spike_and_before_does_not():
    limits = {"pfe_limits": {"2Y": 1.5 * NOTIONAL, "10Y": 1.5 * NOTIONAL}}
    body = request([forward(1115)], BANK_PAYS, still_market(), limits, paths=1024)
    found = what_if(body, "summary", add=[forward(1843, "NEW", size=2)])
    assert found.before == value(body, "summary") and found.before.limits.first_breach is None
    assert found.after.limits.first_breach.date == AS_OF + timedelta(1843)
    assert found.after.limits.headroom == pytest.approx(1.5 * NOTIONAL - found.after.summary.peak_pfe)
    assert found.after.summary.peak_pfe > 2 * NOTIONAL


@pytest.mark.parametrize("lag", [0, 1, 5])
def test_funding_has_a_lag_of_its_own(lag):
    usual = value(request([forward(702)], FULL, still_market()))
    found = value(request([forward(702)], FULL | {"funding_lag_days": lag}, still_market()))
    assert found.cva == usual.cva
    # Collateral that was posted comes back a lag after the settlement.
    before, after = while_alive(lambda day: black(np.minimum(day, lag)), 0, 702), while_alive(black, 702, 702 + lag)
    assert_close(found, "fca", SPREAD * (before + after), bias=0.01)


@pytest.mark.parametrize(("frequency", "every"), [("1W", 7), ("1M", 30)])
def test_the_wait_since_the_last_call_adds_to_the_margin_period(frequency, every):
    body, daily = ([forward(398)], FULL | {"call_frequency": frequency}, still_market()), range(1, 450)

    def exposure(day):
        last_call = np.maximum((np.rint(day) - 14) // every * every, 0)
        # Once the settlement is older than the margin period, what is at risk is the collateral posted for it.
        days_at_risk = np.where(np.rint(day) < 398 + 14, day - last_call, last_call)
        return black(np.maximum(days_at_risk, 0)) * (last_call < 398)

    expected = 0.6 * HAZARD * while_alive(exposure, 0, 450)
    assert_close(value(request(*body, grid=[f"{day}D" for day in daily])), "cva", expected)
    # The default grid knows the day of the settlement only to within a step, which is six days long by then.
    found = value(request(*body))
    assert found.cva == pytest.approx(expected, abs=0.6 * HAZARD * black(398) * 6 / 365)
    assert [notice.code for notice in found.warnings] == ["call_waits_averaged"]


@pytest.mark.parametrize("kind", [kind for kind in default_grid.CSAS if "weekly" not in kind])
def test_a_book_and_its_increments_agree_with_a_daily_grid(kind):
    csa, target = default_grid.CSAS[kind]
    held = {"counterparty": "ACME", "trades": [swap(notional=1e8, start="2026-03-17", maturity="2Y")], "csa": csa}
    added = {"a swap": swap("NEW", notional=5e7, fixed_rate=0.022, start="2026-09-09", maturity="18M")}
    gaps = list(default_grid.gaps(Pricer(), held, added, [{"paths": 2048}], 641))
    assert len(gaps) >= 8 and not [gap for gap in gaps if abs(gap.size) > target + 4 * gap.standard_error]


def test_regression_pin_timing_corrections_are_what_the_trapezoid_rule_leaves_out():
    for days in (702, 708):
        found = value(
            request([fra(start=f"{days}D")], on=market(credit=still_market()["credit"]), paths=1024), "profile"
        )
        survivals = [np.exp(-HAZARD * (day - AS_OF).days / 365) for day in found.profile.dates]
        plain = -0.6 * np.trapezoid(found.profile.discounted_epe, survivals)
        assert found.cva - plain == pytest.approx(found.timing_corrections["cva"]) and abs(found.cva / plain - 1) > 1e-3


def test_an_answer_warns_where_spikes_are_not_resolved():
    def codes(csa, hazards=None, **settings):
        found = value(request([forward(1115)], csa, still_market(hazards), paths=16, **settings))
        return [notice.code for notice in found.warnings if notice.code != "coarse_grid"]

    assert codes(BANK_PAYS, grid=GRID) == codes(BANK_PAYS, exposure_weight=1) == ["spikes_not_resolved"]
    assert ["hazard_step_beside_spike"] in [codes(BANK_PAYS, {f"{day}D": 0.01, "5Y": 0.03}) for day in (1118, 1124)]
    assert codes(BANK_PAYS | {"initial_margin": {}}) == ["spikes_above_initial_margin"]
    assert codes(BANK_PAYS, {"3Y": 0.01, "5Y": 0.03}) == codes(FULL, grid=GRID) == []
    assert codes(BANK_PAYS, grid=[f"{day}D" for day in range(1, 1140)]) == []
