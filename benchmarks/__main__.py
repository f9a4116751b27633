"""`python -m benchmarks` measures every speed and memory target in one run, and prints Markdown. It needs Linux."""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from benchmarks import books, calibration, currency_books
from benchmarks.credit import measure_tranches, measure_wrong_way
from benchmarks.imports import measure_imports
from benchmarks.load import measure_service
from benchmarks.measure import CSA, EMPTY_BETWEEN, Json, adding, cold_valuation, empty_job, warm_latencies
from benchmarks.netted_books import measure_netted_books
from benchmarks.nonlinear import measure_nonlinear
from benchmarks.pre_deal import measure_pre_deal
from benchmarks.readme import measure_readme
from benchmarks.report import Report
from benchmarks.wide_market import wide_market
from engine.pricing import Pricer
from engine.spec import XvaRequest

_PARTS = "readme", "warm", "cold", "calibration", "currencies", "pre-deal", "service", "imports", "nonlinear", "credit"


def ore(*arguments: str) -> Json:
    """In a process of its own, since ORE bundles another QuantLib."""
    answer: Json = json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.ore", *arguments]))
    return answer


def measure_warm(report: Report, calls: int, with_ore: bool) -> None:
    netting_sets = {str(size): books.netting_set(size) | {"csa": CSA} for size in (10, 100, 10_000)}
    netting_sets["plain"] = books.netting_set(100)
    kinds = {
        "empty job, back to back": empty_job,
        "what-if, 10 trades": adding("10", books.settings()),
        "what-if, 100 trades": adding("100", books.settings()),
        "what-if, 10,000 trades": adding("10000", books.settings()),
        "what-if, 100 trades, adding a European swaption": adding("100", books.settings(), books.european),
        "what-if, 100 trades, adding a 10-year cap": adding("100", books.settings(), books.cap),
        "what-if, 100 trades, adding a 10-year Bermudan": adding("100", books.settings(), books.bermudan),
        "what-if, 100 trades, default grid": adding("100", {}),
        "the same, adding an amortising, stubbed, lookback swap": adding("100", {}, books.loan_hedge),
        "what-if, 100 trades, default grid, no CSA": adding("plain", {}),
    }
    latencies = warm_latencies({"eod": books.market()}, netting_sets, kinds, "what-if, 100 trades", calls)
    report.latencies(latencies)
    empty, small, usual, large, european, cap, bermudan, by_default, of_legs, *_ = latencies.values()
    report.at_most(f"warm what-if / {EMPTY_BETWEEN}", usual.median / latencies[EMPTY_BETWEEN].median, 3)
    report.at_most("warm what-if / empty job, back to back", usual.median / empty.median, 3)
    report.at_most("its p99 / its median", usual.p99 / usual.median, 2)
    report.at_most("warm what-if, 10,000 trades / 10 trades", large.median / small.median, 1.2)
    report.at_most("warm what-if, European swaption / swap", european.median / usual.median, 2)
    report.at_most("warm what-if, cap / swap", cap.median / usual.median, 2)
    report.at_most("warm what-if, Bermudan / swap", bermudan.median / usual.median, 5)
    report.at_most("warm what-if, amortising, stubbed, lookback swap / swap", of_legs.median / by_default.median, 1.3)
    if with_ore:
        seconds = ore("what-if", "100")["seconds"]
        report.figure("ORE adds a swap to 100, no CSA", f"{seconds:.2f} s")
        report.at_least("ORE's what-if / ours", seconds / usual.median, 40)
        peer = ore("bermudan", "0")
        alone = books.request(0) | {"netting_set": {"counterparty": "ACME", "trades": [books.bermudan(0)]}}
        gaps = _gaps(peer, Pricer().value(XvaRequest.model_validate(alone)).model_dump())
        report.figure("ORE's AMC, one such Bermudan alone", f"{peer['seconds']:.2f} s; against ours, {gaps}")
        report.at_least("ORE's Bermudan / our what-if with one", peer["seconds"] / bermudan.median, 20)


def _gaps(peer: Json, ours: Json) -> str:
    return ", ".join(f"{name.upper()} {peer[name] / ours[name] - 1:+z.2%}" for name in ("npv", "cva", "dva"))


def measure_calibration(report: Report) -> None:
    ours, theirs = calibration.compare()
    report.figure(
        "10 x 10 calibration", f"{1000 * ours.seconds:.0f} ms, missing quotes by {1e4 * ours.miss:.1f} bp (RMS)"
    )
    report.figure("QuantLib's", f"{1000 * theirs.seconds:.0f} ms, missing them by {1e4 * theirs.miss:.1f} bp")
    report.at_least("QuantLib's calibration / ours", theirs.seconds / ours.seconds, 1)


