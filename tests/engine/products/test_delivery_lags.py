"""Options that are paid or delivered after their expiry. Lags are long here, so that an error shows."""

import numpy as np
import pytest
from scipy.special import ndtr

from engine.products.registry import risk_positions
from tests.builders.inputs import CAPITAL, fault_of, hull_white, request, value
from tests.builders.resolved import resolved
from tests.builders.world import USD_RATE, exchange, on_asset, world

EUR_RATE, EUROS, DOLLARS = 0.02, 1e7, 1.18e7
STILL = world(models=dict.fromkeys(("EUR", "USD", "GBP"), hull_white(volatility=0)))
STILL["curves"]["EUR-ESTR"] = {"zero_rates": {"1Y": EUR_RATE}}
STILL["equities"]["SPX"] = {"currency": "USD", "spot": 6000, "dividend_yield": 0.015, "volatility": 0.2}
DAYS = {"expiry": "365D", "delivery": "730D"}


def npv(*trades, on=STILL):
    return value(request(list(trades), on=on, grid=["1Y"], paths=16)).npv


def call(forward, strike, deviation):
    moneyness = np.log(forward / strike) / deviation + deviation / 2
    return forward * ndtr(moneyness) - strike * ndtr(moneyness - deviation)


def euro_call(**terms):
    return exchange("CALL", "fx_option", ("EUR", EUROS), ("USD", DOLLARS), **{"position": "long"} | DAYS | terms)


def on_shares(**terms):
    given = {"position": "long", "option": "call", "quantity": 1000, "strike": 6100, "expiry": "365D"}
    return on_asset("SHARES", "equity_option", "SPX", **given | terms)


def on_oil(**terms):
    given = {"position": "long", "option": "put", "quantity": 5e4, "strike": 78, "expiry": "365D", "delivery": "400D"}
    return on_asset("OIL", "commodity_option", "BRENT", **given | terms)


def with_fixings(**fixings):
    return STILL | {"fixings": STILL["fixings"] | {name: {"2026-06-29": level} for name, level in fixings.items()}}


def test_fx_options_have_blacks_values():
    growth, dollar = np.exp(USD_RATE - EUR_RATE), np.exp(-2 * USD_RATE) / 1.15
    assert npv(euro_call()) == pytest.approx(dollar * call(EUROS * 1.15 * growth**2, DOLLARS, 0.085))
    in_dollars, in_euros = (npv(euro_call(settlement_currency=currency)) for currency in ("USD", "EUR"))
    assert in_dollars == pytest.approx(dollar * call(EUROS * 1.15 * growth, DOLLARS, 0.085))
    assert in_euros == pytest.approx(np.exp(-2 * EUR_RATE) * call(EUROS, DOLLARS / 1.15 / growth, 0.085))


def test_equity_and_commodity_options_have_blacks_values():
    growth, dollar = np.exp(USD_RATE - 0.015), np.exp(-2 * USD_RATE) / 1.15
    assert npv(on_shares(payment_date="730D")) == pytest.approx(1000 * dollar * call(6000 * growth, 6100, 0.2))
    assert npv(on_shares(delivery="730D")) == pytest.approx(1000 * dollar * call(6000 * growth**2, 6100, 0.2))
    assert npv(on_oil(payment_date="730D")) == pytest.approx(np.exp(-USD_RATE) * npv(on_oil()))


def test_a_call_less_a_put_is_the_forward_on_every_path_and_day():
    put = exchange("PUT", "fx_option", ("USD", DOLLARS), ("EUR", EUROS), position="short", **DAYS)
    forward = exchange("FORWARD", "fx_forward", ("USD", DOLLARS), ("EUR", EUROS), maturity="730D")
    on = world(jumps_at_default={"ACME": {"spots": {"fx:EURUSD": -0.2}}})
    body = request([euro_call(), put, forward], on=on, grid=["200D", "365D", "366D", "600D"], paths=256)
    profile = value(body, "profile").profile
    assert max(*profile.pfe, *profile.ene, *profile.epe_given_default) < 20


