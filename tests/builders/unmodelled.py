"""Proxy trades, replications and another system's exposure."""

import numpy as np
from scipy.stats import norm

from tests.builders.inputs import (
    cap,
    market,
    request,
    swap,
    swaption,
    what_if,
)

SETTINGS = {"paths": 256, "grid": [f"{days}D" for days in range(30, 3900, 60)]}


def npv_proxy(id="P", **changes):
    return {"id": id, "type": "npv_proxy", "desk_npv": 1_000_000, "maturity": "1825D", "amortises": False} | changes


def notional_proxy(id="N", **changes):
    return npv_proxy(id, type="notional_proxy", currency="EUR", notional=1e7, desk_npv=0) | changes


PARTS = [(2.0, swap("LONG")), (-0.5, swap("SHORT", maturity="4Y")), (-1.5, swaption()), (3.0, cap())]
SCENARIOS = [
    {"name": "up", "curves": {"EUR-EURIBOR-6M": 0.01}},
    {"name": "down", "curves": {"EUR-EURIBOR-6M": -0.01}},
    {"name": "steeper", "curves": {"EUR-EURIBOR-6M": {"2Y": 0, "10Y": 0.01}}},
    {"name": "hump", "curves": {"EUR-EURIBOR-6M": {"6M": 0, "2Y": 0.005, "5Y": 0}}},
    {"name": "wilder", "volatilities": {"rates:EUR": 0.003}},
]
THE_TRADE = [
    swap("LONG", notional=2e7),
    swap("SHORT", maturity="4Y", notional=5e6, direction="receive_fixed"),
    swaption(position="short", notional=1.5e7),
    cap(notional=3e7),
]


def fitting(trades=THE_TRADE, instruments=tuple(trade for _, trade in PARTS), offset=0.0):
    desk = what_if(request(trades, paths=16, grid=["1Y"]), scenarios=SCENARIOS)
    valued = [each | {"npv": found.before.npv + offset} for each, found in zip(SCENARIOS, desk.scenarios, strict=True)]
    terms = {"id": "EXOTIC", "desk_npv": desk.before.npv + offset}
    return {"market": market(), **terms, "instruments": list(instruments), "scenarios": valued}


def external(strike=100.3, quantity=2e6, **more):
    days = [0, *(int(each[:-1]) for each in SETTINGS["grid"])]
    mean, deviation = quantity * (100 - strike), quantity * 0.5 * np.sqrt(np.maximum(days, 1e-12) / 365)
    epe = mean * norm.cdf(mean / deviation) + deviation * norm.pdf(mean / deviation)
    profile = {"dates": [f"{day}D" for day in days], "epe": epe.tolist(), "ene": (epe - mean).tolist()}
    return {"external_exposure": profile | {"correlation": 0} | more}
