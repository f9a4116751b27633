"""A netting set's export reads back as the same trades."""

import csv
import io
import json

import pytest

from app.files import exports
from app.files.blotter import read_blotter, validated
from app.files.blotter.writing import rows_of
from app.files.reports import ReadingOptions
from tests.builders.credit_world import cds, index, tranche
from tests.builders.inputs import mixed_book, option_book, swap, swaption
from tests.builders.structured import STRUCTURED
from tests.builders.unmodelled import notional_proxy, npv_proxy
from tests.builders.world import asset_book, exchange

SCHEDULE = {"start": "2026-07-31", "maturity": "2031-07-31", "frequency": "6M", "roll": "end_of_month"}
ACCRUES = {"side": "pay", "currency": "EUR", "notional": 1e7 / 3, "schedule": SCHEDULE, "day_count": "30E/360"}
STEPS = {"initial": [0.01, 0.0], "steps": {"2028-07-31": -0.002}}
FLOATING = ACCRUES | {"type": "floating", "side": "receive", "index": "EUR-ESTR"}
LEGS = [
    ACCRUES | {"type": "fixed", "rate": STEPS, "amortisation": [{"type": "linear"}], "exchanges": ["final"]},
    ACCRUES | {"type": "fixed", "rate": 0.0, "notional": [5.0], "schedule": SCHEDULE | {"calendar": "none", "roll": 5}},
    FLOATING | {"spread": [-0.001, -0.002], "lookback": 2, "observation_shift": True, "cap": 0.0, "floor": 0.0},
    FLOATING | {"index": "SOFR", "gearing": 0.0, "in_arrears": False, "fx_reset": {"currency": "USD", "notional": 1.0}},
    FLOATING | {"index": "EUR-EURIBOR-3M", "first_stub": {"indices": ["EUR-EURIBOR-1M", "EUR-EURIBOR-3M"]}},
    FLOATING | {"sub_periods": {"method": "flat"}, "last_stub": {"rate": 0.0}, "index": "EUR-EURIBOR-3M"},
    FLOATING | {"type": "cms", "tenor": "10Y", "schedule": {"dates": ["2026-07-31", "2027-07-30"]}},
    ACCRUES | {"type": "inflation", "inflation": "HICP", "redemption": "none", "rate": "par", "lag_months": 0},
    ACCRUES | {"type": "year_on_year", "inflation": "HICP", "non_deliverable": {"currency": "USD", "fixing_days": 0}},
    {"type": "payments", "side": "pay", "currency": "USD", "payments": [{"date": "1Y", "amount": -5.0}]},
]
FEES = [{"date": "2027-01-15", "amount": -1e4}, {"date": "2Y", "amount": 0.0, "currency": "USD"}]
SIDES = {side: exchange()[side] for side in ("buy", "sell")}
BACK = {"buy": SIDES["sell"], "sell": SIDES["buy"], "date": "2027-07-14"}
TRADES = [
    {"type": "multi_leg", "legs": LEGS, "fees": FEES, "call": {"holder": "bank", "dates": ["2028-07-31"]}},
    {"type": "multi_leg", "legs": LEGS[:1], "desk_npv": 0.0},
    {"type": "multi_leg", "legs": [ACCRUES | {"type": "fixed", "rate": 0.02}, FLOATING]},
    swaption() | {"underlying": {"type": "multi_leg", "legs": [LEGS[0], LEGS[2]]}, "notice_days": 5},
    swaption() | {"premium": {"date": "1Y", "amount": 0.0}},
    {"type": "fx_swap", "near": SIDES | {"date": "2D"}, "far": BACK},
    exchange(maturity="2027-07-14", non_deliverable={"currency": "USD"}),
    exchange(maturity="1Y", non_deliverable={"currency": "USD", "fixing_dates": ["2027-06-25"]}),
    swap(fixed_rate=0.0, notional=[3e6, 2e6], prepayment_rates={"2Y": 0.1}),
    {"type": "replicated", "portfolio": [{"weight": 2.0, "trade": swap()}]},
    cds(name="L\u2019Or\u00e9al; -1"),
    index(names=["Acme, Inc.", "B;C"]),
    *(tranche(), npv_proxy(), notional_proxy(), *asset_book(), *option_book(), *mixed_book(), *STRUCTURED),
]
IDS = ["NA", "0", "0012", "Total", "A;=1+1", "IRS\u20131", "IRS/2026/0012", "1e5", "type", "2026-07-14"]


def stored():
    ids = [*IDS, *(f"T{number}" for number in range(len(TRADES)))]
    return [validated(trade | {"id": id}) for trade, id in zip(TRADES, ids, strict=False)]


@pytest.mark.parametrize("write", [exports.as_csv, lambda rows: exports.as_xlsx({"trades": rows})])
def test_every_trade_survives_alone_and_among_the_others(write):
    for trades in (*([trade] for trade in stored()), stored()):
        content = write(rows_of([json.loads(trade.canonical_json()) for trade in trades]))
        booking = read_blotter(content, ReadingOptions(), {"netting_set": "a", "counterparty": "A"})
        assert [trade.model_dump() for trade in booking.trades] == [trade.model_dump() for trade in trades]
        assert not booking.reading.left_out and not booking.reading.ignored_columns


def test_no_cell_is_a_formula_at_any_delimiter():
    text = exports.as_csv(rows_of([json.loads(trade.canonical_json()) for trade in stored()])).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), quoting=csv.QUOTE_NONNUMERIC) for cell in row]
    assert not [
        cell for cell in cells if isinstance(cell, str) and any(p.strip()[:1] in tuple("=+-@") for p in cell.split(";"))
    ]