@pytest.mark.parametrize(
    ("trade", "is_delivered"),
    [
        (euro_call(), True),
        (euro_call(settlement_currency="EUR"), False),
        (on_shares(option="put", delivery="730D"), True),
        (on_oil(payment_date="730D"), False),
    ],
)
def test_discounted_values_are_martingales_and_only_a_delivery_can_turn_negative(trade, is_delivered):
    body = request([trade], on=world(), grid=["200D", "365D", "500D", "729D", "731D"], paths=16_384)
    found = value(body, "diagnostics", "profile")
    test, errors = found.diagnostics.forward_values, np.array(found.diagnostics.forward_values.standard_errors)
    assert (abs(np.array(test.simulated) - found.npv) <= 4 * errors + 1).all() and errors.max() < 0.02 * found.npv
    assert (found.profile.ene[-2] > 1000) == is_delivered and found.profile.ene[2] < 1 > found.profile.epe[-1]


def test_after_its_expiry_an_option_is_what_the_fixing_made_of_it():
    expired, euro, dollar = {"expiry": "2026-06-29"}, np.exp(-2 * EUR_RATE), np.exp(-2 * USD_RATE) / 1.15
    on = with_fixings(EURUSD=1.2)
    assert npv(euro_call(**expired), on=on) == pytest.approx(EUROS * euro - DOLLARS * dollar)
    assert npv(euro_call(**expired, settlement_currency="USD"), on=on) == pytest.approx(2e5 * dollar)
    assert npv(euro_call(**expired, settlement_currency="EUR", position="short"), on=on) == pytest.approx(
        -2e5 / 1.2 * euro
    )
    assert npv(euro_call(**expired), on=with_fixings(EURUSD=1.17)) == 0
    assert 'Add "2026-06-29" under /fixings/EURUSD' in fault_of(npv, euro_call(**expired))[1]
    assert npv(euro_call(**expired, delivery="0D")) == 0


def test_an_expired_option_on_an_asset_pays_on_its_fixing():
    paid, on = {"expiry": "2026-06-29", "payment_date": "730D"}, with_fixings(SPX=6150, BRENT=75)
    dollar = np.exp(-2 * USD_RATE) / 1.15
    assert npv(on_shares(**paid), on_oil(**paid, position="short"), on=on) == pytest.approx((5e4 - 1.5e5) * dollar)
    assert npv(on_shares(**paid, option="put"), on=on) == 0


def test_on_its_expiry_the_spot_stands_for_the_fixing():
    today, dollar = {"expiry": "0D", "option": "put"}, np.exp(-2 * USD_RATE) / 1.15
    assert npv(on_shares(**today, payment_date="730D")) == pytest.approx(1e5 * dollar)
    sold = on_asset("SOLD", "equity_forward", "SPX", position="short", quantity=1000, strike=6100, maturity="730D")
    assert npv(on_shares(**today, delivery="730D")) == pytest.approx(npv(sold))
    assert "/fixings/SPX" in fault_of(npv, on_shares(expiry="2026-06-29", payment_date="2D"))[1]


def test_capital_sees_an_exercised_option_as_its_forward_and_cash_as_nothing():
    forward = exchange("FORWARD", "fx_forward", ("EUR", EUROS), ("USD", DOLLARS), maturity="730D")
    trades = [
        euro_call(expiry="2026-06-29"),
        forward,
        euro_call(expiry="2026-06-29", settlement_currency="USD") | {"id": "CASH"},
    ]
    simulation, held = resolved(trades, with_fixings(EURUSD=1.2) | {"capital": CAPITAL})
    (exercised,), (plain,), cash = (risk_positions(*each, simulation.model) for each in held)
    assert (exercised.delta, exercised.notional, exercised.maturity) == (
        plain.delta,
        pytest.approx(plain.notional),
        730,
    )
    assert cash == []


@pytest.mark.parametrize(
    ("trade", "field"),
    [
        (euro_call(delivery="364D"), "delivery"),
        (euro_call(settlement_currency="GBP"), "settlement_currency"),
        (on_shares(payment_date="2D"), "payment_date"),
        (on_shares(payment_date="2Y", delivery="2Y"), "delivery"),
    ],
)
def test_terms_that_do_not_fit_are_refused_by_name(trade, field):
    assert fault_of(npv, trade)[0].endswith(field)
