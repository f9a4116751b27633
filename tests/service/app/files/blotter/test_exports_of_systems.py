"""Blotters as trade systems lay them out. What each must give is written by hand, as the API has it."""

import json
from textwrap import dedent

import pytest

from app.files.blotter import read_blotter, validated
from app.files.blotter.mappings import ColumnMapping
from app.files.reports import ReadingOptions
from tests.builders.inputs import request, value
from tests.builders.world import world
from workers.problems import RefusedError

DATES = {"start": "2026-07-14", "maturity": "2031-07-14"}
SPAN = "2026-07-14,2031-07-14"
SWAP = {"id": "T", "type": "swap", "index": "EUR-EURIBOR-6M", "direction": "pay_fixed", "notional": 25e6}
SWAP |= {"fixed_rate": 0.0275} | DATES
IN_FULL = SWAP | {"fixed_frequency": "1Y", "fixed_day_count": "30/360", "floating_frequency": "6M"}
FORWARD = {"id": "T", "type": "fx_forward", "maturity": "2027-06-29"}
USD, EUR = {"currency": "USD", "amount": 12e6}, {"currency": "EUR", "amount": 10e6}
FORWARD |= {"buy": USD, "sell": EUR}
FX_SWAP = {"id": "T", "type": "fx_swap", "near": {"date": "2026-07-14", "buy": EUR, "sell": USD}}
FX_SWAP["far"] = {"date": "2027-07-14", "buy": USD | {"amount": 12.5e6}, "sell": EUR}
CROSSED = {"id": "T", "type": "cross_currency_swap", **DATES}
CROSSED["pay"] = {"currency": "EUR", "notional": 10e6, "index": "EUR-ESTR", "spread": -0.001}
CROSSED["receive"] = {"currency": "USD", "notional": 12e6, "fixed_rate": 0.04, "frequency": "6M", "day_count": "30/360"}
BASIS = {"id": "T", "type": "basis_swap", "notional": 25e6, **DATES}
BASIS |= {"pay": {"index": "EUR-EURIBOR-3M", "spread": 0.001}, "receive": {"index": "EUR-EURIBOR-6M"}}
FRA = SWAP | {"type": "fra", "maturity": "2027-01-14"}
LEGS = "Trade ID,Product,Leg,Pay/Rec,Leg Type,Ccy,Notional,Rate,Index,Spread,Start,End"
FIXED, FLOATING = f"T,IRS,1,Pay,Fixed,EUR,25m,2.75%,,,{SPAN}", f"T,IRS,2,Rec,Float,EUR,25m,,EUR006M,,{SPAN}"
TICKET, ROW = "id,type,index,direction,notional,rate,start,maturity", f"T,IRS,EUR006M,pay,25m,2.75%,{SPAN}"


def read(text, mapping=None, **more):
    target = {"netting_set": "acme", "counterparty": "ACME"}
    return read_blotter(dedent(text).strip().encode(), ReadingOptions(), target, ColumnMapping(**mapping or {}), **more)


def faults(text):
    with pytest.raises(RefusedError) as refusal:
        read(text)
    return [(fault.pointer, fault.detail) for fault in refusal.value.problem.errors]