def measure_cold(report: Report, with_ore: bool) -> None:
    runs = {size: cold_valuation(books.request(size)) for size in (100, 1_000, 10_000)}
    for size, run in runs.items():
        report.figure(f"cold valuation, {size:,} swaps", f"{run.seconds:.2f} s, {run.worker_megabytes:.0f} MB a worker")
    for size, target in ((100, 5), (1_000, 10)) if with_ore else ():
        peer, ours = ore("valuation", str(size)), runs[size]
        gaps = _gaps(peer, ours.answer)
        report.figure(f"ORE's AMC-CG, {size:,} swaps", f"{peer['seconds']:.1f} s; against ours, {gaps}")
        report.at_least(f"ORE's cold valuation / ours, {size:,} swaps", peer["seconds"] / ours.seconds, target)
    report.at_most("cold valuation, 10,000 swaps / 1,000", runs[10_000].seconds / runs[1_000].seconds, 10)
    report.at_most("a worker's peak memory at 10,000 swaps / 1 GB", runs[10_000].worker_megabytes / 1000, 1)


def _resetting_with_spread(number: int) -> Json:
    swap = currency_books.resetting_swap(number)
    return swap | {side: swap[side] | {"spread": 0.002} for side in ("receive", "pay") if swap[side].get("resets")}


def measure_currencies(report: Report, calls: int, with_ore: bool) -> None:
    settings, markets = (
        books.settings(),
        {"eod": books.market(), "five": currency_books.market(), "wide": wide_market()},
    )
    netting_sets = {
        "euro": books.netting_set(100) | {"csa": CSA},
        "five": currency_books.netting_set(1000) | {"csa": CSA},
    }
    kinds = {
        "what-if, 100 EUR trades, once more": adding("euro", settings),
        "the same on a market of 8 currencies and 50 equities": adding("euro", settings, market="wide"),
        "what-if, 1,000 trades in 5 currencies, adding a cross-currency swap": adding(
            "five", settings, currency_books.cross_currency_swap, "five"
        ),
        "the same, with resets": adding("five", settings, currency_books.resetting_swap, "five"),
        "the same, with resets and a spread on that leg": adding("five", settings, _resetting_with_spread, "five"),
    }
    latencies = warm_latencies(markets, netting_sets, kinds, None, calls)
    report.latencies(latencies)
    usual, wide, constant, resetting, _ = (latency.median for latency in latencies.values())
    report.at_most("warm what-if, cross-currency swap / swap", constant / usual, 3)
    report.at_most("warm what-if, resetting cross-currency swap / swap", resetting / usual, 3)
    report.at_most("warm what-if, 8 currencies and 50 equities / EUR alone", wide / usual, 1.2)

    on_wide, ours = (
        cold_valuation(body) for body in (books.request(100) | {"market": markets["wide"]}, currency_books.request(100))
    )
    report.figure("cold valuation, 100 EUR swaps on that wide market", f"{on_wide.seconds:.2f} s")
    report.figure(
        "cold valuation, 100 trades in 5 currencies", f"{ours.seconds:.2f} s, {ours.worker_megabytes:.0f} MB a worker"
    )
    if with_ore:
        peer = ore("currencies", "100")
        report.figure("ORE's AMC, the same", f"{peer['seconds']:.0f} s; against ours, {_gaps(peer, ours.answer)}")
        report.at_least("ORE's cold valuation / ours, 5 currencies", peer["seconds"] / ours.seconds, 20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=1000, help="warm calls of each kind")
    parser.add_argument("--only", choices=_PARTS, help="run one part")
    parser.add_argument("--no-ore", action="store_true", help="leave out the comparisons with ORE")
    options = parser.parse_args()
    if not options.no_ore and find_spec("ORE") is None:
        parser.error("ORE is not installed. Run `pip install '.[bench]'`, or pass --no-ore.")
    report = Report()
    if options.only in (None, "readme"):
        measure_readme(report, options.calls)
    if options.only in (None, "warm"):
        measure_warm(report, options.calls, not options.no_ore)
    if options.only in (None, "cold"):
        measure_cold(report, not options.no_ore)
        measure_netted_books(report)
    if options.only in (None, "calibration"):
        measure_calibration(report)
    if options.only in (None, "currencies"):
        measure_currencies(report, options.calls, not options.no_ore)
    if options.only in (None, "pre-deal"):
        measure_pre_deal(report, options.calls)
    if options.only in (None, "service"):
        measure_service(report)
    if options.only in (None, "imports"):
        measure_imports(report)
    if options.only in (None, "nonlinear"):
        measure_nonlinear(report, options.calls)
    if options.only in (None, "credit"):
        measure_wrong_way(report, options.calls)
        measure_tranches(report)
    processor = next(iter(re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())), platform.machine())
    print(f"{os.cpu_count()} cores, {processor}, Python {platform.python_version()}")
    print("", *report.ratios, "", *report.figures, sep="\n")


if __name__ == "__main__":
    main()
