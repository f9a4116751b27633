"""Trades of legs, with one of each kind of coupon, and a market that has all they need."""

from datetime import date, timedelta

from tests.builders.inputs import AS_OF, past_fixings, request, value
from tests.builders.world import world

NOTIONAL = 10_000_000
ALL_EXCHANGES = ["initial", "intermediate", "final"]


def legs_market(**changes):
    given = world(**changes)
    given["fixings"] |= {
        "EUR-CMS-10Y": past_fixings(level=0.027),
        "EURUSD": {str(AS_OF - timedelta(age)): 1.1 + age / 10_000 for age in range(1, 400)},
        "HICP": {str(date(2024 + month // 12, month % 12 + 1, 1)): 124 + month / 4 for month in range(27)},
    }
    return given


def leg(type, side="receive", schedule=None, **terms):
    dates = (
        schedule if schedule and "dates" in schedule else {"start": "2026-02-16", "maturity": "4Y", **(schedule or {})}
    )
    return {"type": type, "side": side, "currency": "EUR", "notional": NOTIONAL, "schedule": dates} | terms


def with_frequency(type, side, schedule, **terms):
    return leg(
        type, side, {"frequency": "1Y", "calendar": "TARGET"} | (schedule or {}), **{"day_count": "30/360"} | terms
    )


def fixed(side="pay", schedule=None, **terms):
    return with_frequency("fixed", side, schedule, **{"rate": 0.025} | terms)


def floating(index="EUR-EURIBOR-6M", side="receive", schedule=None, **terms):
    return leg("floating", side, schedule, index=index, **terms)


def cms(side="receive", schedule=None, **terms):
    return with_frequency("cms", side, schedule, index="EUR-EURIBOR-6M", tenor="10Y", **terms)


def indexed(type="inflation", side="receive", schedule=None, **terms):
    return with_frequency(type, side, schedule, inflation="HICP", **terms)


def payments(side="receive", currency="EUR", **amounts):
    due = [{"date": day.removeprefix("in_"), "amount": amount} for day, amount in amounts.items()]
    return {"type": "payments", "side": side, "currency": currency, "payments": due}


def multi_leg(*legs, id="M", **terms):
    return {"id": id, "type": "multi_leg", "legs": list(legs)} | terms


def valued(*trades, on=None, include=("cash_flows", "trades")):
    return value(request(list(trades), on=on or legs_market(), paths=16, grid=["1Y"]), *include)


def npv_of(*legs, on=None):
    return valued(multi_leg(*legs), on=on, include=()).npv


YEARLY, RESETS = {"frequency": "1Y"}, {"currency": "EUR", "notional": 9e6, "fixing_days": 2}
DOLLARS = {"currency": "USD", "exchanges": ALL_EXCHANGES, "fx_reset": RESETS}
COUPONS = {
    "stepped": fixed(rate={"initial": [0.02], "steps": {"2028-01-01": 0.03}}, exchanges=["final"]),
    "zero coupon": fixed(schedule={"frequency": "term"}, zero_coupon=True),
    "amortising": floating(amortisation=[{"type": "linear"}], exchanges=ALL_EXCHANGES),
    "geared": floating(gearing=-1.5, spread=0.06),
    "in arrears": floating(in_arrears=True),
    "fixed early": floating(fixing_days=20),
    "paid late": floating(payment_lag=60),
    "of another tenor": floating("EUR-EURIBOR-3M", schedule=YEARLY),
    "interpolated stub": floating(
        schedule={"start": "2026-09-15", "maturity": "2029-02-15"},
        first_stub={"indices": ["EUR-EURIBOR-3M", "EUR-EURIBOR-6M"]},
    ),
    **{
        method: floating("EUR-EURIBOR-3M", schedule=YEARLY, spread=0.01, sub_periods={"method": method})
        for method in ("straight", "flat", "spread_exclusive", "averaged")
    },
    "compounded to the end": floating(schedule={"frequency": "term"}, sub_periods={"method": "straight"}),
    "collared": floating(cap=0.03, floor=0.02, spread=0.001),
    "capped inverse": floating(gearing=-1.0, spread=0.05, cap=0.028),
    "capped in arrears": floating(in_arrears=True, cap=0.025),
    "lookback": floating("EUR-ESTR", lookback=5),
    "observation shift": floating("EUR-ESTR", lookback=5, observation_shift=True, payment_lag=2),
    "lockout": floating("EUR-ESTR", lockout=4, averaging="arithmetic"),
    "compounded spread": floating("EUR-ESTR", spread=0.01, compounds_spread=True),
    "overnight in advance": floating("EUR-ESTR", schedule={"frequency": "3M"}, in_arrears=False),
    "floored overnight in advance": floating("EUR-ESTR", schedule={"frequency": "3M"}, in_arrears=False, floor=0.022),
    "floored average": floating("EUR-ESTR", averaging="arithmetic", floor=0.022, lookback=2),
    "daily collar": floating("EUR-ESTR", daily_cap=0.03, daily_floor=0.0201, lookback=2),
    "cms": cms(),
    "cms in arrears": cms(in_arrears=True),
    "collared cms": cms(cap=0.033, floor=0.026, gearing=0.9),
    "indexed": indexed(rate=0.01, redemption="indexed", interpolation="linear", floors_redemption=True),
    "year on year": indexed("year_on_year", spread=0.002, floor=0.015, lag_months=4),
    "resetting": floating("USD-SOFR", schedule={"frequency": "3M"}, payment_lag=2, spread=0.002, **DOLLARS),
    "resetting from the start": fixed(schedule={"start": "1Y"}, notional=None, **DOLLARS),
    "resetting fixed": fixed(**DOLLARS),
    "non-deliverable": floating("USD-SOFR", currency="USD", non_deliverable={"currency": "EUR"}, exchanges=["final"]),
}