LAYOUTS = {
    "kinds of leg, and remarks": (
        """Trade ID,UTI,Status,Cpty ID,Cpty Name,Product,Ccy,Notional,Trade Date,Effective Date,Maturity Date,Tenor,\
Pay Leg,Receive Leg,Fixed Rate (%),Float Index,Fixed Freq,Fixed DCC,Float Freq,Float DCC,BDC,Calendar,MTM (EUR),DV01
T,X1,LIVE,ACME,Acme Corp,IRS,EUR,"25,000,000.00",10/07/2026,14/07/2026,14/07/2031,5Y,\
Fixed,Float,2.750,EUR-EURIBOR-Reuters 6M,A,30/360,S,ACT/360,MF,EUTA,"1,234.10",7""",
        IN_FULL,
    ),
    "columns for each side": (
        f"""Deal,Type,Start,End,Pay Ccy,Pay Notional,Pay Rate,Pay Index,Rec Ccy,Rec Notional,Rec Rate,Rec Index
        T,Swap,{SPAN},EUR,-25m,2.75%,,EUR,25m,0,Euribor 6M""",
        SWAP,
    ),
    "numbered legs": (
        f"""id,type,notional,start,end,Leg 1 Direction,Leg 1 Rate,Leg 2 Index,Leg 2 Index Tenor
        T,IRS,25m,{SPAN},Pay,2.75%,EUR-EURIBOR-Reuters,6M""",
        SWAP,
    ),
    "a header of two rows": (
        f",,,,Pay Leg,,,Receive Leg,,,\nid,type,start,end,Ccy,Notional,Rate (%),Ccy,Notional,Index,MTM\n"
        f"T,IRS,{SPAN},EUR,25m,2.75,EUR,25m,EUR006M,5",
        SWAP,
    ),
    "a frequency of payments": (
        f"{LEGS},Pay Freq\n{FIXED.replace('Pay', 'Rec')},S\n{FLOATING.replace('Rec', 'Pay')},S",
        SWAP | {"direction": "receive_fixed", "fixed_frequency": "6M", "floating_frequency": "6M"},
    ),
    "a trading book, and a buyer": (f"{TICKET},Portfolio,Buy/Sell\n{ROW},RATES,Buy", SWAP),
    "a zero beside the strike": (f"{TICKET},Strike\n{ROW.replace('2.75%', '0')},2.75%", SWAP),
    "an index that is averaged": (
        f"{TICKET}\n{ROW.replace('EUR006M', 'USD-Federal Funds-H.15')}",
        SWAP | {"index": "USD-FedFunds", "averaging": "arithmetic"},
    ),
    "numbered amounts": (
        "id,type,Ccy1,Amount1,Ccy2,Amount2,Side,Spot Rate,Value Date\nT,FX Fwd,EUR,10m,USD,12m,Sell,1.19,2027-06-29",
        FORWARD,
    ),
    "legs in words": (
        f"id,type,notional,start,end,Pay Leg,Receive Leg\nT,IRS,25m,{SPAN},Fixed 2.75%,Euribor 6M + 25bp",
        SWAP | {"spread": 0.0025},
    ),
    "an index as the rate": (f"id,type,notional,start,end,Pay Rate,Rec Rate\nT,IRS,25m,{SPAN},2.75%,EUR006M", SWAP),
    "a row for each leg": (f"{LEGS}\n{FIXED}\n{FLOATING}", SWAP),
    "the second leg bare": (f"Client,{LEGS}\nACME,{FIXED}\n,,,2,Rec,Float,EUR,25m,,EUR006M,,{SPAN}", SWAP),
    "legs with no numbers": (
        f"id,type,P/R,notional,rate,index,start,end\nT,IRS,R,25m,0,EUR006M,{SPAN}\nT,IRS,P,(25m),2.75%,,{SPAN}",
        SWAP,
    ),
    "legs that repeat the trade": (
        f"{TICKET},Leg\n{ROW.replace('pay', 'Pay Fixed')},Fixed\n{ROW.replace('pay', 'Pay Fixed')},Float",
        SWAP,
    ),
    "one column for rate and spread": (
        f"""id,Type,side,notional,Rate/Spread,index,start,end
        T,Fixed,pay,25m,2.75%,,{SPAN}
        T,Floating,rec,25m,10bp,EUR006M,{SPAN}""",
        SWAP | {"spread": 0.001},
    ),
    "two floating legs": (f"{LEGS}\nT,Swap,1,Pay,Float,EUR,25m,,EUR003M,10bp,{SPAN}\n{FLOATING}", BASIS),
    "two currencies": (
        f"""{LEGS},Freq,Day Count
        T,XCCY,1,Pay,Float,EUR,10m,,ESTR,-10bp,{SPAN},,ACT/360
        T,XCCY,2,Rec,Fixed,USD,12m,4%,,,{SPAN},S,30/360""",
        CROSSED,
    ),
    "zeros in unused columns": (
        f"{TICKET},strike,spread,Buy Amount,Premium,Expiry,Fee\n"
        "T,FRA,EUR006M,Buy,25m,2.75%,2026-07-14,2027-01-14,0,0.00,0,0,00/01/1900,0",
        FRA,
    ),
    "a FRA among swaps": (
        "id,type,index,notional,rate,start,end,Pay Leg,Rec Leg,Fixed DCC,Float Freq,Float DCC\n"
        "T,FRA,EUR006M,25m,2.75%,2026-07-14,2027-01-14,Fixed,Float,ACT/360,S,ACT/360",
        FRA,
    ),
    "a value date": (
        "Deal,Product,Buy Ccy,Buy Amount,Sell Ccy,Sell Amount,Value Date\nT,FX Fwd,USD,12m,EUR,10m,2027-06-29",
        FORWARD,
    ),
    "a pair and a rate": (
        "id,type,Ccy Pair,Buy/Sell,Notional,Rate,Settlement Date\nT,FX Forward,EUR/USD,Sell,10m,1.2,2027-06-29",
        FORWARD,
    ),
    "an exchange among swaps": (
        "id,type,ccy,notional,Rate (%),start,end,Pay Ccy,Pay Amount,Rec Ccy,Rec Amount\n"
        "T,FX Fwd,EUR,10m,1.2,2026-06-29,2027-06-29,EUR,-10m,USD,12m",
        FORWARD,
    ),
    "a row for each payment": (
        "id,type,Pay/Rec,ccy,amount,Value Date\nT,FX Fwd,Rec,USD,12m,2027-06-29\nT,FX Fwd,Pay,EUR,-10m,2027-06-29",
        FORWARD,
    ),
    "an NDF": (
        "id,type,Pair,Side,Notional,Fwd Rate,Value Date,Fixing Date,Settlement Ccy\n"
        "T,NDF,EURUSD,S,10m,1.2,2027-06-29,2027-06-25,USD",
        FORWARD | {"non_deliverable": {"currency": "USD", "fixing_dates": ["2027-06-25"]}},
    ),
    "near and far rows": (
        """id,type,Leg,Buy Ccy,Buy Amount,Sell Ccy,Sell Amount,Value Date
        T,FX Swap,Far,USD,12.5m,EUR,10m,2027-07-14
        T,FX Swap,Near,EUR,10m,USD,12m,2026-07-14""",
        FX_SWAP,
    ),
    "near and far columns": (
        "id,type,pair,side,notional,Near Date,Near Rate,Far Date,Far Rate\n"
        "T,FX Swap,EURUSD,B/S,10m,2026-07-14,1.2,2027-07-14,1.25",
        FX_SWAP,
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_trade_that_it_means(name):
    text, meant = LAYOUTS[name]
    assert read(text).trades == [validated(meant)]


@pytest.mark.parametrize(
    ("heading", "cells", "leg", "path", "expected"),
    [
        ("Day Count", (",30/360", ",ACT/365"), 1, "day_count", "ACT/365F"),
        ("Roll", (",EOM", ",EOM"), 0, "schedule/roll", "end_of_month"),
        ("Holidays", (',"EUTA, GBLO"', ",EUTA"), 0, "schedule/calendar", "TARGET+London"),
        ("BDC", (",None", ",MF"), 0, "schedule/convention", "unadjusted"),
        ("Floor", (",", ",0%"), 1, "floor", 0),
        ("Freq,Compounding", (",A,", ",A,Flat"), 1, "sub_periods/method", "flat"),
    ],
)
def test_legs_that_are_no_shorthand_keep_their_terms(heading, cells, leg, path, expected):
    (trade,) = read(f"{LEGS},{heading}\n{FIXED}{cells[0]}\n{FLOATING}{cells[1]}").trades
    node = json.loads(trade.canonical_json())["legs"][leg]
    for step in path.split("/"):
        node = node[step]
    assert node == expected


@pytest.mark.parametrize("name", ["a row for each leg", "two floating legs", "two currencies", "overnight"])
def test_legs_have_the_defaults_of_their_shorthand(name):
    """A cap that is never reached makes it a multi_leg, and must change nothing else."""
    text = LAYOUTS[name][0] if name in LAYOUTS else f"{LEGS}\n{FIXED}\n{FLOATING.replace('EUR006M', 'ESTR')}"
    header, *rows = map(str.strip, text.splitlines())
    capped = "\n".join([f"{header},Cap", *(row + (",45%" if "Float" in row else ",") for row in rows)])
    short, legs = (json.loads(read(each).trades[0].canonical_json()) for each in (text, capped))
    assert short["type"] != legs["type"] == "multi_leg"
    npvs = [value(request([trade], on=world(), grid=["6Y"], paths=16)).npv for trade in (short, legs)]
    assert npvs[0] == pytest.approx(npvs[1], abs=0.01)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{LEGS}\n{FIXED}", "one that is received"),
        (f"{LEGS}\n{FIXED}\n{FLOATING.replace('Rec', 'Pay')}", "one that is received"),
        (f"{LEGS}\n{FIXED}\n{FLOATING}\n{FIXED}\n{FLOATING}", "row 2 too"),
        (f"{TICKET}\n{ROW}\n{ROW.replace('pay', 'rec')}", "row 2 too"),
        (f"{LEGS},Status\n{FIXED},live\n{FLOATING},cancelled", "not live"),
        (f"{LEGS}\n{FIXED}\n{FLOATING.replace('25m', '-25m')}", "greater than or equal to 0"),
        (f"{LEGS}\n{FIXED}\n{FLOATING.replace('EUR,', 'USD,')}", "not in this currency"),
        (f"{LEGS}\n{FIXED.replace('EUR,', 'USD,')}\n{FLOATING}", "two currencies"),
        (f"{LEGS}\n{FIXED.replace(',,,', ',,5bp,')}\n{FLOATING}", "No leg of this trade takes"),
        (f"{LEGS},Freq\n{FIXED},A\n{FLOATING},A", "compounding"),
        (f"{LEGS},Freq\n{FIXED},Z\n{FLOATING},S", "zero_coupon"),
        (f"{TICKET},Day Count\n{ROW},ACT/360", "either leg's"),
        (f"{TICKET},Pay Leg,Rec Leg\n{ROW},Float,Fixed", "say otherwise"),
        ("id,type,side,notional,end,Leg 1 Index,Leg 2 Rate\nT,IRS,Pay,25m,5Y,EUR006M,2%", "the first leg's"),
        (f"{TICKET},Buy/Sell\n{ROW},Sell", "has no position"),
        (f"{TICKET},Sub Type\n{ROW},Amortising", "not supported"),
        (f"{TICKET},Buy Amount\n{ROW},5", "has no buy.amount"),
        (f"{TICKET},strike\n{ROW.replace('2.75%', '')},0", "fixed_rate is required"),
        (f"{TICKET.replace('notional', 'Notional (USD)')}\n{ROW}", "This is in USD"),
        (f"{TICKET},Float DCC\n{ROW.replace('IRS', 'FRA')},ACT/365", "its index's day_count"),
        (f"{TICKET}\n{ROW}\n{ROW.replace('T', 'U', 1)}\n,,,,20m", "no type"),
        (LAYOUTS["a value date"][0].replace("FX Fwd", "NDF"), "settlement currency"),
        (LAYOUTS["an exchange among swaps"][0].replace("1.2", "1.3"), "The amounts are at 1.2"),
        (LAYOUTS["near and far columns"][0].replace("B/S", "Buy"), "which way"),
    ],
)
def test_what_is_unclear_is_refused(text, words):
    assert any(words in detail for _, detail in faults(text))


