"""QuantLib's own curves, schedules and swaps, for the tests' market."""

import QuantLib as ql

from tests.twins.naive import ql_curve, ql_date

QUICK = {"paths": 16, "grid": ["1Y"]}
SIDES = {"pay_fixed": ql.Swap.Payer, "receive_fixed": ql.Swap.Receiver}


def handle(given, name):
    return ql.YieldTermStructureHandle(ql_curve(given, name))


def with_fixings(index, fixings):
    for day, rate in fixings.items():
        if index.isValidFixingDate(ql_date(day)):
            index.addFixing(ql_date(day), rate)
    return index


def schedule(trade, frequency, calendar, spot):
    start, rule = ql_date(trade.get("start", "0D"), spot), ql.ModifiedFollowing
    end = ql_date(trade["maturity"], start)
    return ql.Schedule(start, end, ql.Period(frequency), calendar, rule, rule, ql.DateGeneration.Backward, False)


def priced(instrument, discount):
    instrument.setPricingEngine(ql.DiscountingSwapEngine(discount))
    return instrument
