"""Terms that a trade states in place of the standard ones: a day count, a FRA's end, the currency of a price."""

import math
from datetime import date

import pytest

from tests.builders.inputs import AS_OF, CAPITAL, fault_of, fra, market, request, single_curve_market, swap, value
from tests.builders.world import on_asset, world

RATE = 0.025
PRICED = {
    "equity_forward": ("SX5E", "EUR", {"position": "long", "strike": 5000}),
    "equity_option": ("SX5E", "EUR", {"position": "long", "strike": 5000, "option": "put", "expiry": "1Y"}),
    "commodity_forward": ("BRENT", "USD", {"position": "long", "strike": 70}),
    "commodity_option": ("BRENT", "USD", {"position": "long", "strike": 70, "option": "call", "expiry": "1Y"}),
    "commodity_swap": ("BRENT", "USD", {"direction": "pay_fixed", "fixed_price": 70}),
}


def discount(day):
    return math.exp(-RATE * (date.fromisoformat(day) - AS_OF).days / 365)


def npv(trade, on):
    return value(request([trade], on=on, paths=64, grid=["1Y"])).npv


@pytest.mark.parametrize(("day_count", "days"), [("30/360", 183), ("30/360 US", 180), ("30E/360", 182)])
def test_the_end_of_february_counts_as_each_rule_says(day_count, days):
    start, end = "2029-02-28", "2029-08-31"
    trade = swap(index="IDEAL", start=start, maturity=end, fixed_day_count=day_count)
    expected = 1e7 * (discount(start) - discount(end) * (1 + 0.027 * days / 360))
    assert npv(trade, single_curve_market(rate=RATE)) == pytest.approx(expected, rel=1e-10)


def test_a_fra_accrues_to_its_own_maturity():
    start, end, on = "2027-01-15", "2027-04-20", single_curve_market(rate=RATE, tenor="3M")
    trade = fra(index="IDEAL", start=start, maturity=end)
    fixing, accrual = (discount(start) / discount("2027-04-15") - 1) * 365 / 90, 95 / 365
    expected = 5e7 * accrual * (fixing - 0.023) / (1 + accrual * fixing) * discount(start)
    assert npv(trade, on) == pytest.approx(expected, rel=1e-10)
    assert fault_of(npv, trade | {"maturity": "7M"}, on)[0] == "/netting_set/trades/0/maturity"


@pytest.mark.parametrize("kind", PRICED)
def test_a_price_in_another_currency_than_the_assets_is_refused(kind):
    asset, currency, terms = PRICED[kind]
    trade = on_asset("A", kind, asset, quantity=10, **terms, **({} if "expiry" in terms else {"maturity": "1Y"}))
    assert npv(trade | {"currency": currency}, world()) == npv(trade, world())
    assert fault_of(npv, trade | {"currency": "GBP"}, world())[0] == "/netting_set/trades/0/currency"


def test_an_independent_amount_in_the_call_offsets_the_threshold_in_capital_too():
    def answer(threshold, **more):
        csa = {"counterparty": {"threshold": threshold}, **more}
        figures = value(request([swap()], csa, market(capital=CAPITAL), paths=64, grid=["1Y", "3Y", "6Y"]))
        return figures.cva, figures.kva

    assert answer(300_000, net_independent_amount=200_000) == pytest.approx(answer(100_000))
    assert answer(300_000)[1] > answer(100_000)[1]
