"""The cost of each part of a whole pre-deal answer, against a plain what-if."""

from benchmarks import books
from benchmarks.measure import CSA, Json, adding, cold_valuation, warm_latencies
from benchmarks.report import Report

FUNDING = {"borrowing_spread": 0.012, "lending_spread": 0.004}
CAPITAL = {
    "hurdle_rate": 0.1,
    "counterparties": {books.COUNTERPARTY: {"risk_weight": 1, "sector": "industrial", "investment_grade": True}},
}
_NETTING_SETS, _TRADES_IN_EACH, _RUNGS = 200, 10, 20
_SHARE_OF_CALLS = 5


def _ladder(number: int) -> tuple[str, Json]:
    """Swaps from spot of 1 to 20 years, at a rate that no earlier call has."""
    terms = {"id": "NEW", "type": "swap", "index": books.INDEX, "direction": "pay_fixed", "notional": 10_000_000}
    rungs = [
        {"name": f"{years}Y", "add": [terms | {"fixed_rate": 0.027 + 1e-7 * number, "maturity": f"{years}Y"}]}
        for years in range(1, _RUNGS + 1)
    ]
    return "/v1/comparisons", {
        "market": "eod",
        "netting_set": "100",
        "alternatives": rungs,
        "settings": books.settings(),
    }


def measure_pre_deal(report: Report, calls: int) -> None:
    market, settings, held = books.market(), books.settings(), books.netting_set(100) | {"csa": CSA}
    others = {
        f"set-{number}": {
            "counterparty": f"CLIENT-{number}",
            "trades": [books.swap(1000 + _TRADES_IN_EACH * number + place) for place in range(_TRADES_IN_EACH)],
        }
        | ({"csa": CSA} if number % 2 else {})
        for number in range(_NETTING_SETS - 1)
    }
    clients = {other["counterparty"]: market["credit"][books.COUNTERPARTY] for other in others.values()}
    funded = market | {"funding": FUNDING, "credit": market["credit"] | clients}
    kinds = {
        "plain what-if, 100 trades": adding("100", settings),
        "with funding": adding("100", settings, market="funded"),
        "with funding and break-even": adding("100", settings, market="funded", include=["break_even"]),
        "against a funding set of 200 netting sets": adding("100", settings, market="funded", funding_set="all"),
        "a ladder of 20 swaps": _ladder,
        "with PFE limits": adding("limited", settings),
        "with funding and initial margin": adding("margined", settings, market="funded"),
        "with funding and capital": adding("100", settings, market="capital"),
        "with two collateral groups": adding("grouped", settings),
    }
    in_two_groups = [books.swap(number) | ({"collateral_group": "old"} if number % 2 else {}) for number in range(100)]
    netting_sets = others | {
        "limited": held | {"pfe_limits": {"5Y": 5e6, "30Y": 3e6}},
        "margined": held | {"csa": CSA | {"initial_margin": {}}},
        "grouped": held | {"collateral_groups": {"old": None}, "trades": in_two_groups},
        "100": held,
    }
    markets = {"capital": funded | {"capital": CAPITAL}, "funded": funded, "eod": market}
    funding_sets = {"all": {"netting_sets": ["100", *others]}}
    latencies = warm_latencies(markets, netting_sets, kinds, None, max(calls // _SHARE_OF_CALLS, 50), funding_sets)
    report.latencies(latencies)
    plain, _, break_even, funding_set, ladder, _, margin, capital, groups = (
        latency.median for latency in latencies.values()
    )
    report.at_most("warm what-if, with funding and break-even / plain", break_even / plain, 2)
    report.at_most("a ladder of 20 swaps / a plain what-if", ladder / plain, 8)
    report.at_most("warm what-if, against a funding set of 200 / plain", funding_set / plain, 3)
    for name, latency in {"initial margin": margin, "capital": capital, "collateral groups": groups}.items():
        report.at_most(f"warm what-if, with {name} / plain", latency / plain, 1.5)

    cold, risks = (cold_valuation(books.request(100) | more) for more in ({}, {"include": ["sensitivities"]}))
    report.figure(
        f"cold valuation of 100 swaps with its {len(risks.answer['sensitivities'])} sensitivities",
        f"{risks.seconds:.2f} s",
    )
    report.at_most("all sensitivities of 100 swaps / their cold valuation", risks.seconds / cold.seconds, 5)