def test_a_trades_reasons_come_all_at_once():
    broken = "T,IRS,EUR006M,sideways,lots,2.75,2026-02-30,#N/A"
    assert sorted(pointer for pointer, _ in faults(f"{TICKET}\n{broken}")) == [
        f"/rows/2/{name}" for name in ("direction", "maturity", "notional", "rate", "start")
    ]
    legs = f"{LEGS},DCC\n{FIXED.replace('2.75%', '2.75')},30/999\n{FLOATING.replace('25m', 'lots')},"
    assert sorted(pointer for pointer, _ in faults(legs)) == ["/rows/2/DCC", "/rows/2/Rate", "/rows/3/Notional"]
    booking = read(f"{TICKET}\n{broken}\n{ROW.replace('T', 'U', 1)}", may_skip=True)
    assert [trade.id for trade in booking.trades] == ["U"] and booking.skipped["T"].count("Row 2") == 5


@pytest.mark.parametrize(
    "total", ["Total,,,,50m", ",,,,50m", "TOTAL,2 trades,,,50m", ",,,,50m,,,,Total ACME", "Record count: 2"]
)
def test_a_total_is_listed(total):
    booking = read(f"{TICKET},Book\n{ROW}\n{ROW.replace('T', 'Total 1', 1)}\n{total}")
    assert len(booking.trades) == 2 and [part.row for part in booking.reading.left_out] == [4]


