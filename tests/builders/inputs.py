"""Small builders of requests."""

from datetime import date, timedelta

import pytest
from pydantic import ValidationError

from engine.pricing import Pricer
from engine.spec import (
    ComparisonRequest,
    ExplanationRequest,
    InputError,
    PortfolioRequest,
    ReplicationRequest,
    WhatIfRequest,
    XvaRequest,
)

AS_OF = date(2026, 6, 30)
ZERO_RATES = {"6M": 0.019, "2Y": 0.021, "5Y": 0.0235, "10Y": 0.0265, "30Y": 0.0285}
BASIS = {"EUR-ESTR": 0.0, "EUR-EURIBOR-3M": 0.001, "EUR-EURIBOR-6M": 0.002}
GRID = [f"{days}D" for days in range(9, 3900, 97)]
TWO_WAY = {
    "counterparty": {"threshold": 200_000, "minimum_transfer": 60_000, "independent_amount": 10_000},
    "bank": {"threshold": 50_000, "minimum_transfer": 25_000},
}
FUNDING = {"borrowing_spread": {"2Y": 0.008, "5Y": 0.012}, "lending_spread": 0.004}
CAPITAL = {
    "hurdle_rate": 0.1,
    "capital_ratio": 0.12,
    "counterparties": {"ACME": {"risk_weight": 1, "sector": "industrial", "investment_grade": False}},
}
ADJUSTMENTS = "cva", "dva", "fca", "fba", "colva", "mva", "kva", "charge"
_pricer = Pricer()


def past_fixings(as_of=AS_OF, level=0.02):
    return {str(as_of - timedelta(age)): round(level + 1e-5 * (age % 17), 6) for age in range(1, 400)}


def hull_white(mean_reversion=0.03, volatility=0.008):
    return {"type": "hull_white", "mean_reversion": mean_reversion, "volatility": volatility}


def market(model=None, shift=0.0, as_of=AS_OF, **changes):
    return {
        "as_of": str(as_of),
        "base_currency": "EUR",
        "curves": {
            name: {"zero_rates": {pillar: rate + basis + shift for pillar, rate in ZERO_RATES.items()}}
            for name, basis in BASIS.items()
        },
        "discounting": {"EUR": "EUR-ESTR"},
        "fixings": {name: past_fixings(as_of, 0.02 + basis + shift) for name, basis in BASIS.items()},
        "models": {"EUR": model or hull_white()},
        "bank": "BANK",
        "credit": {
            "BANK": {"recovery": 0.4, "hazard_rates": {"2Y": 0.006, "10Y": 0.012}},
            "ACME": {"recovery": 0.35, "hazard_rates": {"1Y": 0.012, "5Y": 0.022, "10Y": 0.03}},
        },
    } | changes


def single_curve_market(model=None, rate=0.025, tenor="1Y", **changes):
    """A flat curve and the index IDEAL, which has no holidays and no lags, so that closed forms are exact."""
    index = {"currency": "EUR", "tenor": tenor, "day_count": "ACT/365F", "calendar": "none", "fixing_days": 0}
    curves = {"IDEAL": {"zero_rates": {"1Y": rate}}}
    return market(model, indices={"IDEAL": index}, curves=curves, discounting={"EUR": "IDEAL"}, fixings={}) | changes


def swap(id="T1", **changes):
    terms = {"index": "EUR-EURIBOR-6M", "direction": "pay_fixed", "notional": 10_000_000, "fixed_rate": 0.027}
    return {"id": id, "type": "swap", **terms, "maturity": "10Y"} | changes


def fra(id="F1", **changes):
    terms = {"index": "EUR-EURIBOR-3M", "direction": "pay_fixed", "notional": 50_000_000, "fixed_rate": 0.023}
    return {"id": id, "type": "fra", **terms, "start": "9M"} | changes


def cap(id="C1", **changes):
    terms = {"index": "EUR-EURIBOR-6M", "position": "long", "notional": 10_000_000, "strike": 0.026}
    return {"id": id, "type": "cap", **terms, "maturity": "5Y"} | changes


