"""Prices a folder of ORE's portfolio files in ORE and as the service reads them, on the same curves and model.

    python -m benchmarks.ore.trade_files FOLDER [--as-of DATE ...] [-v]

Each trade's value is compared, and where it has legs so are its flows: every coupon's dates and notional, and what is
paid on each day. It fails if a date differs, if any figure differs by over 0.5 bp of the notional, or if either side
cannot price an accepted trade. Then it asks for a what-if against all of them.

The market is made up to suit the trades. Swaptions and calls are in Hull-White on both sides, and other options have
one Black volatility. ORE has no Hull-White caps or convexity, so all else is compared with no volatility in rates.
"""

import argparse
import json
import math
import re
import subprocess
import sys
from collections import defaultdict
from datetime import date
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from app.files.ore.documents import read_ore
from benchmarks.books import Json
from benchmarks.ore.file_market import BLACK_VOLATILITY, make_market, parts, price_of, units_per_euro
from engine.pricing import Pricer
from engine.spec import InputError, WhatIfRequest, XvaRequest
from engine.spec.dates import pillar_date

_TOLERANCE_BP = 0.5
_EXAMPLE_DATES = date(2016, 2, 5), date(2025, 2, 10)
_SETTINGS = {"paths": 1024, "grid": [f"{months}M" for months in range(6, 361, 6)]}
_WITH_FLOWS = "multi_leg", "swap", "basis_swap", "cross_currency_swap", "cap", "floor", "fx_forward", "fx_swap"


class Gaps(NamedTuple):
    """In bp of the trade's notional. Where a coupon's dates are not the other side's, `notional` is infinite."""

    npv: float
    amount: float = 0.0
    notional: float = 0.0
    flows: int = 0
    remark: str = ""

    @property
    def worst(self) -> float:
        return max(self.npv, self.amount, self.notional)


def read_folder(folder: Path) -> tuple[dict[str, tuple[Json, str]], dict[str, str]]:
    """The trades that are accepted, as ours and as XML, and why each other is refused. Ids are made distinct."""
    accepted, refused = dict[str, tuple[Json, str]](), dict[str, str]()
    for path in sorted(folder.rglob("*.xml")):
        elements = ElementTree.parse(path).findall("Trade")
        for number, element in enumerate(elements, 1):
            element.set("id", path.stem[-58:].lstrip("-_.") + (f".{number}" if len(elements) > 1 else ""))
            for reset in element.iterfind(".//FXReset"):  # ORE takes this from its conventions, where here it is 0.
                reset[:] = [*(child for child in reset if child.tag != "FixingDays"), ElementTree.Element("FixingDays")]
                reset[-1].text = "0"
            xml = re.sub(r">FX-\w+-", ">FX-ECB-", ElementTree.tostring(element, encoding="unicode"))
            file = read_ore(f"<Portfolio>{xml}</Portfolio>".encode(), "", None)
            refused |= file.unsupported
            accepted |= {trade.id: (json.loads(trade.canonical_json()), xml) for trade in file.booking.trades}
    return accepted, refused


def _deliveries(trade: Json) -> int:
    if trade["type"] != "commodity_swap":
        return 1
    start, end = date.fromisoformat(trade["start"]), date.fromisoformat(trade["maturity"])
    return max(1, round((end - start) / (pillar_date(start, trade["frequency"]) - start)))


def notional_in_euros(trade: Json) -> float:
    """The first that it has."""
    if "quantity" in trade:
        return float(trade["quantity"] * price_of(trade) * _deliveries(trade) / units_per_euro(trade["currency"]))
    terms = next(part for part in parts(trade) if {"notional", "buy", "payments"} & set(part))
    terms = terms.get("receive", {}) | terms.get("buy", {}) | terms.get("payments", [{}])[0] | terms
    amount = terms.get("notional") or terms["amount"]
    amount = amount["initial"] if isinstance(amount, dict) else amount
    currency = terms.get("currency") or terms["index"][:3]
    return abs(float(amount[0] if isinstance(amount, list) else amount)) / units_per_euro(currency)


def _request(market: Json, trades: list[Json]) -> Json:
    return {"market": market, "netting_set": {"counterparty": "CLIENT", "trades": trades}, "settings": _SETTINGS}


def _in_ore(market: Json, trades: list[str]) -> dict[str, Json]:
    """In a process of its own, since ORE bundles another QuantLib."""
    job = {"request": _request(market, []), "trades": trades, "volatility": BLACK_VOLATILITY}
    command = [sys.executable, "-m", "benchmarks.ore", "files"]
    prices: dict[str, Json] = json.loads(subprocess.check_output(command, input=json.dumps(job).encode()))
    return prices


def _tabulated(flows: list[Json]) -> tuple[dict[tuple[str, ...], float], dict[tuple[str, ...], float]]:
    """In euros: what is paid in each currency on each day, and the notional of each coupon's period."""
    amounts, notionals = defaultdict[tuple[str, ...], float](float), defaultdict[tuple[str, ...], float](float)
    for flow in flows:
        paid, euros = (flow["currency"], flow["payment_date"]), 1 / units_per_euro(flow["currency"])
        amounts[paid] += flow["amount"] * euros
        if flow.get("accrual_start") and flow["notional"]:
            period = *paid, flow["accrual_start"], flow["accrual_end"]
            notionals[period] = max(notionals[period], abs(flow["notional"]) * euros)
    return amounts, notionals


