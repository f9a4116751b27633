"""The cost of the nonlinear method, and how it grows with paths and dates."""

from benchmarks import books
from benchmarks.measure import CSA, adding, warm_latencies
from benchmarks.pre_deal import FUNDING
from benchmarks.report import Report

_SHARE_OF_CALLS = 20


def measure_nonlinear(report: Report, calls: int) -> None:
    linear = books.settings()
    nonlinear = linear | {"method": "nonlinear"}
    kinds = {
        "linear what-if with funding, 100 trades": linear,
        "nonlinear": nonlinear,
        "nonlinear, twice the paths": nonlinear | {"paths": 2 * linear["paths"]},
        "nonlinear, half the dates": nonlinear | {"grid": linear["grid"][1::2]},
    }
    latencies = warm_latencies(
        {"eod": books.market() | {"funding": FUNDING}},
        {"100": books.netting_set(100) | {"csa": CSA}},
        {name: adding("100", settings) for name, settings in kinds.items()},
        None,
        max(calls // _SHARE_OF_CALLS, 50),
    )
    report.latencies(latencies)
    plain, usual, more_paths, fewer_dates = (latency.median for latency in latencies.values())
    report.at_most("warm what-if, nonlinear / linear", usual / plain, 15)
    report.at_most("nonlinear, twice the paths / as many", more_paths / usual, 2.2)
    report.at_most("nonlinear, all the dates / half", usual / fewer_dates, 2.2)
