"""The list of flows is the trade: it adds up to its value."""

from datetime import date

import pytest

from engine.pricing.reports import valuation
from tests.builders.credit_world import cds, credit_market, tranche
from tests.builders.inputs import fault_of, mixed_book, option_book, request, swap, what_if
from tests.builders.legs import COUPONS, legs_market, multi_leg, valued
from tests.builders.structured import STRUCTURED, WITH_A_THIRD_NAME
from tests.builders.unmodelled import PARTS, npv_proxy
from tests.builders.world import asset_book

REPLICATED = {"id": "R", "type": "replicated", "portfolio": [{"weight": size, "trade": part} for size, part in PARTS]}
MATCHED = [swap("DESK", desk_npv=1e5), option_book()[2] | {"id": "SCALED", "desk_npv": 1e5}, npv_proxy(), REPLICATED]
BOOKS = {
    "legs": ([multi_leg(leg, id=f"L{number}") for number, leg in enumerate(COUPONS.values())], legs_market()),
    "shorthands": ([*mixed_book(), *option_book(), *asset_book(), *MATCHED], legs_market()),
    "structured": (STRUCTURED, WITH_A_THIRD_NAME),
    "credit": ([cds(), tranche()], credit_market()),
}


@pytest.mark.parametrize("name", BOOKS)
def test_each_trades_flows_add_up_to_its_value(name):
    trades, on = BOOKS[name]
    answer = valued(*trades, on=on)
    sums = {trade.id: sum(flow.npv for flow in answer.cash_flows if flow.trade == trade.id) for trade in answer.trades}
    assert sums == pytest.approx({trade.id: trade.npv for trade in answer.trades}, abs=1e-5)


def test_a_running_coupon_shows_its_terms():
    trade = swap(start="2026-03-18", spread=0.001, direction="receive_fixed")
    flow = next(flow for flow in valued(trade).cash_flows if flow.leg == 1)
    rate = legs_market()["fixings"]["EUR-EURIBOR-6M"]["2026-03-16"] + 0.001
    dates = flow.fixing_date, flow.accrual_start, flow.accrual_end, flow.payment_date
    assert dates == (date(2026, 3, 16), date(2026, 3, 18), date(2026, 9, 18), date(2026, 9, 18))
    assert (flow.type, flow.currency, flow.notional) == ("floating", "EUR", 1e7)
    assert (flow.rate, flow.amount) == pytest.approx((rate, -1e7 * rate * 184 / 360))
    assert flow.npv == pytest.approx(flow.amount * flow.discount_factor)


def test_a_what_if_lists_the_flows_before_and_after_with_par_solved():
    found = what_if(
        request([swap("OLD")], paths=16), "cash_flows", "trades", add=[swap(fixed_rate="par")], remove=["OLD"]
    )
    assert [{flow.trade for flow in side.cash_flows} for side in (found.before, found.after)] == [{"OLD"}, {"T1"}]
    assert found.after.cash_flows[0].rate == pytest.approx(found.after.trades[0].fixed_rate)


def test_too_many_are_refused_and_not_cut_short(monkeypatch):
    monkeypatch.setattr(valuation, "_MOST_CASH_FLOWS", 29)
    assert fault_of(valued, swap())[0] == "/include"
