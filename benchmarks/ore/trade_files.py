"""Prices a folder of ORE's portfolio files in ORE and as the service reads them, on the same curves and model.

    python -m benchmarks.ore.trade_files FOLDER [--as-of DATE ...] [-v]

It fails if a trade that is accepted differs by over 0.5 bp of its notional, or if ORE cannot price it. Then it asks for
a what-if against all of them. The market is made up to suit the trades. Swaptions are in Hull-White on both sides, and
other options have one Black volatility. ORE has no Hull-White caps, and no convexity in an averaged coupon, so those
two are compared with no volatility.
"""

import argparse
import json
import math
import subprocess
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from xml.etree import ElementTree

from app.files.ore.documents import read_ore
from benchmarks.books import Json
from benchmarks.ore.indices import INDICES
from engine.pricing import Pricer
from engine.spec import InputError, WhatIfRequest, XvaRequest
from engine.spec.dates import pillar_date

_TOLERANCE_BP = 0.5
_EXAMPLE_DATES = date(2016, 2, 5), date(2025, 2, 10)
_ZERO_RATES = {"6M": 0.004, "2Y": 0.009, "5Y": 0.016, "10Y": 0.021, "30Y": 0.026, "70Y": 0.024}
_DISCOUNTING = {"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA", "JPY": "JPY-TONA", "CHF": "CHF-SARON"}
_UNITS_PER_EURO = {"EUR": 1.0, "USD": 1.12, "GBP": 0.85, "JPY": 140.0, "CHF": 1.05}
_RATE_VOLATILITY, _BLACK_VOLATILITY = 0.007, 0.2
_SETTINGS = {"paths": 1024, "grid": [f"{months}M" for months in range(6, 361, 6)]}


def read_folder(folder: Path) -> tuple[dict[str, tuple[Json, str]], dict[str, str]]:
    """The trades that are accepted, as ours and as XML, and why each other is refused. Ids are made distinct."""
    accepted, refused = dict[str, tuple[Json, str]](), dict[str, str]()
    for path in sorted(folder.rglob("*.xml")):
        elements = ElementTree.parse(path).findall("Trade")
        for number, element in enumerate(elements, 1):
            element.set("id", path.stem[-58:].lstrip("-_.") + (f".{number}" if len(elements) > 1 else ""))
            xml = ElementTree.tostring(element, encoding="unicode")
            file = read_ore(f"<Portfolio>{xml}</Portfolio>".encode(), "", None)
            refused |= file.unsupported
            accepted |= {trade.id: (json.loads(trade.canonical_json()), xml) for trade in file.booking.trades}
    return accepted, refused


def make_market(as_of: date, trades: list[Json], rate_volatility: float = _RATE_VOLATILITY) -> Json:
    expiries = {trade["expiry"] for trade in trades if trade.get("expiry", "") > str(as_of)} or {"1Y"}
    black = {"implied_volatilities": dict.fromkeys(sorted(expiries), _BLACK_VOLATILITY)}
    spreads = {name: 0.0007 * number for number, name in enumerate(INDICES)}
    spots = {f"EUR{currency}": spot for currency, spot in _UNITS_PER_EURO.items() if currency != "EUR"}

    def history(level: float) -> dict[str, float]:
        return {str(as_of - timedelta(age)): level * (1 + 0.1 * math.sin(age)) for age in range(1, 400)}

    def assets(kind: str) -> Iterator[tuple[str, str, float]]:
        return ((trade[kind], trade["currency"], _price(trade)) for trade in trades if kind in trade)

    model = {"type": "hull_white", "mean_reversion": 0.03, "volatility": rate_volatility}
    return {
        "as_of": str(as_of),
        "base_currency": "EUR",
        "curves": {
            name: {"zero_rates": {tenor: rate + spread for tenor, rate in _ZERO_RATES.items()}}
            for name, spread in spreads.items()
        },
        "discounting": _DISCOUNTING,
        "fixings": {name: history(level) for name, level in (dict.fromkeys(INDICES, 0.005) | spots).items()},
        "models": dict.fromkeys(_DISCOUNTING, model),
        "fx": {pair: {"spot": spot, **black} for pair, spot in spots.items()},
        "equities": {
            name: {"currency": currency, "spot": 1.05 * price, "dividend_yield": 0.01, **black}
            for name, currency, price in assets("equity")
        },
        "commodities": {
            name: {"currency": currency, "futures": {"1D": 0.95 * price, "60Y": 3 * price}, **black}
            for name, currency, price in assets("commodity")
        },
        "bank": "BANK",
        "credit": {name: {"recovery": 0.4, "hazard_rates": {"5Y": 0.01}} for name in ("BANK", "CLIENT")},
    }