# Each is two business days before an anniversary of 2028-07-12.
EXERCISES = ["2028-07-10", "2029-07-10", "2030-07-10", "2031-07-10"]


def swaption(id="O1", dates=EXERCISES[:1], settlement="physical", position="long", **changes):
    underlying = swap(**{"start": "2028-07-12", "maturity": "5Y"} | changes)
    del underlying["id"]
    terms = {"position": position, "exercise_dates": dates, "settlement": settlement, "underlying": underlying}
    return {"id": id, "type": "swaption", **terms}


def basis_swap(id="B1", **changes):
    legs = {"receive": {"index": "EUR-EURIBOR-6M"}, "pay": {"index": "EUR-EURIBOR-3M", "spread": 0.0008}}
    return {"id": id, "type": "basis_swap", "notional": 10_000_000, **legs, "maturity": "5Y"} | changes


def option_book():
    return [
        cap("CAP", start="2026-05-12"),
        cap(
            "FLOOR", type="floor", position="short", index="EUR-ESTR", start="2026-02-16", frequency="6M", strike=0.021
        ),
        swaption("EUROPEAN") | {"premium": {"date": "2D", "amount": 150_000}},
        swaption("CASH", settlement="cash", position="short", direction="receive_fixed", index="EUR-ESTR"),
        swaption("BERMUDAN", EXERCISES, direction="receive_fixed"),
        swaption("CASH-BERMUDAN", EXERCISES, "cash"),
        swap("CALLABLE", start="2026-07-12", maturity="7Y", call={"holder": "counterparty", "dates": EXERCISES}),
        swap("AVERAGED", index="EUR-ESTR", averaging="arithmetic", start="2025-11-12", maturity="4Y", fixed_rate=0.021),
        swap(
            "BROKEN",
            break_date="2028-07-11",
            fees=[{"date": "6M", "amount": 30_000}, {"date": "4Y", "amount": -50_000}],
        ),
        basis_swap("BASIS", start="2026-03-18"),
    ]


def mixed_book():
    return [
        swap("SPOT"),
        swap("SEASONED", index="EUR-EURIBOR-3M", direction="receive_fixed", start="2025-02-14", maturity="6Y"),
        swap("OVERNIGHT", index="EUR-ESTR", start="2025-11-12", maturity="5Y", fixed_rate=0.021, spread=0.001),
        swap("AMORTISING", notional=[9e6, 7e6, 4e6, 2e6], start="2027-03-10", maturity="2030-08-20", spread=0.004),
        swap("LAGGED", direction="receive_fixed", start="1M", maturity="3Y", payment_lag=2),
        fra("FRA", direction="receive_fixed", start="2027-01-21"),
    ]


def netting_set(trades, csa=None, counterparty="ACME"):
    return {"counterparty": counterparty, "trades": trades} | ({"csa": csa} if csa is not None else {})


def request(trades, csa=None, on=None, terms=None, **settings):
    return {"market": on or market(), "netting_set": netting_set(trades, csa) | (terms or {}), "settings": settings}


def value(body, *include):
    return _pricer.value(XvaRequest.model_validate(body | {"include": list(include)}))


def what_if(body, *include, **change):
    return _pricer.what_if(WhatIfRequest.model_validate(body | change | {"include": list(include)}))


def compare(body, *include, **more):
    return _pricer.compare(ComparisonRequest.model_validate(body | more | {"include": list(include)}))


def portfolio(body, *include):
    return _pricer.value_portfolio(PortfolioRequest.model_validate(body | {"include": list(include)}))


def explain(body, **more):
    return _pricer.explain(ExplanationRequest.model_validate(body | more))


def replicate(body):
    return _pricer.replicate(ReplicationRequest.model_validate(body))


def figures(answer):
    return {name: value for name in ("npv", *ADJUSTMENTS) if (value := getattr(answer, name)) is not None}


def fault_of(price, *arguments, **named):
    """The pointer and the detail, whether the request's form or its pricing is at fault."""
    with pytest.raises((InputError, ValidationError)) as raised:
        price(*arguments, **named)
    error = raised.value
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        error = first.get("ctx", {}).get("error") or InputError(first["msg"], *first["loc"][-1:])
    return error.pointer, error.detail
