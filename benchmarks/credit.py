"""The cost of wrong-way risk in a warm what-if, and of tranches as their pool grows."""

import statistics

from benchmarks import books, currency_books
from benchmarks.measure import CSA, Json, adding, timed, warm_latencies
from benchmarks.report import Report
from benchmarks.service import serving

_CIR = {"type": "cir++", "initial": 0.004, "long_term": 0.008, "mean_reversion": 0.3, "volatility": 0.1}
_TRANCHES = {"equity": (0, 0.05), "mezzanine": (0.05, 0.35), "senior": (0.35, 1)}
_SHOCKS = {4: 20e-4, 11: 10e-4, 25: 6.67e-4, 120: 5e-4}
"""Crepey and Song's, by how many of the riskiest 120 names each one takes."""


def measure_wrong_way(report: Report, calls: int) -> None:
    correlated = {"correlations": [{"between": ["credit:ACME", "rates:EUR"], "value": 0.5}]}
    five = currency_books.market()
    markets = {
        "plain": books.market(),
        "cir": books.market() | correlated | {"credit_models": {"ACME": _CIR}},
        "lognormal": books.market()
        | correlated
        | {"credit_models": {"ACME": {"type": "lognormal", "volatility": 0.5}}},
        "five": five,
        "jump": five | {"jumps_at_default": {"ACME": {"spots": {"fx:EURUSD": 0.2}}}},
    }
    settings, exchange = books.settings(), currency_books.cross_currency_swap
    kinds = {
        "what-if, 100 trades, independent defaults": adding("euro", settings, market="plain"),
        "with a CIR++ intensity correlated to rates": adding("euro", settings, market="cir"),
        "with a lognormal default rate correlated to rates": adding("euro", settings, market="lognormal"),
        "what-if, 100 trades in 5 currencies, adding a cross-currency swap": adding("five", settings, exchange, "five"),
        "with an FX jump at default": adding("five", settings, exchange, "jump"),
    }
    sets = {"euro": books.netting_set(100) | {"csa": CSA}, "five": currency_books.netting_set(100) | {"csa": CSA}}
    latencies = warm_latencies(markets, sets, kinds, None, max(calls // 4, 50))
    report.latencies(latencies)
    plain, cir, lognormal, foreign, jumping = (latency.median for latency in latencies.values())
    report.at_most("warm what-if, CIR++ / independent", cir / plain, 2)
    report.at_most("warm what-if, lognormal default rate / independent", lognormal / plain, 2)
    report.at_most("warm what-if, FX jump / independent", jumping / foreign, 2)


def _tranche(size: int, points: tuple[float, float], seed: int) -> Json:
    names = [f"N{number}" for number in range(1, size + 1)]
    shocks = [(names[-round(count * size / 120) :], intensity) for count, intensity in _SHOCKS.items()]
    hazards = {
        name: 0.01 + 0.012 * number / size + sum(intensity for hit, intensity in shocks if name in hit)
        for number, name in enumerate(names, 1)
    }
    market = books.market() | {
        "bank": "N10",
        "credit": {name: {"recovery": 0.4, "hazard_rates": {"2Y": hazard}} for name, hazard in hazards.items()},
        "common_shocks": [{"names": hit, "intensity": intensity} for hit, intensity in shocks],
        "funding": {"borrowing_spread": 0.01, "lending_spread": 0},
    }
    terms = {"protection": "buy", "currency": "EUR", "spread": 0, "maturity": "2Y", "notional_per_name": 100}
    trade = {"id": "T", "type": "cdo_tranche", "names": names, "attachment": points[0], "detachment": points[1]}
    return {
        "market": market,
        "netting_set": {"counterparty": "N11", "trades": [trade | terms]},
        "settings": {"method": "nonlinear", "seed": seed, "grid": [f"{month}M" for month in range(1, 25)]},
    }


def measure_tranches(report: Report) -> None:
    with serving("--workers", "1") as (_, client):
        for name, points in _TRANCHES.items():
            seconds, answer = timed(client, "/v1/xva", _tranche(120, points, 1))
            tva, error = answer["nonlinear"]["tva"], answer["nonlinear"]["standard_errors"]["tva"]
            report.figure(f"TVA of the {name} tranche of 120 names", f"{tva:.3f} in {seconds:.1f} s")
            report.at_most(f"its standard error in percent, {name} tranche", 100 * error / tva, 1)
        medians = {
            size: statistics.median(
                timed(client, "/v1/xva", _tranche(size, _TRANCHES["mezzanine"], seed))[0] for seed in (2, 3, 4)
            )
            for size in (60, 120, 240)
        }
    report.figure("a tranche of 60, 120 and 240 names", ", ".join(f"{each:.1f} s" for each in medians.values()))
    report.at_most("a tranche's cost for each name, 240 names / 60", medians[240] / medians[60] / 4, 1.25)