def _as_valued(xml: str, theirs: Json) -> Json:
    """ORE lists a collar's coupons with the sign opposite to that of its own value."""
    if not all(ElementTree.fromstring(xml).findall(f"CapFloorData/{kind}s/{kind}") for kind in ("Cap", "Floor")):
        return theirs
    return theirs | {
        "flows": [flow | {"amount": -flow["amount"]} if flow["accrual_start"] else flow for flow in theirs["flows"]]
    }


def _gaps(trade: Json, ours: Json, theirs: Json) -> Gaps:
    """A leg that is not delivered is listed in one currency by ORE and in the other here, so only values compare."""
    scale, npv = 1e4 / notional_in_euros(trade), abs(ours["npv"] - theirs["npv"])
    remark = f"ours {ours['npv']:,.2f}, ORE {theirs['npv']:,.2f}"
    if trade["type"] not in _WITH_FLOWS or "call" in trade or any("non_deliverable" in part for part in parts(trade)):
        return Gaps(scale * npv, remark=remark)
    # ORE lists the redemption of an inflation leg with no period of its own.
    redeems = any("redemption" in part for part in parts(trade))
    (amounts, notionals), (their_amounts, their_notionals) = map(_tabulated, (ours["cash_flows"], theirs["flows"]))
    by_day = {day: abs(amounts[day] - their_amounts[day]) for day in sorted({*amounts, *their_amounts})}
    strays = their_notionals.keys() - notionals if redeems else notionals.keys() ^ their_notionals.keys()
    notional = max((abs(notionals[period] - size) for period, size in their_notionals.items()), default=0.0)
    if by_day:
        day = max(by_day, key=by_day.__getitem__)
        remark += f"; on {day[1]} ours {amounts[day]:,.2f}, ORE {their_amounts[day]:,.2f}"
    remark += f"; only one has the coupons {sorted(strays)[:2]}" if strays else ""
    amount = max(by_day.values(), default=0.0)
    return Gaps(scale * npv, scale * amount, math.inf if strays else scale * notional, len(theirs["flows"]), remark)


def compare(accepted: dict[str, tuple[Json, str]], as_of: date, is_verbose: bool) -> bool:
    trades, pricer = [trade for trade, _ in accepted.values()], Pricer()
    market, calm = make_market(as_of, trades), make_market(as_of, trades, 0.0)
    theirs, gaps, priced = _in_ore(market, [xml for _, xml in accepted.values()]), dict[str, Gaps](), []
    print(f"\nAs of {as_of}")
    for trade in trades:
        name, body = trade["id"], _request(market if trade["type"] == "swaption" or "call" in trade else calm, [trade])
        if trade.get("settlement") == "par_yield":  # ORE's Hull-White engine settles at the swap's value.
            body["netting_set"]["trades"] = [trade | {"settlement": "cash"}]
        body |= {"settings": {"paths": 64, "grid": ["1Y"]}, "include": ["cash_flows"]}
        try:
            ours = pricer.value(XvaRequest.model_validate(body)).model_dump(mode="json")
        except InputError as error:
            print(f"  {name} is refused on this market: {error.detail}")
            gaps |= {name: Gaps(math.inf, remark="ORE prices it")} if theirs.get(name, {}).get("npv") else {}
            continue
        priced.append(trade)
        if name in theirs:
            gaps[name] = _gaps(trade, ours, _as_valued(accepted[name][1], theirs[name]))
        elif ours["npv"]:  # ORE drops a trade that has matured.
            gaps[name] = Gaps(math.inf, remark="ORE does not price it")
    is_alike = _report(gaps, len(priced), is_verbose)
    swap = {"type": "swap", "index": "EUR-EURIBOR-6M", "direction": "pay_fixed", "fixed_rate": "par", "maturity": "10Y"}
    change = {"add": [{"id": "NEW", "notional": 1e7, **swap}]}
    answer = pricer.what_if(WhatIfRequest.model_validate(_request(market, priced) | change))
    print(f"  a what-if on {len(priced)} trades: CVA {answer.before.cva:,.0f}, then {answer.after.cva:,.0f}")
    return is_alike


def _report(gaps: dict[str, Gaps], priced: int, is_verbose: bool) -> bool:
    within, listed = sum(gap.worst <= _TOLERANCE_BP for gap in gaps.values()), [g for g in gaps.values() if g.flows]
    print(f"  {within} of {len(gaps)} within {_TOLERANCE_BP} bp of notional; {priced - len(gaps)} have matured")
    amount, notional = (max((getattr(gap, part) for gap in listed), default=0.0) for part in ("amount", "notional"))
    flows = f"{sum(gap.flows for gap in listed):,} flows of {len(listed)} trades"
    print(f"  {flows}: the worst day's amount is off by {amount:.4f} bp, and the worst notional by {notional:.4f} bp")
    worst = sorted(gaps, key=lambda name: gaps[name].worst, reverse=True)
    for name in worst[: None if is_verbose else len(gaps) - within + 8]:
        print(f"  value {gaps[name].npv:8.4f} bp, amount {gaps[name].amount:8.4f} bp  {name}: {gaps[name].remark}")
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