def _price(trade: Json) -> float:
    return float(trade.get("strike") or trade["fixed_price"])


def _deliveries(trade: Json) -> int:
    if trade["type"] != "commodity_swap":
        return 1
    start, end = date.fromisoformat(trade["start"]), date.fromisoformat(trade["maturity"])
    return max(1, round((end - start) / (pillar_date(start, trade["frequency"]) - start)))


def notional_in_euros(trade: Json) -> float:
    terms = trade.get("underlying", trade)
    if "quantity" in terms:
        amount, currency = terms["quantity"] * _price(terms) * _deliveries(terms), terms["currency"]
    elif "buy" in terms:
        amount, currency = terms["buy"]["amount"], terms["buy"]["currency"]
    else:
        terms = terms.get("receive", {}) | terms
        amount, currency = terms["notional"], terms.get("currency") or terms["index"][:3]
    return float(amount[0] if isinstance(amount, list) else amount) / _UNITS_PER_EURO[currency]


def _is_beyond_ores_model(trade: Json) -> bool:
    legs = trade, trade.get("pay", {}), trade.get("receive", {})
    return trade["type"] in ("cap", "floor") or any("averaging" in leg for leg in legs)


def _request(market: Json, trades: list[Json]) -> Json:
    return {"market": market, "netting_set": {"counterparty": "CLIENT", "trades": trades}, "settings": _SETTINGS}


def _in_ore(market: Json, trades: list[str]) -> dict[str, float]:
    """In a process of its own, since ORE bundles another QuantLib."""
    job = {"request": _request(market, []), "trades": trades, "volatility": _BLACK_VOLATILITY}
    command = [sys.executable, "-m", "benchmarks.ore", "files"]
    prices: dict[str, float] = json.loads(subprocess.check_output(command, input=json.dumps(job).encode()))
    return prices


def compare(accepted: dict[str, tuple[Json, str]], as_of: date, is_verbose: bool) -> bool:
    trades, pricer = [trade for trade, _ in accepted.values()], Pricer()
    market, calm = make_market(as_of, trades), make_market(as_of, trades, 0.0)
    theirs, gaps, priced = _in_ore(market, [xml for _, xml in accepted.values()]), {}, []
    print(f"\nAs of {as_of}")
    for trade in trades:
        name, body = trade["id"], _request(calm if _is_beyond_ores_model(trade) else market, [trade])
        try:
            ours = pricer.value(XvaRequest.model_validate(body | {"settings": {"paths": 64, "grid": ["1Y"]}})).npv
        except InputError as error:
            print(f"  refused on this market: {error.detail}")
            continue
        priced.append(trade)
        if name in theirs or ours:  # ORE drops a trade that has matured.
            gaps[name] = 1e4 * abs(ours - theirs.get(name, math.inf)) / notional_in_euros(trade), ours
    worst = sorted(gaps, key=lambda name: gaps[name], reverse=True)
    within = sum(gap <= _TOLERANCE_BP for gap, _ in gaps.values())
    print(f"  {within} of {len(gaps)} within {_TOLERANCE_BP} bp of notional; {len(priced) - len(gaps)} have matured")
    for name in worst[: None if is_verbose else max(5, len(gaps) - within)]:
        print(f"  {gaps[name][0]:9.4f} bp  {name}: ours {gaps[name][1]:,.2f}, ORE {theirs.get(name, math.nan):,.2f}")
    swap = {"type": "swap", "index": "EUR-EURIBOR-6M", "direction": "pay_fixed", "fixed_rate": "par", "maturity": "10Y"}
    change = {"add": [{"id": "NEW", "notional": 1e7, **swap}]}
    answer = pricer.what_if(WhatIfRequest.model_validate(_request(market, priced) | change))
    print(f"  a what-if on {len(priced)} trades: CVA {answer.before.cva:,.0f}, then {answer.after.cva:,.0f}")
    return within == len(gaps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--as-of", type=date.fromisoformat, nargs="+", default=_EXAMPLE_DATES)
    parser.add_argument("-v", action="store_true", help="list every trade and every refusal")
    options = parser.parse_args()
    accepted, refused = read_folder(options.folder)
    print(f"{len(accepted)} trades accepted, {len(refused)} refused")
    for name, reason in refused.items() if options.v else ():
        print(f"  {name}: {reason}")
    if not accepted:
        parser.error("the folder has no trade to compare")
    outcomes = [compare(accepted, as_of, options.v) for as_of in options.as_of]
    sys.exit(not all(outcomes))


if __name__ == "__main__":
    main()