def test_trades_of_several_entities_get_a_warning():
    booking = read(f"{TICKET},Legal Entity\n{ROW},London\n{ROW.replace('T', 'U', 1)},Frankfurt")
    assert [warning.code for warning in booking.warnings] == ["may_not_net"]


def test_a_mapping_gives_headings_words_and_options():
    mapping = {
        "columns": {"trn.nb": "id", "1st date": "start", "Cpn (%)": "fixed_rate", "Vol": "notional (m)", "Rate": None},
        "values": {"status": {"v": "live", "X": "cancelled"}, "client": {"Acme Ltd": "ACME"}, "type": {"7": "swap"}},
        "date_order": "mdy",
    }
    text = """TRN.NB,Ref,State,Client,Type,Index,Side,Vol,Cpn (%),Rate,1st Date,End
    T,a,V,ACME LTD,7,EUR006M,P,25,2.75,9,07/04/2026,07/04/2031
    U,b,X,ACME LTD,7,EUR006M,P,25,2.75,9,07/04/2026,07/04/2031"""
    assert read(text, mapping).trades == [validated(SWAP | {"start": "2026-07-04", "maturity": "2031-07-04"})]
    assert [trade.id for trade in read(text, mapping | {"status": ["cancelled"]}).trades] == ["U"]
